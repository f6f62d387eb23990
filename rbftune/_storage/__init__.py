"""Model files. `container` has the bytes, `schema` the names, `fingerprint` the kernel."""

import os

import numpy as np
from pydantic import ValidationError

from rbftune._base import RELEASE
from rbftune._base.atomic import atomic_write
from rbftune._base.errors import ModelFileError, SettingsError
from rbftune._core.nodes import Nodes
from rbftune._core.system import System
from rbftune._data.frame import Frame
from rbftune._methods import METHODS
from rbftune._model.model import Model
from rbftune._storage import container, fingerprint, schema


def save(model: Model, path: str | os.PathLike[str]) -> None:
    surface, system = model._surface, model._surface.system
    nodes, kernel = system._nodes, system._kernel
    for role, count in (("inputs", model._frame.inputs), ("outputs", nodes.y.shape[1])):
        if (names := getattr(model, role)) is not None and len(names) != count:
            raise SettingsError(
                f"The model cannot be saved: it has {count} {role}, and {len(names)} names for "
                f"them. Set its {role} to one name for each, or to None."
            )
    method = next(name for name, each in METHODS.items() if type(surface) is each.surface)
    header = schema.Header(
        release=RELEASE,
        method=method,
        kernel=kernel.model_dump(mode="json", by_alias=True),
        kernel_module=type(kernel).__module__.partition(".")[0],
        degree=nodes.degree,
        ridge=system.ridge,
        coordinates="lonlat" if model._frame.lonlat else "cartesian",
        flat=model._flat,
        inputs=model.inputs,
        outputs=model.outputs,
        warnings=model.warnings,
    )
    probes = fingerprint.probe_points(system)
    fingerprint.require_findable(kernel, header.kernel, probes)
    arrays = {
        "points": nodes.points,
        "values": nodes.y,
        "noise": nodes.noise,
        "origin": model._frame.centre,
        "epsilon": np.asarray(system._epsilon, dtype=np.float64),
        "probe_points": probes,
        "probe_values": fingerprint.probe(kernel, probes),
        **{name: getattr(surface, each.field) for name, each in schema.SURFACES[method].items()},
    }
    if model._variance is not None:
        arrays["variance"] = model._variance
    with atomic_write(path, binary=True) as file:
        container.write(file, header.model_dump(), arrays)


def load(path: str | os.PathLike[str]) -> Model:
    """Open a model that `Model.save` wrote. The file holds data only, and none of it is run.

    Raises:
        ModelFileError: The file cannot be read, is not a model, is cut short, altered or from a
            newer release, or needs a plugin that is missing or has changed.
    """
    try:
        with open(os.fspath(path), "rb") as file:
            fields, arrays = container.read(file)
        try:
            header = schema.Header.model_validate(fields)
        except ValidationError:
            raise container.altered("its header does not describe a model") from None
        schema.check(header, arrays)
        return _assemble(header, arrays)
    except OSError as error:
        raise ModelFileError(f"Cannot read {path}: {error.strerror or error}.") from error
    except ModelFileError as error:
        raise ModelFileError(f"{path}: {error}") from None


def _assemble(header: schema.Header, arrays: container.Arrays) -> Model:
    kernel = fingerprint.find_kernel(
        header.kernel, header.kernel_module, arrays["probe_points"], arrays["probe_values"]
    )
    nodes = Nodes(arrays["points"], arrays["values"], arrays["noise"], header.degree)
    epsilon = arrays["epsilon"]
    system = System(nodes, kernel, epsilon if epsilon.ndim else float(epsilon), header.ridge)
    own = {each.field: arrays[name] for name, each in schema.SURFACES[header.method].items()}
    return Model(
        METHODS[header.method].surface(system, **own),
        Frame(arrays["origin"], header.coordinates == "lonlat"),
        arrays.get("variance"),
        flat=header.flat,
        inputs=header.inputs,
        outputs=header.outputs,
        warnings=header.warnings,
    )
