"""Which suspects are gross errors, and which are the surface: a cliff, a peak, or a skewed high."""

from itertools import product

import numpy as np
from scipy.special import boxcox, gammaincc

from rbftune._base import Array, Index, Mask, bounds, linalg
from rbftune._core import Trend
from rbftune._core.trend import Tail
from rbftune._tuning.outliers.screen import (
    GROSS,
    NEIGHBOURS,
    Screen,
    Suspects,
    errors_without,
    robust_scale,
)

_LEAST = 0.1  # of the spread of y: a smaller error is not gross
_STEPS = 3  # of y's resolution, since counts and ratings jump by whole steps
_PLAUSIBLE = 5.0  # root mean square z-scores that a Gaussian error does not reach
_LEANS = 4.0  # robust standard deviations by which a neighbour shares a suspect's direction
_SHOULDER = 0.01  # of the suspect's own error
_FLANK = 0.1  # of its height above the surroundings
_UNSUPPORTED = 0.7  # the share of its error that a row keeps when other suspects are put back
_BY_CHANCE = 0.02
_ABOUND = 0.003  # of the rows
_LIKE = 0.5  # of the smaller outliers' errors


def judge(screen: Screen, found: Suspects) -> Mask:
    """The outliers. Where some stand beyond doubt, others like them need less proof."""
    y, suspect, errors, z = found[:4]
    sure, likely = np.zeros((2, len(y)), dtype=bool)
    if not suspect.any():
        return sure
    usual, sizes = z[~suspect], np.abs(errors)
    overall = np.abs(z) / (robust_scale(usual) + 1e-300)
    gross = suspect & (overall > _PLAUSIBLE) & (np.abs(z) > _LEANS * np.sqrt(np.mean(usual**2)))
    gross &= sizes > max(_LEAST * y[~suspect].std(), _STEPS * _resolution(y))
    shoulders = np.zeros(len(y), dtype=bool)
    for row in np.flatnonzero(gross).tolist():
        near = screen.nearest(row, 2 * NEIGHBOURS)
        if len(others := near[~gross[near]][:NEIGHBOURS]) < 3:
            continue
        # An error within the local relief, or amid suspects, is as likely the model's own.
        if sizes[row] < y[others[: NEIGHBOURS // 2]].std() or suspect[near[:6]].mean() > 0.7:
            continue
        if _tops_a_peak(screen.nodes.positions, y, row, near, gross):
            shoulders[near[: NEIGHBOURS // 2]] = True
            continue
        scale = robust_scale(z[others]) + 1e-300
        # Beside a cliff a row is missed by far, but its own side has values like it.
        apart = np.abs(y[others[: NEIGHBOURS // 2]] - y[row]).min() / sizes[row]
        overwhelming = abs(z[row]) > GROSS * np.abs(z[near[:NEIGHBOURS]]).max()
        # A peak has shoulders: neighbours that lean its way, and that predict it.
        close = near[: 2 + min(screen.nodes.trend.dim, 3)]
        leans = close[
            (errors[close] / errors[row] > _SHOULDER) & (np.abs(z[close]) > _LEANS * scale)
        ]
        shoulders[leans] = True
        unsupported = not leans.size and found.among_all[row] / errors[row] > _UNSUPPORTED
        unsupported &= sizes[row] > _LIKE * sizes[near[: NEIGHBOURS // 2]].max()  # no mere echo
        local = abs(z[row]) / scale
        sure[row] = (
            min(local, overall[row]) > GROSS and unsupported and (apart > 0.5 or overwhelming)
        )
        likely[row] = local > _LEANS and (apart > 0.3 or overwhelming)
    sure &= ~shoulders & (np.abs(z) > _PLAUSIBLE * np.sqrt(np.mean(usual**2)))
    if (sure & (errors > 0)).any():
        sure &= (errors < 0) | ~_plausible_if_skewed(found)
    if not sure.any():
        return sure
    # Where outliers abound, two also meet by chance, and pass for a peak.
    like = likely & (sizes > _LIKE * np.quantile(sizes[sure], 0.1))
    chosen = sure | like if sure.sum() >= _ABOUND * len(y) else sure
    for side in (errors > 0, errors < 0):
        alike = np.flatnonzero(gross & side & (sizes > _LIKE * sizes[chosen & side].max(initial=0)))
        if _fill_a_region(screen.nodes.positions, alike):
            chosen[alike] = False
    return chosen


def _fill_a_region(points: Array, rows: Index) -> bool:
    """Whether they have a small box to themselves, as on a plateau. Slips lie scattered."""
    if (k := len(rows)) < 3:
        return False
    low, high = bounds(points[rows])
    inside = (points >= low) & (points <= high)
    if np.count_nonzero(inside.all(axis=1)) > 1.5 * k:
        return False
    share = inside.mean(axis=0)  # so narrow a range on each axis has this chance:
    chances = np.maximum(k * share ** (k - 1) - (k - 1) * share**k, 1e-300)
    return bool(gammaincc(len(share), -np.log(chances).sum()) < _BY_CHANCE)


def _tops_a_peak(points: Array, y: Array, row: int, near: Index, gross: Mask) -> bool:
    """Whether the nearest rows also stand out, its way, from the plane of those around them."""
    rows = np.r_[row, near]
    ring = ~gross[rows] & (np.arange(len(rows)) > NEIGHBOURS // 2)
    if points.shape[1] > 3 or ring.sum() < NEIGHBOURS // 2:
        return False
    basis = Tail(points[rows], Trend(1, points.shape[1])).basis
    left, sizes, right = linalg.svd(basis[ring], full_matrices=False)
    rise = y[rows] - basis @ right.T @ (left.T @ y[rows][ring] / np.maximum(sizes, 1e-9))
    own = rise[1:] * np.sign(rise[0])
    # One suspect beside another can be chance, but hardly two.
    shoulder = max(own[~gross[near]][:3].max(), np.median(own[:3]))
    return bool(shoulder > max(_FLANK * abs(rise[0]), _LEANS * np.std(rise[ring])))


def _resolution(y: Array) -> float:
    values = np.unique(y)
    return float(np.diff(values).min()) if 1 < len(values) < len(y) / 4 else 0.0


def _plausible_if_skewed(found: Suspects) -> Mask:
    """The rows whose errors are ordinary under the power of y that suits the others best."""
    y, suspect = found.y, found.suspect
    plausible, usual = np.zeros(len(y), dtype=bool), y[~suspect]
    rows = np.concatenate([own for own, _ in found.blocks])
    least = np.inf
    for power, start in product((1, 0.5, 0), {min(found.zero, usual.min()), usual.min()}):
        above = np.maximum(y - start, 0)
        above += 0.01 * np.median(above[above > 0])
        bent = boxcox(above, power)
        z = np.concatenate([errors_without(M, bent[r], suspect[r])[1] for r, M in found.blocks])
        scale = np.sqrt(np.mean(z[~suspect[rows]] ** 2)) + 1e-300
        cost = np.log(scale) - (power - 1) * np.log(above[rows][~suspect[rows]]).mean()
        if cost < least:
            least, plausible[rows] = cost, np.abs(z) < _PLAUSIBLE * scale
    return plausible
