"""Read a table of known points."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rbftune._base import Array, DataError, Index, StrPath, TooLargeError, listing
from rbftune._data.crs import parse_crs
from rbftune._io.tables import limits, numbers, suspect_cells
from rbftune._io.tables.columns import find_column, find_columns, usable_rows, why_not_input
from rbftune._io.tables.numbers import Column, Packed
from rbftune._io.tables.options import ReadOptions, Selection
from rbftune._io.tables.roles import default_columns, longitude_first
from rbftune._io.tables.source import Row
from rbftune._io.tables.table import Table, open_table
from rbftune._io.vectors.layer import Layer


@dataclass(frozen=True, eq=False)
class TrainingTable:
    X: NDArray[Any]  # (n, d); of objects if a column holds labels, which are text
    y: Array  # (n,) for one target, else (n, m) with NaN for gaps
    groups: NDArray[np.object_] | None  # the labels, as text
    sigma: Array | None
    gradients: Array | None  # (n, inputs, targets), with NaN where there is none
    input_names: tuple[str, ...]  # "column 1" and so on where there is no header
    drift: tuple[int, ...]  # positions in X
    categories: tuple[int, ...]  # likewise; a column of text holds labels even if it is not here
    target_names: tuple[str, ...]
    groups_name: str | None
    sigma_name: str | None
    has_header: bool
    lines: Index  # each row's line in the file, from 1
    dropped: int
    notes: tuple[str, ...]
    layer: Layer | None  # of a vector file
    is_located: bool  # whether its points are the first two inputs
    cells: list[tuple[str, Row]]  # if asked for, each of the file's columns as a name and text


def read_training(
    path: StrPath,
    *,
    target: Selection | None = None,
    inputs: Selection | None = None,
    groups: str | int | None = None,
    sigma: str | int | None = None,
    gradients: str | None = None,
    drift: Sequence[str | int] = (),
    categories: Sequence[str | int] = (),
    drop_missing: bool = False,
    options: ReadOptions | None = None,
    crs: Any = None,
    with_cells: bool = False,
) -> TrainingTable:
    """Read `path`, or standard input for "-". What was decided on the way is in `notes`.

    In `drift` and `categories`, text chooses the file's columns, which thereby become inputs. An
    integer is a position among the inputs, as it is to a tuner.
    """
    options = options or ReadOptions()
    with open_table(path, options, drop_short=drop_missing, whole=True, crs=crs) as table:
        ys, xs = find_columns(table, target), find_columns(table, inputs)
        g = None if groups is None else find_column(table, groups)
        s = None if sigma is None else find_column(table, sigma)
        cells = [] if gradients is None else gradients.split(",")
        slopes = [find_column(table, own) if own.strip() else None for own in cells]
        roles = {"drift": drift, "categories": categories}
        named = {
            role: find_columns(table, [each for each in given if isinstance(each, str)])
            for role, given in roles.items()
        }
        added = [j for j in dict.fromkeys(named["drift"] + named["categories"]) if j not in xs]
        taken = [j for j in (*xs, *added, *ys, *slopes, g, s) if j is not None]
        # Grouping by an input, such as a survey line's x, is sound.
        for j, uses in Counter(taken).items():
            if uses > 1 + (j == g):
                raise DataError(f"The {table.label(j)} is chosen twice. Give it one role.")
        lines, texts = _load(table)
    reader = numbers.NumberReader(options, table.delimiter, table.notes)
    if not (xs and ys):
        xs, ys = default_columns(table, reader, texts, xs, ys, taken)
    xs = sorted(xs + added) if inputs is None else xs + added
    if inputs is None and not slopes and crs and parse_crs(crs).is_geographic:
        xs = longitude_first(table, xs)
    for role, given in roles.items():
        named[role] += [_input_at(table, xs, role, k) for k in given if not isinstance(k, str)]
    labelled = [
        j for j in xs if j in named["categories"] or why_not_input(table, j, texts[j]) == "text"
    ]

    numeric = [j for j in (*xs, *ys, s) if j is not None and j not in labelled]
    columns = {j: reader.read(texts, j, table.label(j), lines) for j in numeric}
    columns |= {j: reader.labels(texts[j]) for j in labelled}
    labels = None if g is None else reader.labels(texts[g])
    checked = columns if g is None or labels is None else {g: labels} | columns
    keep = usable_rows(table, checked | _with_gaps(columns, ys), lines, drop_missing, xs)
    if not keep.any():
        raise DataError("Every row has a missing value. Choose other --inputs or another --target.")
    if not keep.all():
        dropped = [str(line) for line in lines[~keep].tolist()]
        table.notes.append(
            f"Dropped {len(dropped):,} row(s) with a missing value: line {listing(dropped, 5)}."
        )
    table.notes.extend(reader.unmatched())
    measured = [columns[j].values[keep] for j in numeric if j != s]
    if suspect_cells.ends_in_marker(table, measured, lines[keep]):
        keep[np.flatnonzero(keep)[-1]] = False
    values = {j: column.values[keep] for j, column in columns.items()}
    suspect_cells.note_codes(table, {j: values[j] for j in numeric}, ys)
    y = np.column_stack([values[j] for j in ys])
    found = None
    if slopes:
        none = Column([], np.full(len(lines), np.nan), np.ones(len(lines), dtype=bool), ".")
        read = [none if j is None else reader.read(texts, j, table.label(j), lines) for j in slopes]
        found = _gradients(table, dict(zip(slopes, read, strict=True)), slopes, xs, ys, lines)[keep]
    copied = []
    for j in range(table.width if with_cells else 0):  # with decimal points in the numbers read
        own = numbers.as_strings(values[j] if j in numeric else texts[j])
        own = (
            [cell.removesuffix(".0").replace("nan", "") for cell in own]
            if j in numeric
            else [*compress(own, keep)]
        )
        copied.append((table.name(j), own))
    return TrainingTable(
        layer=table.layer,
        is_located=table.layer is not None and {*xs[:2]} == {0, 1},
        cells=copied,
        gradients=found,
        X=np.column_stack([values[j] for j in xs]),
        y=y[:, 0] if len(ys) == 1 else y,
        groups=None if labels is None else labels.values[keep],
        sigma=None if s is None else values[s],
        input_names=tuple(map(table.name, xs)),
        drift=tuple(k for k, j in enumerate(xs) if j in named["drift"]),
        categories=tuple(k for k, j in enumerate(xs) if j in named["categories"]),
        target_names=tuple(map(table.name, ys)),
        groups_name=None if g is None else table.name(g),
        sigma_name=None if s is None else table.name(s),
        has_header=table.header is not None,
        lines=lines[keep],
        dropped=int((~keep).sum()),
        notes=tuple(table.notes),
    )


def _gradients(
    table: Table,
    columns: dict[Any, Column],
    slopes: list[int | None],
    xs: list[int],
    ys: list[int],
    lines: Index,
) -> Array:
    """An empty cell is a slope that was not computed, and costs no row."""
    if len(slopes) != len(xs) * len(ys):
        order = ", for one target after another" * (len(ys) > 1)
        raise DataError(
            f"--gradients has {len(slopes)} column(s), and needs one for each of the inputs "
            f"({listing([table.name(j) for j in xs], 20)}){order}. Leave a place empty where there "
            "is none, as in --gradients dx,,dz."
        )
    usable_rows(
        table, {j: own for j, own in columns.items() if j is not None}, lines, False, gaps=True
    )
    values = np.column_stack([columns[j].values for j in slopes])
    return values.reshape(len(lines), len(ys), len(xs)).swapaxes(1, 2)


def _with_gaps(columns: dict[int, Column], targets: list[int]) -> dict[int, Column]:
    """Among several targets, a row lacks a value only if it lacks them all."""
    lacking = np.all([columns[j].missing for j in targets], axis=0)
    return {
        j: replace(own, missing=lacking, values=np.where(own.missing, 0, own.values))
        for j, own in columns.items()
        if j in targets
    }


def _input_at(table: Table, xs: list[int], role: str, position: int) -> int:
    rule = f"In a tuner's settings, {role} counts the inputs from 0"
    if not -len(xs) <= position < len(xs):
        raise DataError(
            f"{rule}, and there is no {position} among {listing([table.label(j) for j in xs])}. "
            f"Name the column with --{role}, or list the --inputs."
        )
    table.notes.append(f"{rule}, so {position} is {table.label(xs[position])}.")
    return xs[position]


def _load(table: Table) -> tuple[Index, list[Packed]]:
    most = min(limits.TRAINING_ROWS, limits.TRAINING_CELLS // table.width)
    lines, blocks, rows = [], list[Any](), 0
    for some, columns in table.blocks(20_000):
        rows += len(some)
        if rows > most:
            raise TooLargeError(
                f"The table is past the limit of {most:,} rows of {table.width:,} columns. "
                "Keep a sample of the rows."
            )
        lines.append(some)
        blocks.append([numbers.pack(column) for column in columns])
    if not rows:
        raise DataError("The file has no rows of data.")
    parts = zip(*blocks, strict=True)
    joined = ["\n".join(own) if isinstance(own[0], str) else np.concatenate(own) for own in parts]
    return np.concatenate(lines), joined
