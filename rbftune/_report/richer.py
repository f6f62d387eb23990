"""The summary's rows for a sum, a transform, a warp, a drift and categories, in plain words."""

from collections.abc import Iterator

import numpy as np

from rbftune._base import listing
from rbftune._report.words import numbers
from rbftune._tuning.record import Record


def richer_rows(record: Record) -> Iterator[tuple[str, str]]:
    tuner, data, columns = record.settings, record.data, record.data.space.columns
    name = data.output_name(0) if data.y.shape[1] == 1 else "y"
    if not tuner.transform.is_identity:
        yield (
            "Transform",
            f"fitted to {tuner.transform.formula(name)}; predictions are means of {name}",
        )
    if isinstance(tuner.warp, tuple):
        warped = [
            f"{data.axis_name(axis)}: {'low' if strength > 0 else 'high'} end stretched "
            f"{np.exp(abs(strength)):.3g}-fold"
            for axis, strength in enumerate(tuner.warp)
            if abs(strength) > 0.05
        ]
        yield "Warp", "; ".join(warped) or "nearly none"
    if slopes := record.fit.surface.nodes.slopes:
        along = [data.input_name(columns.axes[axis]) for axis in np.unique(slopes.axes)]
        noise = "" if slopes.lam is None else f"; lam {numbers(np.array(tuner.gradient_lam), 2)}"
        yield "Gradients", f"along {listing(along)}{noise}"
    if columns.drift:
        yield "Drift", "; ".join(_drift(record, k) for k in columns.drift)
    if columns.categories:
        pairs = zip(columns.categories, tuner.similarity, strict=True)
        yield (
            "Categories",
            "; ".join(
                f"{data.input_name(k)}: {len(columns.labels[k])} labels, whose surfaces have a "
                f"correlation of {rho:.2g} beside their offsets"
                for k, (rho, _) in pairs
            ),
        )


def _drift(record: Record, k: int) -> str:
    """The slope can vary, between patches or under a transform, so this is its median."""
    data, name = record.data, record.data.input_name(k)
    if labels := data.space.columns.labels.get(k):
        return f"{name}: an offset for each of {len(labels)} labels"
    slopes = record.fit.ordinary.gradient(data.X[:: -(-len(data) // 100)])[:, :, k]
    varies = np.ptp(slopes, axis=0).max() > 1e-6 * np.abs(slopes).max()
    each = [
        f"{slope:+.3g} in {data.output_name(j)}" for j, slope in enumerate(np.median(slopes, 0))
    ]
    return f"{name}: {'typically ' * bool(varies)}{listing(each)} per unit"
