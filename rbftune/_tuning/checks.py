"""Settings that are fine alone, checked against the data before any work starts."""

from math import comb

import numpy as np

from rbftune._base import DataError, SettingsError, name_rows
from rbftune._core import Nodes
from rbftune._data.dataset import Dataset
from rbftune._data.sites import label_equal_rows
from rbftune._methods.candidate import Candidate
from rbftune._tuning.scoring import Scorer
from rbftune._tuning.settings import TunerSettings
from rbftune.kernels import Kernel


def check_kernel(kernel: Kernel, degree: int, data: Dataset) -> None:
    dim = data.space.dim
    if data.space.columns.categories and kernel.min_degree >= 0:
        raise SettingsError(
            f"The kernel {kernel.name!r} needs a tail, and so is no kernel once multiplied by the "
            'similarity of labels. Choose another, such as "matern_c2", or put the labels in the '
            "drift, which gives each an offset."
        )
    terms, drifts = comb(dim + degree, degree) if degree >= 0 else 0, data.space.columns.drift_terms
    if drifts and terms + len(drifts) > data.sites:
        raise DataError(
            f"The tail and the drift have {terms + len(drifts)} terms, and there are only "
            f"{data.sites} distinct points. Add points, or name fewer columns."
        )
    if terms > data.sites:
        raise DataError(
            f"A polynomial tail of degree {degree} in {dim} dimensions has {terms} terms, so at "
            f"least {terms + 1} distinct points are needed, and there are {data.sites}. "
            "Add points, lower the degree, or choose a kernel that needs no tail."
        )


def check_sizes(settings: TunerSettings, data: Dataset) -> None:
    """Settings that hold a number for each column."""
    space, lonlat = data.space, 'coordinates="lonlat"'
    has = f"X has {space.axes} columns" + " beside drift and labels" * (space.axes < space.inputs)
    if isinstance(settings.warp, tuple) and len(settings.warp) != space.axes:
        raise SettingsError(f"warp is for {len(settings.warp)} axes, but {has}.")
    on_globe = space.axes == 2 and (settings.anisotropy != "none" or settings.warp != "none")
    if space.lonlat and (on_globe or (isinstance(settings.warp, tuple) and any(settings.warp[:2]))):
        raise SettingsError(
            f"{lonlat} allows no anisotropy and no warp of the globe itself: a sphere has no ends, "
            "and no direction that is the same everywhere. Leave it out."
        )
    if len(settings.similarity) not in (0, count := len(space.columns.categories)):
        raise SettingsError(
            f"similarity has {len(settings.similarity)} pairs, and X has {count} columns of labels."
        )


def check_smoothing(candidate: Candidate, nodes: Nodes, data: Dataset) -> None:
    """Refuse repeated points and `sigma` where nothing smooths."""
    if candidate.system(nodes).ridge > 0:
        return
    smooth = 'regularizer={"name": "tikhonov", "lam": "auto"}'
    if candidate.regularizer.only_shifts and (rows := data.conflict()) is not None:
        raise DataError(
            f"The same point has different values in {name_rows(rows)}, and no interpolant passes "
            f"through them all. Smooth them with {smooth}, or average or remove the duplicates."
        )
    if candidate.regularizer.only_shifts and (drifts := nodes.trend.drift):
        place = label_equal_rows(data.points[:, :-drifts])
        counts = np.bincount(place)
        if len(data) - len(counts) > drifts:  # each term of the drift can part one pair
            rows = data.first[place == counts.argmax()]
            raise DataError(
                f"Only the drift differs in {name_rows(rows)}, so the "
                "kernel sees one point, and no interpolant passes through all such rows. "
                f"Smooth them with {smooth}, or take that column out of the drift."
            )
    if data.has_sigma:
        raise SettingsError(
            f"sigma scales the smoothing, and the regularizer {candidate.regularizer.name!r} adds "
            f"none. Use {smooth}, or leave sigma out."
        )


def check_parts(scorer: Scorer, data: Dataset) -> None:
    """Refuse, before a search, what would make every candidate fail."""
    greatest = scorer.bind([parameter.high for parameter in scorer.parameters])
    check_smoothing(greatest, scorer.samples[0].nodes, data)
    for nodes, folds in scorer.samples:
        greatest.inverse.check_problem(greatest.system(nodes), int(folds.sizes.max()))
