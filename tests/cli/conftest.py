import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from rbftune._cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def wells(tmp_path, monkeypatch):
    """A table, saved as wells.csv in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    east, north = np.random.default_rng(0).random((2, 40)) * [[4], [3]]
    table = pd.DataFrame({"east": east, "north": north, "depth": np.sin(east) + north**2 / 5})
    table.to_csv("wells.csv", index=False)
    return table


@pytest.fixture
def run(wells, capsys):
    """Run a command line, split at spaces, in this process."""

    def run(line, *more):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *more])
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def refused(run):
    """The one line with which a command is refused."""

    def refused(line, *more):
        status, out, err = run(line, *more)
        assert (status, out, err.count("\n")) == (2, "", 1), err
        return err

    return refused
