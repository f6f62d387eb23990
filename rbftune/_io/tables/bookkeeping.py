"""Columns that only keep the books: serial numbers, stations' codes, and the days of the work."""

import re
from contextlib import suppress
from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, DataError, Index
from rbftune._data.dates import TIME_WORDS, as_days
from rbftune._data.names import named_pair, words_of
from rbftune._io.tables.cells import is_count
from rbftune._io.tables.numbers import Packed, as_strings, share_of_numbers
from rbftune._io.tables.table import Table

STEPS = TIME_WORDS | {"t", "year", "month", "week", "hour", "step"}
_PLACES = {"station", "stn", "sta", "site", "well", "borehole", "gauge", "sample", "point", "plot"}
_KEYS = {"id", "fid", "gid", "oid", "objectid", "wmo"}
_NUMBERING = {"no", "nr", "num", "number", "code", "serial", "seq", "record", "obs", "run", "case"}
_EDITS = {"created", "creation", "edit", "edited", "modified", "updated"}
_FEWEST, _MOST = 5, 5000  # stations, since fewer can look numbered by chance; rows that are judged
# Errors of the nearest rows' mean, over those without that knowledge. On 15 rows, chance gets below
# them about one time in 20, and in 100.
_HELPS, _FOLLOWS = 0.87, 0.7


def is_serial(table: Table, texts: list[Packed], j: int) -> bool:
    """Whole numbers under such a name. A number or a NO that recurs is a measurement."""
    if not _is_named(table, j) or (numbers := _whole(texts[j])) is None:
        return False
    return bool(words_of(table.name(j)) - _NUMBERING) or len(np.unique(numbers)) == len(numbers)


def numbers_places(
    table: Table, texts: list[Packed], j: int, others: list[int], targets: list[int]
) -> bool:
    """Whether it tells the rows or their places apart, and says no more than the other inputs."""
    if not others or words_of(table.name(j)) & STEPS:
        return False
    is_text = not share_of_numbers(texts[j])
    numbers = None if is_text else _whole(texts[j])
    if (
        not (is_text or numbers is not None)
        or (count := (own := _codes(texts[j])).max() + 1) < _FEWEST
    ):
        return False
    named, first = _is_named(table, j), table.header is None and j == 0
    if count < len(own):  # each is at one place, and nearly each at its own
        moved = named * (1 + count // 5)  # stations do, and some are written in two ways
        places = (np.c_[pair] for pair in combinations((_codes(texts[k]) for k in others[:6]), 2))
        return (named or first or is_text) and any(
            len(np.unique(np.c_[own, place], axis=0)) <= count + moved
            and len(np.unique(place, axis=0)) > 0.9 * count
            for place in places
        )
    if named or numbers is None:
        return named
    steps = np.diff(numbers)
    counts = bool((steps == 1).all()) and numbers[0] in (0, 1)
    if table.header is not None:  # R calls its row names X
        return counts and (len(table.name(j)) == 1 or bool(named_pair([*map(table.name, others)])))
    unlike = (steps > 0).all() or all(_whole(texts[k]) is None for k in others)
    suspect = counts or (first and len(others) > 1 and unlike)
    return bool(suspect) and not _helps([texts[k] for k in (j, *others, *targets[:1])])


def logs_work(table: Table, texts: list[Packed], j: int, others: list[int]) -> bool:
    """Whether these dates are of edits, or of a survey that moved on and never came back."""
    if others and words_of(table.name(j)) & _EDITS:
        return True
    with suppress(ValueError, DataError):
        if pair := named_pair([*map(table.name, others)]):
            places = _numbers([texts[others[k]] for k in pair])
            days = as_days(np.array([own or None for own in _cells(texts[j])], dtype=object), "")
            places, days = places[np.isfinite(days)], days[np.isfinite(days)]
            once = len(np.unique(places, axis=0)) > 0.9 * len(places)
            return once and _missed(places, days) < _FOLLOWS * np.abs(days - days.mean()).mean()
    return False


def _is_named(table: Table, j: int) -> bool:
    words = words_of(re.sub(r"(?i)\bno\d", "oxide", table.name(j)))
    return bool(words) and (words <= _PLACES | _NUMBERING or bool(words & _KEYS))


def _helps(columns: list[Packed]) -> bool:
    """Whether the last column is predicted clearly better with the first than without it."""
    with suppress(ValueError):
        table = _numbers(columns)
        return _missed(table[:, :-1], table[:, -1]) < _HELPS * _missed(table[:, 1:-1], table[:, -1])
    return False


def _missed(X: Array, y: Array) -> float:
    """The mean error of predicting each row by its two nearest."""
    rows = np.random.default_rng(0).permutation(len(X))[:_MOST]
    X, y = X[rows] / (X.std(axis=0) + 1e-300), y[rows]
    near = KDTree(X).query(X, k=[2, 3])[1].clip(max=len(X) - 1)
    return float(np.abs(y - y[near].mean(axis=1)).mean())


def _cells(text: Packed) -> list[str]:
    return [cell.strip() for cell in as_strings(text)]


def _numbers(columns: list[Packed]) -> Array:
    cells = [[cell.replace(",", ".") for cell in _cells(own)] for own in columns]
    return np.array(cells, dtype=np.float64).T


def _codes(text: Packed) -> Index:
    return np.unique(_cells(text), return_inverse=True)[1]


def _whole(text: Packed) -> Array | None:
    for some in (as_strings(text[:4000])[:-1], None):  # the start alone rules out most columns
        cells = [cell.strip().removesuffix(".0") for cell in some or as_strings(text)]
        if not all(map(is_count, cells)):
            return None
    return np.array(cells, dtype=np.float64)
