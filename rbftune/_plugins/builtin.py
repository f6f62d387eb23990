"""The built-in parts, registered through the same hooks as everyone else's."""

from rbftune import criteria, cv, inverses, kernels, regularizers, searches
from rbftune._plugins.hooks import hookimpl


@hookimpl
def rbftune_kernels() -> list[type[kernels.Kernel]]:
    return [getattr(kernels, name) for name in kernels.__all__ if name != "Kernel"]


@hookimpl
def rbftune_regularizers() -> list[type[regularizers.Regularizer]]:
    return [regularizers.NoRegularizer, regularizers.QR, regularizers.Tikhonov, regularizers.Greedy]


@hookimpl
def rbftune_inverses() -> list[type[inverses.Inverse]]:
    return [inverses.Exact, inverses.Sera]


@hookimpl
def rbftune_cv_schemes() -> list[type[cv.CVScheme]]:
    return [cv.Loocv, cv.Era, cv.Naive]


@hookimpl
def rbftune_searches() -> list[type[searches.Search]]:
    return [searches.Grid, searches.Adaptive]


@hookimpl
def rbftune_criteria() -> list[type[criteria.Criterion]]:
    return [criteria.Rmse, criteria.L2, criteria.Mae, criteria.Max, criteria.Likelihood]
