"""A word before a dense search that will take minutes."""

from rbftune._base import Work
from rbftune._tuning.scoring import Scorer

_OPERATIONS = 4e10  # in a second, by LAPACK on an ordinary machine
_MINUTES = 2
_SELECTING = 6  # how much more a regularizer of its own costs than Cholesky


def announce(scorer: Scorer, candidates: float, work: Work) -> None:
    own, n = scorer.settings, scorer.size
    plain = own.regularizer.only_shifts
    if not own.cv.uses_holdout:
        candidates *= 1 + len(scorer.samples[0].folds) / 2  # a refit needs no inverse
    seconds = candidates * 2 / 3 * n**3 / _OPERATIONS * (1 if plain else _SELECTING)
    if not own.inverse.is_exact or seconds < 60 * _MINUTES:
        return
    needs = ["a kernel that needs no tail"] * (own.kernel.min_degree >= 0)
    needs += ['regularizer="tikhonov"'] * (not plain)
    work.notify(
        f"This search factors a dense matrix of {n:,} points for every candidate, which can take "
        f"{'hours' if seconds > 7200 else 'minutes'}. "
        'inverse="vecchia" scores them on a sparse '
        f"factor in a small part of that time{', with ' * bool(needs)}{' and '.join(needs)}."
    )
