"""Each polygon's mean, with its standard error."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rbftune._base import Array, Work, listing
from rbftune._cli.console import prints_aside
from rbftune._cli.outlines import read_polygons
from rbftune._cli.predictor import Predictor
from rbftune._cli.rows import RowOutput
from rbftune._cli.sources import Sources
from rbftune._cli.systems import target_crs
from rbftune._data.crs import converter
from rbftune._io.vectors.layer import Layer
from rbftune._io.vectors.polygons import area_scales, covering, fault_of
from rbftune._model.averages import average
from rbftune._model.fit import Fit, finite

_LEAST, _MOST, _PER_ROW = 600, 250_000, 16  # points in a zone, and for each training row in it
_NAMED = 10


def write_zones(
    path: str,
    sources: Sources,
    predictor: Predictor,
    out: RowOutput,
    to_crs: str | None,
    work: Work,
) -> tuple[list[str], list[str]]:
    """The notes and the warnings. `out` has the model's CRS, and a name for the zones' numbers."""
    sources.require_map()
    sources.turn_east_first()
    layer, frame = read_polygons(path, predictor.fit, out.crs)
    out.layer, out.to_crs = layer, target_crs(to_crs, layer.crs or out.crs)
    out.names, numbers = layer.names or out.names, np.arange(len(layer.wkb))
    values, warnings = _means(layer, frame, out.crs, sources, predictor, work)
    columns = [layer.text(k) for k in range(len(layer.names))] or [[*map(str, numbers + 1)]]
    with out.opened():
        out.write(columns, values, numbers, values[:, :0])
    return sources.conclude(tell_of_gaps=False) + out.notes, warnings


def _means(
    layer: Layer, frame: Any, own: Any, sources: Sources, predictor: Predictor, work: Work
) -> tuple[Array, list[str]]:
    """The means and then the standard errors, with NaN where there is none; and the warnings.

    The polygons are covered with points in their system, `frame`, and only those are reprojected.
    """
    fit, faults, partly = predictor.fit, {}, []
    sources.place(frame, own, None)
    rows = converter(own, frame, layer.path)(np.nan_to_num(fit.training_table()[:, sources.axes]))
    rows = np.unique(rows, axis=0)
    found = np.full((len(layer.wkb), 2, fit.output_count), np.nan)

    def pieces(shape: Any, count: int) -> tuple[Array, Array, float]:
        """The table and weights of those that the map covers, and their share of the zone."""
        points, areas = covering(shape, count)
        sources.check_labels([points], predictor.covers)
        table, areas = sources.at(points), areas * area_scales(points, frame)
        known = predictor.covers(table)
        return table[known], areas[known] / areas[known].sum(), areas[known].sum() / areas.sum()

    work.stage("Averaging", len(found))
    for k, shape in enumerate(layer.shapes):
        if (fault := fault_of(shape)) is None:
            count, cells = _count(rows, shape), min(sources.cells_in(shape), _MOST)
            table, weights, share = finest = pieces(shape, max(count, cells))
            if len(table):
                # A fine raster's detail moves the mean, and hardly its standard error.
                coarse = pieces(shape, count) if cells > count else finest
                coarse = coarse if len(coarse[0]) >= _LEAST / 2 else finest
                with prints_aside():
                    each = partial(average, table=coarse[0], weights=coarse[1])
                    found[k] = finite(fit.gather(each))[0].T
                    if coarse is not finest:
                        found[k, 0] = weights @ fit.gather(partial(Fit.values, table=table))
                if share < 1:
                    partly.append(f"{_name(layer, k)} ({share:.1%})")
            else:
                fault = "lies where the map is blank"
        if fault:
            faults[k] = fault
        work.advance()
    return found.reshape(len(found), -1), [*_warnings(layer, faults, partly)]


def _count(rows: Array, shape: Any) -> int:
    """`rows` are sorted by their first column."""
    west, south, east, north = shape.bounds
    heights = rows[slice(*np.searchsorted(rows[:, 0], [west, east])), 1]
    near = np.count_nonzero((south <= heights) & (heights <= north))
    return int(np.clip(_PER_ROW * near, _LEAST, _MOST))


def _name(layer: Layer, k: int) -> str:
    """With its first text, or else its first attribute."""
    cells = [own[k] for own in layer.fields]
    labels = [cell for cell in cells if isinstance(cell, str)] or [
        c for c in cells if c is not None
    ]
    return f"{k + 1}" + "".join(f" ({str(label)[:40]!r})" for label in labels[:1])


def _warnings(layer: Layer, faults: dict[int, str], partly: list[str]) -> Iterator[str]:
    for k, fault in [*faults.items()][:_NAMED]:
        remedy = "" if "blank" in fault else " Mend it in a GIS."
        yield f"In {layer.path}, zone {_name(layer, k)} {fault}, so it has no mean.{remedy}"
    if more := [k + 1 for k in faults][_NAMED:]:
        yield f"Nor have {len(more):,} more zones a mean: {listing(more, 40)}."
    if partly:
        yield f"The map covers only part of zone {listing(partly, _NAMED)}. The mean is of that."
