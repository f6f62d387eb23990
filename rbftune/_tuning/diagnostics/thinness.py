"""Whether the rows span all their coordinates."""

import numpy as np

from rbftune._base import Finding, extent, linalg, warning
from rbftune._tuning.advice import about_tail
from rbftune._tuning.record import Record
from rbftune._tuning.validated import ValidatedFit

_EXPLAINED = 1.15  # the values' spread over the CV error
_THIN = 0.03  # the data's width over their length


def about_thinness(record: Record, validated: ValidatedFit) -> list[Finding]:
    """Rows on a slanted line or plane. In a table, a few columns that go together are usual."""
    data = record.data
    points = data.positions[:, extent(data.positions) > 0]
    if data.space.lonlat or not 1 < (dim := points.shape[1]) < data.sites / 2:
        return []
    if (data.y.std(axis=0) < _EXPLAINED * np.sqrt(np.nanmean(record.errors**2, axis=0))).all():
        return []  # the model is little more than the mean, and the score says so
    scaled = (points - points.mean(axis=0)) / points.std(axis=0)
    widths = np.sqrt(linalg.svd(scaled.T @ scaled, compute_uv=False))
    told = about_tail(data, validated.method.trend, validated.candidate.covariance.metric)
    if told or np.count_nonzero(widths < _THIN * widths[0]) < dim / 3:
        return []
    return [warning("thin")]
