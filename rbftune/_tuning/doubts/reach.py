"""Whether the CV error holds away from the rows: between a design's levels, and across gaps."""

from typing import Any, cast

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, Finding, bounds, extent, linalg, sum_by, warning
from rbftune._covariances.shape import Units
from rbftune._covariances.stretched import stretch
from rbftune._data.dataset import Dataset
from rbftune._data.levels import find_levels
from rbftune._data.sites import first_of_each, label_equal_rows
from rbftune._methods.candidate import Validation
from rbftune._model.calibration import Calibration
from rbftune._tuning.advice import about_tail
from rbftune._tuning.evidence import Evidence
from rbftune._tuning.matched import errors_at
from rbftune._tuning.record import Record

_WORSE = 1.6  # times the CV error, from which a user must know
_BOX = 2.2  # the same over the inputs' whole range, whose corners may interest nobody
_FAR = 2.5  # a gap's depth over the rows' spacing; evenly random rows stay under 2
_PRECISE = 20  # CV errors by which the levels' means differ; in noisier data a bend would hide
_SHARED = 0.8  # positions for each row, under which many left-out rows leave a twin behind
_EXPLAINED = 1.15  # the values' spread over the CV error
_THIN = 0.03  # the data's width over their length


def inside_hull(data: Dataset, count: int = 500) -> Array:
    """Points in the triangles of random rows, whatever the order of those."""
    rng, sites = np.random.default_rng(0), first_of_each(data.site)
    corners = data.points[sites[rng.integers(len(sites), size=(count, 3))]]
    inside = np.einsum("ik,ikd->id", rng.dirichlet([0.7] * 3, count), corners)
    inside[:, data.frame.dim :] = corners[:, 0, data.frame.dim :]
    return data.frame.onto_globe(inside)


def about_reach(record: Record, evidence: Evidence) -> list[Finding]:
    if evidence.overall is None or record.targets is not None:
        return _about_few_levels(record, evidence)
    given = record, evidence, evidence.overall
    return _about_levels(*given) or _about_few_levels(record, evidence) or _about_gaps(*given)


def _about_few_levels(record: Record, evidence: Evidence) -> list[Finding]:
    """Two or three levels cannot show a bend, and precise data would seem to rule one out."""
    data, names, own = evidence.method.data, [], _cv_error(evidence)
    for levels in find_levels(data, least=2):
        if len(levels.low) > 3 or not (record.targets is None or levels.away(record.targets).any()):
            continue
        label = levels.label(data.points)
        if (extent(sum_by(label, data.y) / np.bincount(label)[:, None]) > _PRECISE * own).any():
            names.append(f"{data.axis_name(levels.axis)} ({len(levels.low)})")
    return [warning("few_levels", inputs=names)] if names else []


def _about_levels(record: Record, evidence: Evidence, overall: Array) -> list[Finding]:
    data = record.data
    if not (columns := evidence.levels):
        return []
    factor, worst = Calibration(overall, None, evidence.between), []
    for levels in columns:  # move one column at a time, to see which are to blame
        moved, variances = evidence.off_levels[levels.axis]
        worst.append(np.mean(variances[:, None] * factor.at(moved), axis=0))
    own = _cv_error(evidence) ** 2
    excess = np.maximum(np.array(worst) - own, 0)
    if (found := _worst(record, evidence, np.sqrt(own + excess.sum(axis=0)))) is None:
        return []
    shares = excess[:, found[0]]
    blamed = [
        levels for levels, share in zip(columns, shares, strict=True) if share >= shares.max() / 20
    ]
    names = [f"{data.axis_name(c.axis)} ({len(c.low)})" for c in blamed]
    code = (
        "levels_in_std"
        if evidence.between and record.settings.calibration == "global"
        else "levels"
    )
    findings = [warning(code, (), {"calibration": "local"}, inputs=names, **found[1])]
    axes = [c.axis for c in blamed if _counts_up(data.X[:, data.frame.columns.axes[c.axis]])]
    if axes:
        findings.append(warning("counted_labels", inputs=[data.axis_name(axis) for axis in axes]))
    return findings


def _counts_up(column: Array) -> bool:
    values = np.unique(column)
    return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())


def _about_gaps(record: Record, evidence: Evidence, overall: Array) -> list[Finding]:
    data = record.data
    probes, rows = inside_hull(data), data.positions[first_of_each(data.site)]
    if rows.shape[1] < probes.shape[1]:  # a position may come with several labels
        rows = rows[first_of_each(label_equal_rows(rows))]
    units = Units.standard(rows[:: -(-len(rows) // 5000)], data.frame.lonlat)
    tree = KDTree(rows * units.factors, balanced_tree=False, compact_nodes=False)
    spacing = np.median(tree.query(tree.data[:: -(-tree.n // 500)], k=[2])[0])

    def is_far(points: Array, spacings: float) -> bool:
        gaps = tree.query(stretch(points, units.factors))[0]
        return bool(np.quantile(gaps, 0.9) >= spacings * spacing)

    box = np.random.default_rng(0).uniform(*bounds(rows), (len(probes), rows.shape[1]))
    box = data.frame.onto_globe(np.hstack([box, probes[:, rows.shape[1] :]]))
    areas = [("that area", probes, _WORSE), ("their whole range", box, _BOX)]
    # A band across a map counts too, but a table's box is always empty.
    shared = len(rows) < _SHARED * data.sites
    if not (shared or is_far(probes, _FAR)):
        areas = areas[1:] if data.frame.axes <= 3 and is_far(box, 3 * _FAR) else []
    for area, points, worse in areas:
        # Each estimate can miss: folds a gap wider than any ball, and the model its own faults.
        surface, errors = record.fit.surface, errors_at(evidence, points, 200)
        squares = np.mean(surface.variances(points[:200]) + surface.ridge) * overall
        if errors is not None:
            squares = np.maximum(squares, np.mean(errors**2, axis=0))
        if found := _worst(record, evidence, np.sqrt(squares), worse):
            return [warning("shared_positions" if shared else "gaps", area=area, **found[1])]
    return []


def about_thinness(record: Record, evidence: Evidence) -> list[Finding]:
    """Rows on a slanted line or plane. In a table, a few columns that go together are usual."""
    data = record.data
    points = data.positions[:, extent(data.positions) > 0]
    if data.frame.lonlat or not 1 < (dim := points.shape[1]) < data.sites / 2:
        return []
    if (data.y.std(axis=0) < _EXPLAINED * np.sqrt(np.nanmean(record.errors**2, axis=0))).all():
        return []  # the model is little more than the mean, and the score says so
    scaled = (points - points.mean(axis=0)) / points.std(axis=0)
    widths = np.sqrt(linalg.svd(scaled.T @ scaled, compute_uv=False))
    told = about_tail(data, evidence.method.trend)
    if told or np.count_nonzero(widths < _THIN * widths[0]) < dim / 3:
        return []
    return [warning("thin")]


def _cv_error(evidence: Evidence) -> Array:
    """Of the fitted values."""
    return np.sqrt(np.mean(np.square(cast(Validation, evidence.fitted.validation).errors), axis=0))


def _worst(
    record: Record, evidence: Evidence, expected: Array, worse: float = _WORSE
) -> tuple[int, dict[str, Any]] | None:
    """The output whose error is most understated, if any is by much, and what to expect of it."""
    data, own = record.data, np.sqrt(np.nanmean(np.square(record.errors), axis=0))
    rounding = 1e-12 * np.abs(evidence.method.data.y).max(axis=0) + 1e-300
    ratios = expected / (_cv_error(evidence) + rounding)
    expected = expected if evidence.link is None else ratios * own
    if not ratios[output := int(np.argmax(ratios))] > worse:
        return None
    name = data.output_name(output)
    return output, {"output": name, "expected": expected[output], "error": own[output]}
