"""Families of kernels with a setting for smoothness."""

import rbftune
from rbftune_covariances.cauchy import GeneralizedCauchy
from rbftune_covariances.matern import Matern
from rbftune_covariances.wendland import Wendland

__all__ = ["GeneralizedCauchy", "Matern", "Wendland"]


@rbftune.hookimpl
def rbftune_kernels() -> list[type[rbftune.Kernel]]:
    return [Matern, Wendland, GeneralizedCauchy]
