"""A fit as a model file's header and arrays, and back."""

import os
from functools import partial

import numpy as np
from pydantic import ValidationError

from rbftune._base import RELEASE, Array, ModelFileError, SettingsError, StrPath, atomic_write
from rbftune._core import Nodes
from rbftune._covariances.assembly import covariance_of, similarity_in, terms_in
from rbftune._data.columns import Columns
from rbftune._data.frame import Frame
from rbftune._data.warp import Warp
from rbftune._methods import METHODS
from rbftune._model.calibration import restore_calibration
from rbftune._model.fit import Fit
from rbftune._model.origin import restore_origin
from rbftune._storage import container, fingerprint, schema
from rbftune.transforms._base import Transform
from rbftune.transforms._link import Link


def write_fit(fit: Fit, path: StrPath) -> None:
    surface, nodes, kernel = fit.surface, fit.surface.nodes, fit.surface.covariance.kernel
    for role, count in (("inputs", fit.frame.inputs), ("outputs", fit.output_count)):
        if (names := getattr(fit, role)) is not None and len(names) != count:
            raise SettingsError(
                f"The model cannot be saved: it has {count} {role}, and {len(names)} names for "
                f"them. Set its {role} to one name for each, or to None."
            )
    covariance, frame = surface.covariance, fit.frame
    probes = fingerprint.probe_points(covariance.locate(covariance.place(nodes.points)))
    parts = fingerprint.describe("kernel", kernel, partial(fingerprint.probe_kernel, probes))
    arrays = {
        "points": nodes.points,
        "values": nodes.y,
        "noise": nodes.noise,
        "origin": frame.centre,
        "epsilon": np.asarray(covariance.epsilon, dtype=np.float64),
        "probe_points": probes,
        "probe_values": fingerprint.probe_kernel(probes, kernel),
        **{each.name: getattr(surface, name) for name, each in surface.stored().items()},
    }
    if fit.calibration is not None:
        arrays |= fit.calibration.arrays()
    if frame.axes < frame.inputs:
        arrays["similarity"] = np.array(similarity_in(covariance), dtype=float).reshape(-1, 2)
    if frame.warp is not None:
        arrays["warp"] = np.array([frame.warp.bends, frame.warp.low, frame.warp.high])
    if len(terms := terms_in(covariance)) > 1:
        arrays["sum_weights"] = np.array([weight for weight, _ in terms])
    if (link := fit.link) is not None:
        parts |= fingerprint.describe("transform", link.transform, partial(_probe, link.sample))
        arrays["transform_sample"] = link.sample
        arrays["transform_values"] = link.forward(link.sample)
        arrays["transform_variance"] = link.variance + np.zeros(fit.output_count)
    if fit.origin is not None:
        parts |= fit.origin.described(frame)
    header = schema.Header(
        release=RELEASE,
        method=surface.method,
        **parts,
        degree=nodes.trend.degree,
        ridge=surface.ridge,
        coordinates="lonlat" if frame.lonlat else "cartesian",
        flat=fit.flat,
        inputs=fit.inputs,
        outputs=fit.outputs,
        warnings=fit.warnings,
        drift=frame.columns.drift,
        labels=tuple(frame.columns.labels.items()),
    )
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
        return _assemble(header, arrays, schema.check(header, arrays))
    except OSError as error:
        raise ModelFileError(f"Cannot read {path}: {error.strerror or error}.") from error
    except ModelFileError as error:
        raise ModelFileError(f"{path}: {error}") from None


def _probe(sample: Array, transform: Transform) -> Array:
    return Link(transform, sample).forward(sample)


def _assemble(header: schema.Header, arrays: container.Arrays, columns: Columns) -> Fit:
    probe = partial(fingerprint.probe_kernel, arrays["probe_points"])
    kernel = fingerprint.find(
        "kernel", header.kernel, header.kernel_module, probe, arrays["probe_values"]
    )
    warp = Warp(*arrays["warp"]) if "warp" in arrays else None
    frame = Frame(arrays["origin"], header.coordinates == "lonlat", columns, warp)
    nodes = Nodes(arrays["points"], arrays["values"], arrays["noise"], frame.trend(header.degree))
    similarity = tuple(map(tuple, np.asarray(arrays.get("similarity", [])).tolist()))
    covariance = covariance_of(kernel, frame.outer(arrays["epsilon"]), similarity, frame)
    kind, link = METHODS[header.method].surface, None
    own = {name: arrays[each.name] for name, each in kind.stored().items()}
    surface = kind(nodes, covariance, header.ridge, **own)
    if fault := surface.fault():
        raise container.altered(fault)
    if header.transform is not None:
        sample, values = arrays["transform_sample"], arrays["transform_values"]
        found = header.transform, header.transform_module, partial(_probe, sample), values
        link = Link(fingerprint.find("transform", *found), sample, arrays["transform_variance"])
    calibration = restore_calibration(arrays)
    names = header.inputs, header.outputs
    origin = restore_origin(header.tuner, header.rows, frame, nodes) if header.rows else None
    return Fit(surface, frame, calibration, header.flat, *names, header.warnings, link, origin)
