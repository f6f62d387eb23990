"""A fit as a model file's header and arrays, and back."""

import os

import numpy as np
from pydantic import ValidationError

from rbftune._base import RELEASE, ModelFileError, SettingsError, StrPath, atomic_write
from rbftune._core import Nodes, Trend
from rbftune._covariances.stretched import Stretched
from rbftune._data.frame import Frame
from rbftune._methods import METHODS
from rbftune._model.calibration import restore_calibration
from rbftune._model.fit import Fit
from rbftune._storage import container, fingerprint, schema


def write_fit(fit: Fit, path: StrPath) -> None:
    surface, nodes, kernel = fit.surface, fit.surface.nodes, fit.surface.covariance.kernel
    for role, count in (("inputs", fit.frame.inputs), ("outputs", fit.output_count)):
        if (names := getattr(fit, role)) is not None and len(names) != count:
            raise SettingsError(
                f"The model cannot be saved: it has {count} {role}, and {len(names)} names for "
                f"them. Set its {role} to one name for each, or to None."
            )
    header = schema.Header(
        release=RELEASE,
        method=surface.method,
        kernel=kernel.model_dump(mode="json", by_alias=True),
        kernel_module=type(kernel).__module__.partition(".")[0],
        degree=nodes.trend.degree,
        ridge=surface.ridge,
        coordinates="lonlat" if fit.frame.lonlat else "cartesian",
        flat=fit.flat,
        inputs=fit.inputs,
        outputs=fit.outputs,
        warnings=fit.warnings,
    )
    probes = fingerprint.probe_points(surface.covariance.place(nodes.points))
    fingerprint.require_findable(kernel, header.kernel, probes)
    arrays = {
        "points": nodes.points,
        "values": nodes.y,
        "noise": nodes.noise,
        "origin": fit.frame.centre,
        "epsilon": np.asarray(surface.covariance.epsilon, dtype=np.float64),
        "probe_points": probes,
        "probe_values": fingerprint.probe(kernel, probes),
        **{each.name: getattr(surface, name) for name, each in surface.stored().items()},
    }
    if fit.calibration is not None:
        arrays |= fit.calibration.arrays()
    header.needs = schema.needs_of(arrays)
    with atomic_write(path, binary=True) as file:
        container.write(file, header.model_dump(exclude_defaults=True), arrays)


def read_fit(path: StrPath) -> Fit:
    try:
        with open(os.fspath(path), "rb") as file:
            fields, arrays = container.read(file)
        schema.require_known(fields.get("needs"))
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


def _assemble(header: schema.Header, arrays: container.Arrays) -> Fit:
    kernel = fingerprint.find_kernel(
        header.kernel, header.kernel_module, arrays["probe_points"], arrays["probe_values"]
    )
    points, epsilon, kind = arrays["points"], arrays["epsilon"], METHODS[header.method].surface
    nodes = Nodes(points, arrays["values"], arrays["noise"], Trend(header.degree, points.shape[1]))
    covariance = Stretched(kernel, epsilon if epsilon.ndim else float(epsilon))
    own = {name: arrays[each.name] for name, each in kind.stored().items()}
    surface = kind(nodes, covariance, header.ridge, **own)
    if fault := surface.fault():
        raise container.altered(fault)
    frame = Frame(arrays["origin"], header.coordinates == "lonlat")
    calibration = restore_calibration(arrays)
    names = header.inputs, header.outputs
    return Fit(surface, frame, calibration, header.flat, *names, header.warnings)
