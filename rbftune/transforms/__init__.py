"""Transforms: the scale on which y is fitted."""

from rbftune.transforms._base import Transform
from rbftune.transforms._powers import BoxCox, Identity, Log

__all__ = ["BoxCox", "Identity", "Log", "Transform"]
