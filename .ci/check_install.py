"""Follow the README with an installed rbftune that has no extras. Run it in an empty folder."""

import os
import re
import subprocess
import sys
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import rbftune

ROOT = Path(__file__).resolve().parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def check_package():
    assert not Path(rbftune.__file__).is_relative_to(ROOT), "rbftune came from the checkout"
    assert files("rbftune").joinpath("py.typed").is_file(), "py.typed is missing"
    for extra in (
        "dask",
        "hypothesis",
        "pandas",
        "pyproj",
        "python_calamine",
        "rasterio",
        "sklearn",
        "xarray",
    ):
        assert find_spec(extra) is None, f"{extra} is installed, which would hide a need for it"


def check_python_examples():
    blocks = re.findall(r"^```python\n(.*?)^```", README, flags=re.M | re.S)
    assert blocks, "the README has no python examples"
    exec("\n".join(blocks), {})


def check_commands():
    points = np.random.default_rng(0).uniform(0, 1000, (150, 2))
    depths = np.sin(points[:, 0] / 300) + points[:, 1] / 1000
    as_csv = {"delimiter": ",", "comments": ""}
    np.savetxt("wells.csv", np.c_[points, depths][10:], header="east,north,depth", **as_csv)
    np.savetxt("new.csv", points[:10], header="east,north", **as_csv)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for command in re.findall(r"^rbftune (?:tune|predict) .*", README, flags=re.M):
        subprocess.run(["bash", "-c", command], check=True, env={**os.environ, "PATH": path})
    found = np.genfromtxt("out.csv", delimiter=",", names=True)
    np.testing.assert_allclose(found["prediction"], depths[:10], atol=0.01)
    assert Path("wells.png").read_bytes().startswith(b"\x89PNG")
    assert Path("map.asc").read_text().startswith("ncols")


if __name__ == "__main__":
    check_package()
    check_python_examples()
    check_commands()
