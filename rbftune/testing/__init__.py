"""A conformance kit for parts, and the hypothesis strategies that it is built from."""

from importlib.util import find_spec

if find_spec("hypothesis") is None:
    raise ModuleNotFoundError(
        "rbftune.testing needs hypothesis. Install it with: pip install hypothesis",
        name="hypothesis",
    )

from rbftune.testing._check import check_plugin
from rbftune.testing._strategies import folds, point_sets

__all__ = ["check_plugin", "folds", "point_sets"]
