"""Settings that are fine alone, checked against the data before any work starts."""

from math import comb

import numpy as np

from rbftune._base import DataError, Epsilon, SettingsError, name_rows, spell
from rbftune._core import Nodes
from rbftune._data.dataset import Dataset
from rbftune._methods.candidate import Candidate
from rbftune._tuning.scoring import Scorer
from rbftune.kernels import Kernel
from rbftune.regularizers._base import only_shifts


def check_kernel(kernel: Kernel, degree: int, data: Dataset) -> None:
    dim = data.points.shape[1]
    if kernel.max_dim is not None and dim > kernel.max_dim:
        raise SettingsError(
            f"The kernel {kernel.name!r} is positive definite in up to {kernel.max_dim} "
            f'dimensions, and the points have {dim}. Choose another, such as "matern_c2".'
        )
    if (terms := comb(dim + degree, degree) if degree >= 0 else 0) > data.sites:
        raise DataError(
            f"A polynomial tail of degree {degree} in {dim} dimensions has {terms} terms, so at "
            f"least {terms + 1} distinct points are needed, and there are {data.sites}. "
            "Add points, lower the degree, or choose a kernel that needs no tail."
        )


def check_epsilon(epsilon: Epsilon, data: Dataset) -> None:
    if np.ndim(epsilon) and data.frame.lonlat:
        raise SettingsError(f"With {spell(coordinates='lonlat')}, epsilon must be one number.")
    if np.ndim(epsilon) and np.shape(epsilon)[0] != data.frame.inputs:
        raise SettingsError(
            f"epsilon is for {np.shape(epsilon)[0]} axes, but X has {data.frame.inputs} columns."
        )


def check_smoothing(candidate: Candidate, nodes: Nodes, data: Dataset) -> None:
    """Refuse repeated points and `sigma` where nothing smooths."""
    if candidate.system(nodes).ridge > 0:
        return
    smooth = spell(regularizer={"name": "tikhonov", "lam": "auto"})
    if only_shifts(candidate.regularizer) and (rows := data.conflict()) is not None:
        raise DataError(
            f"The same point has different values in {name_rows(rows)}, and no interpolant passes "
            f"through them all. Smooth them with {smooth}, or average or remove the duplicates."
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
