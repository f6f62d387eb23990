"""Fits as a model file's header and arrays, and back."""

import os
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from rbftune._base import (
    RELEASE,
    Array,
    ModelFileError,
    SettingsError,
    StrPath,
    atomic_write,
    note,
    warning,
)
from rbftune._core import Nodes, Slopes, stretch
from rbftune._covariances.assembly import covariance_of, similarity_in
from rbftune._data.columns import Columns
from rbftune._data.input_space import InputSpace
from rbftune._data.warp import Warp
from rbftune._methods import METHODS
from rbftune._methods.sloped import SlopedSurface
from rbftune._model.bumps import Bumps
from rbftune._model.calibration import restore_calibration
from rbftune._model.fit import Fit
from rbftune._model.fits import Fits
from rbftune._model.limits import Limits
from rbftune._model.training import restore_training
from rbftune._parts.part import Settings
from rbftune._storage import container, fingerprint, schema
from rbftune._storage.migration import migrated
from rbftune.transforms._base import Transform
from rbftune.transforms._link import Link


def write_fits(fits: Fits, path: StrPath) -> None:
    """Their findings must be worded."""
    container.require_replaceable(path)
    headers, arrays = [], dict[str, Any]()
    for k, (fit, places) in enumerate(zip(fits.parts, fits.places, strict=True)):
        header, own = _described(replace(fit, places=tuple(places.tolist())))
        headers.append(header.model_dump(exclude_defaults=True))
        arrays |= {f"{k}/{name}": array for name, array in own.items()}
    with atomic_write(path, binary=True) as file:
        container.write(file, {"release": RELEASE, "parts": headers}, arrays)


def _described(fit: Fit) -> tuple[schema.Header, container.Arrays]:
    surface, nodes, space = fit.surface, fit.surface.nodes, fit.space
    kernel, epsilon = (term := (covariance := surface.covariance).term()).kernel, term.epsilon
    probes = fingerprint.probe_points(stretch(nodes.positions, covariance.metric))
    parts = fingerprint.describe("kernel", kernel, partial(fingerprint.probe_kernel, probes))
    arrays = {
        "points": nodes.points,
        "values": nodes.y,
        "noise": nodes.noise,
        "origin": space.centre,
        "epsilon": np.asarray(epsilon, dtype=np.float64),
        "probe_points": probes,
        "probe_values": fingerprint.probe_kernel(probes, kernel),
        **{each.name: getattr(surface, name) for name, each in surface.stored().items()},
    }
    if fit.calibration is not None:
        arrays |= fit.calibration.arrays()
    if space.axes < space.inputs:
        arrays["similarity"] = np.array(similarity_in(covariance), dtype=float).reshape(-1, 2)
    if space.columns.dates:
        arrays["date_columns"] = np.array(space.columns.dates)
    if space.warp is not None:
        arrays["warp"] = np.array([space.warp.strengths, space.warp.low, space.warp.high])
    if (link := fit.link) is not None:
        parts |= fingerprint.describe("transform", link.transform, partial(_probe, link.sample))
        arrays["transform_sample"] = link.sample
        arrays["transform_values"] = link.forward(link.sample)
        arrays["transform_variance"] = link.variance + np.zeros(fit.output_count)
        parts["noise_share"] = link.noise_share
    if (slopes := nodes.slopes) is not None:
        arrays |= {f"slope_{name}": own for name, own in vars(slopes).items() if own is not None}
    if fit.bumps is not None:
        arrays |= fit.bumps.arrays()
    parts |= fit.training.described(space)
    header = schema.Header(
        method=surface.method,
        **parts,
        degree=nodes.trend.degree,
        ridge=surface.ridge,
        coordinates="lonlat" if space.lonlat else "cartesian",
        flat=fit.flat,
        inputs=fit.inputs,
        outputs=fit.outputs,
        places=fit.places,
        findings=tuple(
            schema.Said(text=own.figures["text"], warns=own.warns, output=own.figures.get("output"))
            for own in fit.findings
        ),
        limits=fit.limits,
        crs=space.crs,
        drift=space.columns.drift,
        labels=tuple(space.columns.labels.items()),
    )
    header.needs = schema.needs_of(arrays)
    return header, arrays


def read_fits(path: StrPath, tuner: type[Settings]) -> Fits:
    try:
        with open(os.fspath(path), "rb") as file:
            headers, arrays = _parts(*container.read(file))
        parts = [
            _assemble(header, own, schema.check(header, own), tuner)
            for header, own in zip(headers, arrays, strict=True)
        ]
        places = sorted(place for part in parts for place in part.places)
        kinds = [(part.inputs, part.space.columns, part.outputs is None) for part in parts]
        if not parts or places != [*range(len(places))] or kinds.count(kinds[0]) < len(kinds):
            raise container.altered("its parts do not make one model")
        return Fits(tuple(parts))
    except OSError as error:
        raise ModelFileError(f"Cannot read {path}: {error.strerror or error}.") from error
    except ModelFileError as error:
        raise ModelFileError(f"{path}: {error}") from None


def _parts(
    whole: dict[str, Any], arrays: container.Arrays
) -> tuple[list[schema.Header], list[container.Arrays]]:
    try:
        whole, arrays = migrated(whole, arrays)
        for part in whole["parts"]:
            schema.require_known(part.get("needs"))
        headers = [schema.Header.model_validate(part) for part in whole["parts"]]
        own: dict[str, dict[str, Any]] = {str(k): {} for k in range(len(headers))}
        for key, array in arrays.items():
            part, _, name = key.partition("/")
            own[part][name] = array
    except (ValidationError, LookupError, TypeError, AttributeError):
        raise container.altered("its header does not describe a model") from None
    return headers, [*own.values()]


def _probe(sample: Array, transform: Transform) -> Array:
    return Link(transform, sample).forward(sample)


def _assemble(
    header: schema.Header, arrays: container.Arrays, columns: Columns, tuner: type[Settings]
) -> Fit:
    probe = partial(fingerprint.probe_kernel, arrays["probe_points"])
    kernel = fingerprint.find(
        "kernel", header.kernel, header.kernel_module, probe, arrays["probe_values"]
    )
    warp = Warp(*arrays["warp"]) if "warp" in arrays else None
    space = InputSpace(arrays["origin"], header.coordinates == "lonlat", columns, warp, header.crs)
    nodes = Nodes(arrays["points"], arrays["values"], arrays["noise"], space.trend(header.degree))
    similarity = tuple(map(tuple, np.asarray(arrays.get("similarity", [])).tolist()))
    try:
        covariance = covariance_of(kernel, arrays["epsilon"], similarity, space)
    except SettingsError:
        raise container.altered("its kernel does not match its inputs") from None
    kind, link = METHODS[header.method].surface, None
    if "slopes" in header.needs:
        stored: Any = {each.name: arrays.get(f"slope_{each.name}") for each in fields(Slopes)}
        kind, nodes.slopes = SlopedSurface, Slopes(**stored)
    own = {name: arrays[each.name] for name, each in kind.stored().items()}
    surface = kind(nodes, covariance, header.ridge, **own)
    if fault := surface.fault():
        raise container.altered(fault)
    if header.transform is not None:
        sample, values = arrays["transform_sample"], arrays["transform_values"]
        found = header.transform, header.transform_module, partial(_probe, sample), values
        spread = arrays["transform_variance"], header.noise_share
        link = Link(fingerprint.find("transform", *found), sample, *spread)
    bumps = None
    if "bumps" in header.needs:
        bumps = Bumps(**{each.name: arrays[f"bump_{each.name}"] for each in fields(Bumps)})
    return Fit(
        surface=surface,
        space=space,
        calibration=restore_calibration(arrays),
        flat=header.flat,
        inputs=header.inputs,
        outputs=header.outputs,
        places=header.places,
        findings=tuple(
            (warning if own.warns else note)(
                "text", **own.model_dump(exclude={"warns"}, exclude_none=True)
            )
            for own in header.findings
        ),
        link=link,
        training=restore_training(header.tuner, tuner, header.rows, space, nodes),
        bumps=bumps,
        limits=Limits(*header.limits),
    )
