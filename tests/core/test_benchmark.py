"""The benchmark runs. It checks its own baselines against rbftune, and fails if they differ."""

import subprocess
import sys
from pathlib import Path

SCRIPT = Path(__file__).parents[2] / "examples" / "benchmark_core.py"


def test_the_quick_run_prints_seven_measures_and_the_hardware():
    output = subprocess.check_output([sys.executable, SCRIPT, "--quick"], encoding="utf-8")
    rows = [line.strip("|").split("|") for line in output.splitlines() if line.startswith("|")]
    assert [len(row) for row in rows] == [4] * 9
    assert "nan" not in "".join(row[1] for row in rows)
    assert "one thread" in output
