"""Where to measure next: in a box or among candidates, and never where a run has been made."""

import numpy as np
from scipy.spatial import KDTree

from rbftune._base import Array, DataError, Index, Mask, SettingsError, UnsupportedError, suggest
from rbftune._data.chain_rule import table_of
from rbftune._data.input_space import as_points
from rbftune._data.sites import first_of_each, label_equal_rows
from rbftune._model.box import Box, sobol_points
from rbftune._model.exploration import most_telling
from rbftune._model.fits import Fits
from rbftune._model.improvement import Improvement

GOALS = {"explore": 0.0, "min": -1.0, "max": 1.0}
_POOL, _REGION, _PER_PLACE = 1024, 1024, 4  # points to choose from, and to judge by
_MOST_SCORED = 20_000  # candidates that are scored again for each place of a batch
_SAME, _TOO_NEAR = 1e-7, 1e-4  # in the box's sides: a run itself, and a place that would repeat it
_STARTS, _APART, _STEP = 6, 0.1, 1e-5


def in_box(fits: Fits, count: int, goal: str, box: Box, seed: int) -> Array:
    """A table."""
    sign, runs, d = _sign(fits, goal), _Runs(fits, box), len(box.low)
    unit = sobol_points(max(_POOL, _PER_PLACE * count) * (1 + bool(sign)), d, seed)
    unit[::2] = np.sin(np.pi / 2 * unit[::2]) ** 2  # the best places crowd towards the sides
    if not sign:
        pool = box.table(unit)
        pool = pool[runs.new_among(pool, count, "The bounds hold")]
        region = box.table(sobol_points(_REGION, d, seed + 1))
        return pool[most_telling(fits, pool, region, count)]
    improvement = Improvement(fits.parts[0], sign, inside := runs.to_beat(box))
    pool = np.vstack([box.table(unit), _around(inside, improvement.at_runs, box, seed)])
    pool, found = pool[runs.new_among(pool, count, "The bounds hold")], []
    for _ in range(count):
        ranked = pool[np.argsort(-improvement(pool), kind="stable")]
        ends = _climb(improvement, box, _apart(ranked, box))
        ranked = np.vstack([ends[np.argsort(-improvement(ends), kind="stable")], ranked])
        found.append(ranked[runs.are_new(ranked, _TOO_NEAR).argmax()])
        improvement.add(found[-1])
        runs.add(found[-1])
    return np.array(found)


def among(fits: Fits, count: int, goal: str, table: Array, box: Box | None, seed: int) -> Index:
    """Rows of the candidates, which are also the region. Those outside `box` do not count."""
    sign, runs, rng = _sign(fits, goal), _Runs(fits, Box.of(fits)), np.random.default_rng(seed)
    inside = np.arange(len(table)) if box is None else np.flatnonzero(box.holds(table))
    what = "The candidates hold" if box is None else "Within the bounds, the candidates hold"
    rows = inside[runs.new_among(table[inside], count, what)]
    if not sign:
        rows = np.sort(rng.permutation(rows)[: max(2 * _POOL, _PER_PLACE * count)])
        region = table[rng.permutation(inside)[: 2 * _REGION]]
        return rows[most_telling(fits, table[rows], region, count)]
    within = (box or Box.of(fits)).sharing(table[inside])
    improvement, found = Improvement(fits.parts[0], sign, runs.to_beat(within)), []
    for _ in range(count):
        rows = rows[np.argsort(-improvement(table[rows]), kind="stable")]
        found.append(rows[0])
        improvement.add(table[rows[0]])
        rows = rows[1 : max(_MOST_SCORED, count)]
    return np.array(found)


def _sign(fits: Fits, goal: str) -> float:
    if not isinstance(goal, str) or goal not in GOALS:
        raise SettingsError(f"There is no goal {goal!r}. {suggest(str(goal), GOALS)}")
    if GOALS[goal] and fits.output_count > 1:
        raise UnsupportedError(
            f"An optimum is that of one output, and the model has {fits.output_count}. Ask one of "
            "them, by its name or position: model[key].suggest."
        )
    return GOALS[goal]


class _Runs:
    """The places that have been measured, or are in the batch."""

    def __init__(self, fits: Fits, box: Box) -> None:
        self._space, tables = fits.space, [part.training.X for part in fits.parts]
        tables += [table_of(own.space, own.bumps.points, -180) for own in fits.parts if own.bumps]
        self.table: Array = np.vstack(tables)
        some = box.table(sobol_points(16, len(box.low), 0))
        sides, spans = (np.ptp(self._points(own), axis=0) for own in (some, self.table))
        self._sides = np.where(sides > 0, sides, np.where(spans > 0, spans, 1))

    def _points(self, table: Array) -> Array:
        return as_points(table, self._space.columns, self._space.lonlat)

    def to_beat(self, box: Box) -> Array:
        """Those in the box, or failing any, the nearest places in it to all the runs."""
        inside = box.holds(self.table)
        return self.table[inside] if inside.any() else box.nearest(self.table)

    def add(self, row: Array) -> None:
        self.table = np.vstack([self.table, row])

    def are_new(self, table: Array, least: float) -> Mask:
        made, wanted = (self._points(own) / self._sides for own in (self.table, table))
        return np.isinf(KDTree(made).query(wanted, p=np.inf, distance_upper_bound=least)[0])

    def new_among(self, table: Array, count: int, what: str) -> Index:
        """One row for each place that has not been measured."""
        rows = np.flatnonzero(self.are_new(table, _SAME))
        if len(rows):
            points = self._points(table[rows])
            cells = np.round((points - points.min(axis=0)) / self._sides / _SAME)
            rows = rows[np.sort(first_of_each(label_equal_rows(cells)))]
        if len(rows) < count:
            raise DataError(
                f"{what} {len(rows):,} place(s) that have not been measured, and {count:,} are "
                "wanted. Ask for fewer, or allow more."
            )
        return rows


def _around(runs: Array, values: Array, box: Box, seed: int) -> Array:
    """Points near the best runs, where a narrow gain would slip between those of a sample."""
    rng, best = np.random.default_rng(seed), runs[np.argsort(-values, kind="stable")[:5]]
    table = np.repeat(best, 50, axis=0)
    steps = rng.normal(size=table.shape) * 10 ** rng.uniform(-2.5, -0.7, (len(table), 1))
    return box.nearest(table + steps * (box.high - box.low))


def _apart(ranked: Array, box: Box) -> Array:
    """The best few that are not neighbours, which would all climb one hill."""
    sides, found = np.where(box.high > box.low, box.high - box.low, 1), list[Array]()
    while len(ranked) and len(found) < _STARTS:
        found.append(ranked[0])
        ranked = ranked[(np.abs(ranked - ranked[0]) > _APART * sides).any(axis=1)]
    return np.array(found)


def _climb(improvement: Improvement, box: Box, starts: Array) -> Array:
    """By L-BFGS, from all the starts at once. Labels stay as they are."""
    from scipy.optimize import minimize

    free, sides = np.flatnonzero(box.high > box.low), box.high - box.low
    steps = np.vstack([np.zeros(len(free)), *(h * np.eye(len(free)) for h in (_STEP, -_STEP))])

    def tables(unit: Array, steps: Array) -> Array:
        found = np.repeat(starts[:, None], len(steps), axis=1)
        unit = np.clip(unit.reshape(len(starts), 1, -1) + steps, 0, 1)
        found[:, :, free] = np.minimum(box.low[free] + unit * sides[free], box.high[free])
        return found.reshape(-1, starts.shape[1])

    top = improvement(starts).max()

    def loss(unit: Array) -> tuple[float, Array]:
        # A hopeless start is so steep that it would hold back the others.
        values = np.arcsinh(top - improvement(tables(unit, steps))).reshape(len(starts), -1)
        ahead, behind = np.hsplit(values[:, 1:], 2)
        widths = np.minimum(unit + _STEP, 1) - np.maximum(unit - _STEP, 0)
        return float(values[:, 0].sum()), (ahead - behind).ravel() / widths

    if not len(free):
        return starts
    unit = ((starts - box.low)[:, free] / sides[free]).ravel()
    how = {"method": "L-BFGS-B", "bounds": [(0, 1)] * len(unit), "options": {"maxfun": 80}}
    return np.vstack([tables(minimize(loss, unit, jac=True, **how).x, steps[:1]), starts])
