"""Numbers that stand for missing data."""

from itertools import product

import numpy as np

from rbftune._base import Array, Mask

# What formats write where a value is missing: runs of nines, the ends of integer types, and huge
# numbers, with the fill values of netCDF, Surfer and GIS rasters of float32.
_NINES = [10.0**k - short for k in range(3, 11) for short in (1, 0.1, 0.01, 0.001)]
_ENDS = [2.0**k - short for k in (15, 31) for short in (0, 1, 2)] + [2.0**16 - 1, 2.0**32 - 1]
_HUGE = [*10.0 ** np.arange(20, 39), 9.96921e36, 1.70141e38, 3.402823e38]
_SIZES = np.array([*_NINES, 999.25, 8888, 88888, *_ENDS, *_HUGE])
_SHORT = np.array([99, 99.9, 99.99])
_OUTER = 0.1  # the share of the other values whose span a negative code's gap must exceed
_STEP = 1.5  # times the last ratio between the other values
_MOST_CODES = 3  # on each side of the data
_VERY_FAR = 10  # spans of the rest. Levels such as 1, 10, 100 and 1000 stay just within it.


def find_customary(column: Array) -> list[float]:
    """The customary codes that lie far from the other values, however many rows hold them."""
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    ends = np.r_[: min(len(values), _MOST_CODES), max(len(values) - _MOST_CODES, 0) : len(values)]
    ends = np.unique(ends).astype(np.intp)
    long, short = (_is_among(values[ends], sizes) for sizes in (_SIZES, _SHORT))
    doubtful = short | ((values[ends] > 0) & (values[ends] < 1000))  # also ordinary readings
    codes = long | short
    rest, found = np.delete(values, ends[codes]), []
    if not rest.size:
        return values[ends[long & (values[ends] < 0)]].tolist()
    for end, unsure in zip(ends[codes], doubtful[codes], strict=True):
        code = float(values[end])
        gap, span = max(rest[0] - code, code - rest[-1]), rest[-1] - rest[0]
        if code < min(rest[0], 0) and (rest[0] >= 0 or not unsure):  # -999 under heights to 3000
            span = rest[min(max(int(_OUTER * len(rest)), 5), len(rest) - 1)] - rest[0]
        spans = 1 if not unsure else 2 if code < 0 or counts[end] > 1 else _VERY_FAR
        # A few levels, such as 0 and 99, may lie anywhere.
        if gap > spans * span and not (unsure and len(rest) <= 3) and not _follows(code, rest):
            found.append(code)
    return found


def _follows(value: float, rest: Array) -> bool:
    """Whether it is the next step after the others, as 32768 is among the powers of two."""
    if value < 0 or len(rest) < 2 or rest[-2] <= 0:
        return value > 0 and rest.tolist() == [0]
    return bool(value / rest[-1] < _STEP * rest[-1] / rest[-2])


def _is_among(values: Array, sizes: Array) -> Mask:
    """Also after rounding to single precision or, for a huge one, to six digits."""
    given = np.abs(values)[:, None]
    huge = np.isclose(given, sizes, rtol=1e-5) & (sizes >= _HUGE[0])
    single = (given == sizes.astype(np.float32)) & (given % 1 > 0)
    return np.any((given == sizes) | single | huge, axis=1)


def find_codes(column: Array) -> list[float]:
    """Any repeated values that lie far outside the rest. They may be codes, or a plateau."""
    values, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    # The most codes first, since one code would hide another by widening the rest.
    for low, high in sorted(product(range(_MOST_CODES + 1), repeat=2), key=sum, reverse=True):
        outer = np.r_[:low, len(values) - high : len(values)].astype(np.intp)
        if low + high >= len(values) or not (counts[outer] > 1).all():
            continue
        rest = slice(low, len(values) - high)
        first, last = values[rest][[0, -1]]
        gaps = np.maximum(first - values[outer], values[outer] - last)
        # A level of a design recurs as often as the others do, and a plateau fills many rows.
        odd = (counts[outer] > np.median(counts[rest])) & (counts[outer] <= counts.sum() / 4)
        far = gaps > (last - first) * np.where(odd, 1, _VERY_FAR)
        if far.all() and len(values[rest]) > 3:
            return values[outer].tolist()
    return []


def spelled(code: float) -> str:
    """With all its digits, so that it can be given back as a marker."""
    return repr(float(code)).removesuffix(".0")
