"""A slice of `examples/benchmark_honesty.py`, whose docstring says what counts as wrong."""

import sys
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

sys.path.append(str(Path(__file__).parents[2] / "examples"))

from benchmark_honesty import judge


@settings(max_examples=max(2, settings.default.max_examples // 20))
@given(st.integers(0, 10**6))
def test_few_results_are_wrong(first):
    """Some always are, by chance. At the benchmark's 6 %, four in ten are a 1 in 500 event."""
    verdicts = [judge(seed, most_rows=90) for seed in range(first, first + 10)]
    assert len(wrong := [own.problem for own in verdicts if own.flatters or own.misses]) < 4, wrong
