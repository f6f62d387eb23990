"""The commands of docs/decisions.md run as they stand, and their answers are true."""

import re
import runpy
import shlex
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from matplotlib.image import imread

from rbftune._cli import main

ROOT = Path(__file__).parents[2]


def test_from_samples_to_a_decision(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / "decisions.md").read_text(encoding="utf-8")
    for command in re.findall(r"```sh\n(.*?)```", page.replace("\\\n", ""), re.DOTALL):
        program, *arguments = shlex.split(command)
        if program == "python":
            monkeypatch.setattr("sys.argv", arguments)
            example = runpy.run_path(str(ROOT / arguments[0]), run_name="__main__")
        else:
            with pytest.raises(SystemExit, match="0"):
                main(arguments)
    printed = capsys.readouterr()
    assert "Ignored column 'sample'" in printed.out
    assert "Transform" in printed.out
    assert "Warning" not in printed.out + printed.err
    assert all(imread(f"{name}.png").std() > 0.1 for name in ("soil", "fit", "variogram"))

    means = gpd.read_file("means.gpkg")
    assert 0.5 < np.sqrt(np.mean(((means["mean"] - means.true_mean) / means["std"]) ** 2)) < 1.6
    with rasterio.open("zinc.tif") as file:
        chances = file.read(5)
        cells = np.argwhere(np.isfinite(chances))[::10]
        over = example["zinc"](np.column_stack(file.xy(*cells.T))) > 500
    said = chances[*cells.T]
    assert over[said < 0.1].mean() < 0.05
    assert over[said > 0.9].mean() > 0.9
