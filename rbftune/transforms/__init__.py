"""Transforms: the scale on which y is fitted."""

from rbftune.transforms._base import Power, Transform
from rbftune.transforms._powers import BoxCox, Identity, Log, ShiftedPower

__all__ = ["BoxCox", "Identity", "Log", "Power", "ShiftedPower", "Transform"]
