"""The contract of a transform."""

import numpy as np

from rbftune._base import Array
from rbftune.testing._rules import example, require
from rbftune.transforms import Transform

_SIZES = np.geomspace(1e-3, 1e3, 61)


def check_transform(transform: Transform) -> None:
    """On the values from −1000 to 1000 that it takes."""
    y = np.r_[-_SIZES[::-1], 0, _SIZES]
    with example(repr(transform)), np.errstate(all="ignore"):
        z = _called(transform, "forward", y)
        y, z = y[np.isfinite(z)], z[np.isfinite(z)]
        require(len(y) > 5, "takes ordinary values", "forward is finite almost nowhere.")
        flat = np.flatnonzero(np.diff(z) <= 0)
        require(not flat.size, "rises", f"forward does not rise after y = {y[flat[:1]]}.")
        back = _called(transform, "inverse", z)
        off = np.flatnonzero(~np.isclose(back, y, rtol=1e-7, atol=1e-10))[:1]
        require(not off.size, "inverse undoes forward", f"{y[off]} comes back as {back[off]}.")
        for name, given, whole in (("forward", y, z), ("inverse", z, back)):
            some = _called(transform, name, given[-4:].reshape(2, 2)).ravel()
            same = np.allclose(some, whole[-4:], rtol=1e-12, atol=0)
            require(same, "treats each value alone", f"{name} depends on the other values.")


def _called(transform: Transform, name: str, values: Array) -> Array:
    given = values.copy()
    found = getattr(transform, name)(given)
    sound = isinstance(found, np.ndarray) and (found.shape, found.dtype) == (values.shape, float)
    require(sound, "gives doubles in the shape of its input", f"{name} gives {found!r}.")
    require(np.array_equal(given, values), "leaves its input unchanged", f"{name} wrote to it.")
    return found
