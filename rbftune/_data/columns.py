"""The roles of X's columns: coordinates, labels of categories, and drift."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import (
    Array,
    DataError,
    Finding,
    SettingsError,
    listing,
    name_rows,
    note,
    suggest,
)
from rbftune._data.arrays import as_table, column_names, is_missing
from rbftune._data.dates import as_dates, as_days, durations_in_days, holds_dates, spelled
from rbftune._data.named import Named, as_named, as_objects
from rbftune._data.text import is_quantity, kind_of_text

Column = str | int


@dataclass(frozen=True)
class Columns:
    """In a *table*, which is X as floats, a label is its place in `labels`, and a date days."""

    count: int
    drift: tuple[int, ...] = ()
    labels: Mapping[int, tuple[str, ...]] = field(default_factory=dict)
    dates: tuple[int, ...] = ()

    @cached_property
    def axes(self) -> list[int]:
        """The coordinates, with any dates last."""
        own = (k for k in range(self.count) if k not in self.drift and k not in self.labels)
        return sorted(own, key=self.dates.__contains__)

    @property
    def times(self) -> list[int]:
        """The coordinates that are dates."""
        return [k for k in self.axes if k in self.dates]

    @property
    def categories(self) -> list[int]:
        """The labels that enter the kernel. In the drift, each has an offset instead."""
        return [k for k in sorted(self.labels) if k not in self.drift]

    @property
    def drift_terms(self) -> list[int]:
        """The column behind each."""
        sizes = [len(self.labels[k]) - 1 if k in self.labels else 1 for k in self.drift]
        return np.repeat(self.drift, sizes).tolist()

    def positions(self, table: Array) -> Array:
        return table if self.axes == [*range(self.count)] else table[:, self.axes]

    def others(self, table: Array) -> list[Array]:
        """The columns that follow the position in a point."""
        found = [table[:, self.categories]] if self.categories else []
        for k in self.drift:
            own = table[:, [k]]
            found.append(own == np.arange(1, len(self.labels[k])) if k in self.labels else own)
        return found

    def table(self, role: str, given: Any) -> tuple[Array, bool]:
        """As `as_table`, for new points."""
        if not (self.labels or self.dates or _has_objects(given)):
            return as_table(role, given)
        if len(cells := _cells(role, given)) != self.count:
            return as_table(role, np.zeros((1, len(cells))))
        names = column_names(given)
        cells = [own if k in self.labels else durations_in_days(own) for k, own in enumerate(cells)]
        for k in self.dates:
            cells[k] = as_days(cells[k], f"In {role}, {_name(k, names)}")
        for k in self.labels:
            cells[k] = self.known_codes(k, cells[k], role, names)
        return _joined(role, cells, names), False

    def cell(self, k: int, number: float) -> Any:
        """A number of a table, as the caller would give it."""
        if k in self.dates:
            return as_dates(np.array([number]))[0]
        return self.labels[k][int(number)] if k in self.labels else number

    def text(self, k: int, number: float) -> str:
        return spelled(number) if k in self.dates else str(self.cell(k, float(number)))

    def codes(self, k: int, cells: NDArray[Any]) -> Array:
        """The place of each cell among the labels of column `k`, or −1.

        Text matches only the same text, but for a closing ".0". A number has lost its spelling, so
        it also matches the one label that spells it otherwise, as 7 does "007".
        """
        own = self.labels[k]
        exact = {label: code for code, label in enumerate(own)}
        loose = {way: _sole_places([way(label) for label in own]) for way in (_whole, _plain)}

        def code(cell: Any) -> int:
            text, way = _text(cell), _whole if isinstance(cell, str) else _plain
            if is_missing(cell):
                return -1
            return exact[text] if text in exact else loose[way].get(way(text), -1)

        rows: Any = slice(None)
        if cells.dtype != object:
            cells, rows = np.unique(cells, return_inverse=True)
        return np.array(list(map(code, as_objects(cells))), dtype=np.float64)[rows]

    def known_codes(
        self, k: int, cells: NDArray[Any], role: str, names: Sequence[str] | None
    ) -> Array:
        """As `codes`, but a label that is missing or new is refused."""
        if len(rows := np.flatnonzero((codes := self.codes(k, cells)) < 0)):
            texts = _texts(role, cells, k, names)
            unseen = [repr(text) for text in dict.fromkeys(texts[row] for row in rows)]
            raise DataError(
                f"{role} has the label {listing(unseen)} in {_name(k, names)} ({name_rows(rows)}), "
                f"which the model was not trained on. Its labels are {self.spelled(k)}."
            )
        return codes

    def spelled(self, k: int) -> str:
        return listing([repr(label) for label in sorted(self.labels[k])], 20)

    def renumbered(self, table: Array, y: Array) -> "Columns":
        """Number the labels, in place, by the data alone and not by their names."""
        if not self.labels:
            return self
        order, labels = np.lexsort((*np.delete(table, list(self.labels), axis=1).T, *y.T)), {}
        for k, own in self.labels.items():
            ranked = np.argsort(np.unique(table[order, k], return_index=True)[1])
            table[:, k] = np.argsort(ranked)[table[:, k].astype(np.intp)]
            labels[k] = tuple(own[code] for code in ranked)
        return replace(self, labels=labels)


def read_columns(
    X: Any, drift: Sequence[Column] = (), categories: Sequence[Column] = ()
) -> tuple[Columns, Array]:
    """The roles, and X as a table."""
    frame = as_named(X)
    X = frame or X
    names = column_names(X)
    cells = _cells("X", X) if categories or drift or frame or _has_objects(X) else []
    declared = set(places_of("categories", categories, len(cells), names))
    declared |= {k for k in range(len(cells)) if frame and frame.is_categorical(k)}
    drifts = places_of("drift", drift, len(cells), names)
    labels, dates = {}, list[int]()
    for k, column in enumerate(cells):
        if k not in declared and holds_dates(column, names[k] if names else ""):
            cells[k], dates = as_days(column, f"In X, {_name(k, names)}"), [*dates, k]
        elif k in declared or ((frame or k in drifts) and _is_text(column)):
            texts = _texts("X", column, k, names)
            if k not in declared:
                _require_labels(texts, k, names)
            codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
            cells[k], labels[k] = np.array([codes[text] for text in texts], float), tuple(codes)
    cells = list(map(durations_in_days, cells))
    table = _joined("X", cells, names) if cells else as_table("X", X)[0]
    columns = Columns(table.shape[1], drifts, labels, tuple(dates))
    if not columns.axes:
        raise DataError(
            "Every column of X holds labels or drift, and a kernel needs at least one coordinate. "
            "Add one, or name fewer columns."
        )
    return columns, table


def has_labels(frame: Named) -> bool:
    """Whether a column is categorical, or holds text."""
    return any(frame.is_categorical(k) or _is_text(own) for k, own in enumerate(frame.vectors()))


def about_labels(
    columns: Columns, table: Array, names: Sequence[str] | None, categories: Sequence[Column]
) -> list[Finding]:
    """Notes on dates, on the categories that nobody named, and on labels that may be one."""
    named, found = places_of("categories", categories, columns.count, names), list[Finding]()
    for k in columns.dates:
        first_day, last_day = spelled(table[:, k].min()), spelled(table[:, k].max())
        found.append(note("dates", column=_name(k, names), first=first_day, last=last_day))
    for k, labels in columns.labels.items():
        if k in columns.categories and k not in named:
            found.append(note("labels", column=_name(k, names), labels=columns.spelled(k)))
        first: dict[str, str] = {}
        for label in sorted(labels):
            if (like := first.setdefault(re.sub(r"[\s_]", "", label.casefold()), label)) != label:
                found.append(note("like_labels", column=_name(k, names), one=like, other=label))
                break
    return found


def places_of(
    setting: str, given: Sequence[Column], count: int, names: Sequence[str] | None
) -> tuple[int, ...]:
    for each in given:
        if isinstance(each, str) and each not in (names or ()):
            hint = suggest(each, names) if names else "X has no names, so give its position."
            raise SettingsError(f"{setting} names {each!r}, which is no input. {hint}")
        if isinstance(each, int) and not -count <= each < count:
            raise SettingsError(
                f"{setting} names column {each}, but X has columns 0 to {count - 1}."
            )
    found = {list(names or ()).index(k) if isinstance(k, str) else k % count for k in given}
    return tuple(sorted(found))


def _has_objects(given: Any) -> bool:
    """Whether a vector or a table holds anything but plain numbers."""
    if frame := as_named(given):
        return any(
            str(own.dtype).startswith(("Duration", "timedelta", "object", "Object"))
            for own in frame.columns
        )
    with suppress(ValueError):
        return (raw := np.asarray(given)).dtype.kind in "OUMm" and raw.ndim in (1, 2)
    return False


def _cells(role: str, given: Any) -> list[NDArray[Any]]:
    """Column by column, so that each keeps its type."""
    if frame := as_named(given):
        return frame.vectors()
    if np.ma.is_masked(given) or hasattr(given, "toarray"):
        as_table(role, given)  # which refuses it
    raw = np.asarray(given, dtype=None if hasattr(given, "__array__") else object)
    return list(raw.T if raw.ndim == 2 else raw.reshape(1, -1))


def _joined(role: str, cells: list[NDArray[Any]], names: Sequence[str] | None) -> Array:
    return as_table(role, Named(names or range(len(cells)), cells))[0]


def _name(k: int, names: Sequence[str] | None) -> str:
    return names[k] if names else f"column {k}"


def _is_text(column: NDArray[Any]) -> bool:
    """Numbers with a word among them are not: that word is a fault."""
    if column.dtype.kind not in "OU":
        return False
    present = [cell for cell in column.tolist() if isinstance(cell, str) or not is_missing(cell)]
    return bool(present) and all(isinstance(cell, str) for cell in present)


def _texts(role: str, column: NDArray[Any], k: int, names: Sequence[str] | None) -> list[str]:
    cells = as_objects(column)
    if rows := [i for i, cell in enumerate(cells) if _is_blank(cell)]:
        raise DataError(
            f"{role} has no label in {name_rows(np.array(rows))} ({_name(k, names)}). "
            "Give those rows a label, or remove them."
        )
    return list(map(_text, cells))


def _is_blank(cell: Any) -> bool:
    """Arrow reads an empty cell of a file as empty text, where others read a null."""
    return not cell.strip() if isinstance(cell, str) else is_missing(cell)


def _text(cell: Any) -> str:
    if isinstance(cell, datetime):
        return _plain(str(cell))
    return _plain(repr(float(cell))) if isinstance(cell, float) else str(cell)


def _sole_places(keys: list[str]) -> dict[str, int]:
    counts = Counter(keys)
    return {key: place for place, key in enumerate(keys) if counts[key] == 1}


def _whole(text: str) -> str:
    """Programs write a column of whole numbers as 7.0 once it has a gap."""
    return text[:-2] if re.fullmatch(r"-?\d+\.0", text) else text


def _plain(text: str) -> str:
    with suppress(ValueError):
        return str(int(text))
    with suppress(ValueError):
        return str(int(number)) if (number := float(text)).is_integer() else repr(number)
    return text.removesuffix(" 00:00:00")  # a day is the same label as its midnight


def _require_labels(texts: list[str], k: int, names: Sequence[str] | None) -> None:
    """Text counts as labels unasked, but not numbers or dates read as text, or rows' names."""
    if (kind := kind_of_text(texts)) == "labels":
        return
    if kind == "numbers":
        words = [row for row, text in enumerate(texts) if not is_quantity(text)]
        among = f", with {texts[words[0]]!r} in {name_rows(words[0])}" if words else ""
        cause = f"numbers as text{among}. Convert them to real numbers"
    elif kind == "dates":
        cause = "times of day. Convert them to numbers, or add their dates"
    else:
        cause = f"text, with {len(set(texts)):,} labels in {len(texts):,} rows. Leave it out"
    setting = f"categories={json.dumps([names[k] if names else k], ensure_ascii=False)}"
    raise DataError(f"In X, {_name(k, names)} holds {cause}, or name it in {setting}.")
