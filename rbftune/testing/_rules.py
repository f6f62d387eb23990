"""Running a rule as a property, and wording its failure."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from hypothesis import HealthCheck, Phase, Verbosity, given, seed, settings
from hypothesis.strategies import SearchStrategy

T = TypeVar("T")


class BrokenRuleError(AssertionError):
    """A part broke a named rule."""

    def __init__(self, rule: str, detail: str) -> None:
        super().__init__(f'the rule "{rule}": {detail}')
        self.rule, self.detail = rule, detail


def require(holds: object, rule: str, detail: str) -> None:
    if not holds:
        raise BrokenRuleError(rule, detail)


def require_close(
    found: Any, expected: Any, tolerance: float, rule: str, what: str, advice: str = ""
) -> None:
    """Compare arrays, relative to the largest expected entry."""
    found, expected = np.asarray(found, dtype=np.float64), np.asarray(expected)
    detail = f"{what} has the shape {found.shape}, not {expected.shape}."
    require(found.shape == expected.shape, rule, detail)
    gaps = np.abs(found - expected)
    if not (gaps <= tolerance * np.abs(expected).max(initial=0)).all():
        worst = gaps.argmax()
        detail = f"{what} has {found.flat[worst]:.10g} in place of {expected.flat[worst]:.10g}."
        raise BrokenRuleError(rule, f"{detail} {advice}".rstrip())


def distance(found: Any, expected: Any) -> float:
    """The largest gap between arrays, relative to the largest expected entry."""
    return float(np.abs(found - expected).max() / np.abs(expected).max())


@contextmanager
def example(case: object) -> Iterator[None]:
    """Add the example to a failure, and make a crash in the part a failure too."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Exception as error:
        with np.printoptions(precision=4, threshold=24, edgeitems=2):
            shown = f"\nExample: {case}"
        if isinstance(error, BrokenRuleError):
            raise BrokenRuleError(error.rule, error.detail + shown) from error.__cause__
        detail = f"it raised {type(error).__name__}: {error}{shown}"
        raise BrokenRuleError("runs on valid input", detail) from error


def for_all(
    strategy: SearchStrategy[T], check: Callable[[T], None], count: int, also: Iterable[T] = ()
) -> None:
    """Check `count` drawn cases, shrinking a failure, then the cases that must not be missed."""
    failures: list[BrokenRuleError] = []

    @seed(0)
    @settings(
        settings.get_profile("default"),
        max_examples=count,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )
    @given(strategy)
    def run(case: T) -> None:
        try:
            with example(case):
                check(case)
        except BrokenRuleError as failure:
            failures.append(failure)
            raise

    try:
        run()
    except Exception:
        if not failures:
            raise
    if failures:  # the last is the smallest; a part that is not repeatable has no other report
        raise failures[-1]
    for case in also:
        with example(case):
            check(case)
