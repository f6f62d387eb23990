"""A file names its parts and holds no code, so a few values vouch for what a name means."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pydantic import ValidationError

from rbftune._base import Array, ModelFileError, SettingsError
from rbftune._parts.part import Part
from rbftune._plugins.registry import resolve
from rbftune.kernels import Kernel

Probe = Callable[[Any], Array]  # from a part to its values


def probe_points(points: Array) -> Array:
    """Offsets between placed points: a ladder along a slanted line, and some of the model's."""
    slant = np.sqrt(np.arange(1, points.shape[1] + 1))
    ladder = np.outer(np.geomspace(0.01, 30, 16), slant / np.linalg.norm(slant))
    return np.vstack([ladder, points[:: -(-len(points) // 16)] - points[0]])


def probe_kernel(points: Array, kernel: Kernel) -> Array:
    with np.errstate(all="ignore"):
        return np.asarray(kernel.matrix(points, np.zeros_like(points[:1]))[:, 0], dtype=np.float64)


def _agree(found: Array, values: Array) -> bool:
    # Another machine's exp and log may differ in their last bits.
    slack = 1e-12 * np.quantile(np.abs(np.nan_to_num(values)), 0.75)
    return np.allclose(found, values, rtol=1e-9, atol=slack, equal_nan=True)


def describe(kind: str, part: Part, probe: Probe) -> dict[str, Any]:
    """Its entries in the header. Refuses one that those do not rebuild: it would not load."""
    settings = part.model_dump(mode="json", by_alias=True)
    try:
        sound = _agree(probe(resolve(kind, settings)), probe(part))
    except SettingsError:
        sound = True  # not registered here, but it may be where the file is opened
    except ValidationError as error:
        sound = _lacks_a_part(error)
    if not sound:
        raise SettingsError(
            f"The model cannot be saved: {settings} does not give back its {kind}. Make every "
            f"value that {type(part).__name__} uses a setting that survives JSON, or, if the "
            "class was defined again, fit the model again."
        )
    return {kind: settings, f"{kind}_module": type(part).__module__.partition(".")[0]}


def _lacks_a_part(error: ValidationError) -> bool:
    """Whether a term of a sum has a name that is not known here."""
    return "There is no kernel named" in str(error)


def find(kind: str, settings: dict[str, Any], module: str, probe: Probe, values: Array) -> Any:
    """The installed part, if it is still the function that the model was fitted with."""
    name = settings.get("name")
    changed = f"The {kind} {name!r} has changed since the model was saved"
    remedy = "Install the version of its plugin that made the model, or fit the model again."
    install = "Install it, or pass its class to rbftune.register."
    try:
        part = resolve(kind, settings)
    except SettingsError as error:
        raise ModelFileError(
            f"The model needs a missing plugin: the {kind} {name!r}, from the module {module!r}. "
            f"{install} ({error})"
        ) from None
    except ValidationError as error:
        if _lacks_a_part(error):
            cause = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise ModelFileError(f"The model needs a missing plugin. {install} ({cause})") from None
        raise ModelFileError(f"{changed}: it refuses the settings {settings}. {remedy}") from None
    if not _agree(probe(part), values):
        raise ModelFileError(f"{changed}: it gives other values. {remedy}")
    return part
