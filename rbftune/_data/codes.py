"""Numbers that stand for missing data."""

from itertools import product

import numpy as np

from rbftune._base import IN_SHELL, Array

# These are suspect even in a single row.
CUSTOMARY = (
    -999,
    -999.25,
    -9999,
    -32767,
    -32768,
    -99999,
    9999,
    99999,
    1e20,
    1e21,
    -1e21,
    1e30,
    -1e30,
)
_MOST_CODES = 3  # on each side of the data
_VERY_FAR = 10  # spans of the rest. Levels such as 1, 10, 100 and 1000 stay just within it.


def find_codes(column: Array) -> list[float]:
    """The repeated values that lie far outside the rest."""
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    customary = np.isin(values, CUSTOMARY)
    # The most codes first, since one code would hide another by widening the rest.
    for low, high in sorted(product(range(_MOST_CODES + 1), repeat=2), key=sum, reverse=True):
        outer = np.r_[:low, len(values) - high : len(values)].astype(np.intp)
        if low + high >= len(values) or not (customary[outer] | (counts[outer] > 1)).all():
            continue
        rest = slice(low, len(values) - high)
        first, last = values[rest][[0, -1]]
        gaps = np.maximum(first - values[outer], values[outer] - last)
        # A level of a design recurs as often as the others do, and a plateau fills many rows.
        odd = (counts[outer] > np.median(counts[rest])) & (counts[outer] <= counts.sum() / 4)
        far = gaps > (last - first) * np.where(odd | customary[outer], 1, _VERY_FAR)
        if (far & (customary[outer] | (len(values[rest]) > 3))).all():
            return values[outer].tolist()
    return []


def spelled(code: float) -> str:
    """With all its digits, so that it can be given back as a marker."""
    return repr(float(code)).removesuffix(".0")


def remedy(code: float) -> str:
    flags = f"give --missing={spelled(code)} --drop-missing"
    return flags if IN_SHELL.get() else "remove those rows"
