"""The benchmarks run. Each checks its own answers where it can, and fails if they differ."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from fields import scattered

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name, *arguments):
    command = [sys.executable, EXAMPLES / f"benchmark_{name}.py", "--quick", *arguments]
    return subprocess.check_output(command, encoding="utf-8")


@pytest.mark.parametrize(
    ("command", "measures"),
    [
        (["core"], 7),
        (["auto", "--splits", "0"], 6),
        (["simulators"], 10),
        (["decisions"], 5),
        (["large"], 8),
        (["honesty"], 1),
        (["sparse"], 4),
        (["model"], 10),
        (["speed"], 8),
    ],
)
def test_a_quick_run_prints_every_measure_and_the_hardware(command, measures):
    output = run(*command)
    lines = output.partition("| measure |")[2].splitlines()[2:]
    found = [line.split("|")[2] for line in lines if line.startswith("|")]
    assert len(found) == measures
    assert "nan" not in "".join(found)
    assert "one thread" in output


def test_a_folder_of_data_is_judged_against_the_best_recorded_peer(tmp_path):
    for part, seed in (("train", 0), ("test", 1)):
        table = np.column_stack(scattered(30, noise=0.1, seed=seed))
        np.savetxt(tmp_path / f"hills.{part}.csv", table, delimiter=",", header="x,y,z")
    (tmp_path / "peers.csv").write_text("set,split,peer,rmse\nhills,0,oracle,0.001\n")
    output = run("auto", tmp_path, "--splits", "0", "--peers", tmp_path / "peers.csv")
    row = next(line for line in output.splitlines() if line.startswith("| hills | 30 | 2 |"))
    assert 100 < float(row.split("|")[4]) < 400  # the noise alone is 100 times the oracle's error


def test_a_corpus_is_judged_against_the_best_recorded_peer(tmp_path):
    np.savez(tmp_path / "rows.npz", hills=np.c_[*scattered(90, noise=0.1), np.arange(90) % 3])
    (tmp_path / "index.csv").write_text("name,kind\nhills,map\n")
    (tmp_path / "peers.csv").write_text("name,error,loss\nhills,0.05,inf\nhills,9,0.1\n")
    row = next(line for line in run("corpus", tmp_path).splitlines() if "| maps | 1 |" in line)
    error, _, loss = map(float, row.split("|")[3:6])
    assert 2 < error < 3.5  # the noise alone gives 0.1
    assert 4 < loss < 8  # and 0.41
