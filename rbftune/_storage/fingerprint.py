"""A file names its kernel and holds no code, so a few values vouch for what the name means."""

from typing import Any

import numpy as np
from pydantic import ValidationError

from rbftune._base import Array, ModelFileError, SettingsError
from rbftune._plugins.registry import resolve
from rbftune.kernels import Kernel


def probe_points(points: Array) -> Array:
    """Offsets between placed points: a ladder along a slanted line, and some of the model's."""
    slant = np.sqrt(np.arange(1, points.shape[1] + 1))
    ladder = np.outer(np.geomspace(0.01, 30, 16), slant / np.linalg.norm(slant))
    return np.vstack([ladder, points[:: -(-len(points) // 16)] - points[0]])


def probe(kernel: Kernel, points: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(kernel.matrix(points, np.zeros_like(points[:1]))[:, 0], dtype=np.float64)


def _agrees(kernel: Kernel, points: Array, values: Array) -> bool:
    # Another machine's exp and log may differ in their last bits.
    slack = 1e-12 * np.quantile(np.abs(np.nan_to_num(values)), 0.75)
    return np.allclose(probe(kernel, points), values, rtol=1e-9, atol=slack, equal_nan=True)


def require_findable(kernel: Kernel, settings: dict[str, Any], points: Array) -> None:
    """Refuse to save a kernel that its name and settings do not rebuild: it would not load."""
    try:
        found = resolve("kernel", settings)
    except SettingsError:
        return  # not registered here, but it may be where the file is opened
    except ValidationError:
        found = None
    if not (isinstance(found, Kernel) and _agrees(found, points, probe(kernel, points))):
        raise SettingsError(
            f"The model cannot be saved: {settings} does not give back its kernel. Make every "
            f"value that {type(kernel).__name__} uses a setting that survives JSON, or, if the "
            "class was defined again, fit the model again."
        )


def find_kernel(settings: dict[str, Any], module: str, points: Array, values: Array) -> Kernel:
    """The installed kernel, if it is still the function that the model was fitted with."""
    name = settings.get("name")
    changed = f"The kernel {name!r} has changed since the model was saved"
    remedy = "Install the version of its plugin that made the model, or fit the model again."
    try:
        kernel = resolve("kernel", settings)
    except SettingsError as error:
        raise ModelFileError(
            f"The model needs a missing plugin: the kernel {name!r}, from the module {module!r}. "
            f"Install it, or pass its class to rbftune.register. ({error})"
        ) from None
    except ValidationError:
        raise ModelFileError(f"{changed}: it refuses the settings {settings}. {remedy}") from None
    assert isinstance(kernel, Kernel)
    if not _agrees(kernel, points, values):
        raise ModelFileError(f"{changed}: it gives other values. {remedy}")
    return kernel
