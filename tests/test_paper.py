"""The paper's experiments: their reference values, SERA's warning on them, and the script."""

import importlib
import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

SCRIPT = Path(__file__).parents[1] / "examples" / "paper"


@pytest.fixture(scope="module")
def load():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(SCRIPT)
        yield importlib.import_module
    for path in SCRIPT.glob("[!_]*.py"):
        sys.modules.pop(path.stem, None)


@pytest.fixture(scope="module")
def run(load):
    paper = load("experiments")
    return lambda name, ratio, seed=0: paper.choose(
        paper.EXPERIMENTS[name].problems[0], ratio, seed
    )


@pytest.mark.parametrize(
    ("name", "epsilon", "cv_error", "test_error"),
    [("1a", 0.9307, 0.02558225, 0.00720142), ("2", 0.01, 0.05172, 0.07882)],
)
def test_era_matches_a_literal_implementation(load, run, name, epsilon, cv_error, test_error):
    found = run(name, None)
    assert found["epsilon"] == pytest.approx(epsilon)
    assert found["cv_error"] == pytest.approx(cv_error, rel=1e-4)
    assert found["test_error"] == pytest.approx(test_error, rel=1e-4)
    problem = load("experiments").EXPERIMENTS[name].problems[0]
    assert next(load("timing").literal_era(problem, [epsilon])) == pytest.approx(cv_error, rel=1e-4)


def test_small_sketches_of_test_1b_lose_orders_and_warn(run):
    exact, sketched = run("1b", None), [run("1b", 0.05, seed) for seed in range(8)]
    lost = [found for found in sketched if found["test_error"] > 100 * exact["test_error"]]
    assert len(lost) >= 6
    assert all(found["warned"] for found in lost)


@pytest.mark.parametrize(("name", "ratio"), [("1a", 0.5), ("1a", 0.05), ("2", 0.2)])
def test_sound_sketches_do_not_warn(run, name, ratio):
    assert not any(run(name, ratio, seed)["warned"] for seed in (0, 10))


@pytest.mark.parametrize("name", ["1a", "2"])
def test_the_sparse_inverse_chooses_as_well_as_era(run, name):
    found = run(name, "vecchia")
    assert found["cv_error"] < 1.01 * run(name, None)["cv_error"]
    assert not found["warned"]


def test_an_interrupted_job_resumes_and_keeps_settings_in_step(load, tmp_path):
    experiment, path, calls = load("experiments").EXPERIMENTS["2"], tmp_path / "runs.jsonl", []

    def measure(problem, ratio, seed):
        if len(calls) == 24 and "cut" not in path.read_text():
            raise KeyboardInterrupt
        calls.append((problem.n, ratio, seed))
        return {"value": problem.n + seed}

    def reopen():
        return load("journal").Journal(path, experiment)

    with pytest.raises(KeyboardInterrupt):
        reopen().fill(measure, 4)
    assert reopen().repeats(4) == 1
    path.write_text(path.read_text() + '\n{"cut')
    reopen().fill(measure, 4, minutes=0)
    assert reopen().repeats(4) == 2
    reopen().fill(measure, 4)
    assert len(calls) == len(set(calls)) == 7 * (4 + 2)
    sizes = np.arange(20, 51, 5) ** 2
    np.testing.assert_array_equal(reopen().sera("value", 4), sizes[:, None] + np.arange(4))


def test_the_timed_search_tries_every_small_candidate(load, monkeypatch):
    timing, problem = load("timing"), load("experiments").EXPERIMENTS["1b"].problems[0]
    ticks = itertools.count()
    monkeypatch.setattr("rbftune._tuning.scoring.perf_counter", lambda: next(ticks))
    assert timing.time_tuning(problem, 0.05, 0)["search"] == 101
    monkeypatch.setattr(timing, "_all", len)  # the trials that ran, with none scaled up
    assert timing.time_tuning(problem, 0.05, 0)["search"] == 101


def test_the_script_draws_what_it_has_and_says_what_is_missing(tmp_path):
    def script():
        command = [sys.executable, SCRIPT, "--tests", "2", "--steps", "figures"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")

    assert "Run the step 'choices' first" in script().stderr
    folder = tmp_path / "output" / "paper"
    folder.mkdir(parents=True)
    fields = ["epsilon", "test_error", "cv_error", "search_score", "search", "tune", "literal"]
    runs = [
        {"n": m * m, "ratio": ratio, "seed": seed, "warned": False} | dict.fromkeys(fields, value)
        for m in (20, 25, 30, 35)
        for ratio, seed, value in (
            (None, 0, 2.0),
            ("vecchia", 0, 4.0),
            (0.2, 0, 1.0),
            (0.2, 1, 13.0),
        )
    ]
    for kind in ("choices", "times"):
        (folder / f"{kind}-2.jsonl").write_text("\n".join(map(json.dumps, runs)))
    printed = script().stdout
    assert "repeats: 2" in printed
    assert "| 400 | 0.2 | 2 | 7 | 1 | 3.5 | 6.5 | 1 | 1 | 0 |" in printed
    assert "| 400 | 2 | 4 | 2 | False | 0.5 |" in printed
    assert (folder / "paper-2.png").read_bytes().startswith(b"\x89PNG")
