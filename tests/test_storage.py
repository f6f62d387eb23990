import dataclasses
import errno
import hashlib
import json
import os
import pickle
import struct
import tracemalloc
import zlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pydantic import Field

import rbftune
from rbftune import ModelFileError, Tuner
from rbftune._methods import METHODS
from rbftune._plugins import registry
from rbftune._storage import container

rng = np.random.default_rng(0)
X = rng.random((150, 2))
Y = np.column_stack([np.sin(4 * X[:, 0]) + X[:, 1], X[:, 0] * X[:, 1]])
NEW = rng.uniform(-0.2, 1.2, (40, 2))
SMOOTH = {"name": "tikhonov", "lam": 1e-3}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model"


def assert_same(loaded, model, points):
    for noise in (True, False):
        assert_array_equal(
            loaded.predict(points, return_std=True, include_noise=noise),
            model.predict(points, return_std=True, include_noise=noise),
        )
    assert_array_equal(loaded.gradient(points), model.gradient(points))
    for name in ("inputs", "outputs", "warnings"):
        assert getattr(loaded, name) == getattr(model, name)
    assert repr(loaded) == repr(model)


CASES = {
    "plain": ({}, X, Y[:, 0], None),
    "one input": ({}, X[:, :1], Y[:, :1], None),
    "axes": ({"epsilon": [2, 5], "kernel": "matern_c2_product"}, X, Y, None),
    "matrix": ({"epsilon": [[3, 1], [-1, 2]], "degree": 2}, np.asfortranarray(X + 5e6), Y, None),
    "lonlat": ({"epsilon": 0.05, "coordinates": "lonlat"}, 60 * X + [150, 0], Y, None),
    "sigma": ({"kernel": "thin_plate_spline"}, X, Y, 1 + X[:, 0]),
    "repeats": ({"degree": 0}, np.r_[X, X[:9]], np.r_[Y, Y[:9] + np.eye(9, 2)], None),
    "cut tail": ({"degree": 1}, X[:, [0, 0]], Y[:, 0], None),
    "constant": ({"degree": 0}, X, np.ones(150), None),
    "names": ({}, pd.DataFrame(X, columns=["öst", "北"]), pd.Series(Y[:, 0], name="z"), None),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("case", CASES)
def test_a_loaded_model_is_identical(path, method, case):
    settings, points, y, sigma = CASES[case]
    tuner = Tuner(**{"regularizer": SMOOTH, "epsilon": 3, "method": method} | settings)
    model = tuner.fit(points, y, sigma=sigma)
    model.save(path)
    low, span = np.min(points, axis=0), np.ptp(np.asarray(points), axis=0)
    assert_same(rbftune.load(path), model, np.asarray(low) + span * NEW[:, : len(span)])
    assert os.listdir(path.parent) == ["model"]


@pytest.mark.parametrize("regularizer", ["qr", "greedy"])
def test_dropped_centres(path, regularizer):
    model = Tuner(kernel="gaussian", regularizer=regularizer, epsilon=1).fit(X, Y[:, 0])
    assert model._fits.parts[0].surface.centre_rows.size < len(X)
    model.save(str(path))
    assert_same(rbftune.load(str(path)), model, NEW)


def test_a_model_without_a_standard_deviation(path):
    Tuner(epsilon=1).fit([[0.0]], [3.0]).save(path)
    assert rbftune.load(path).predict([0.0]) == pytest.approx(3)
    with pytest.raises(rbftune.UnsupportedError, match="no standard deviation"):
        rbftune.load(path).predict([0.0], return_std=True)


def test_the_format_covers_every_field_of_every_surface():
    """If this fails, a refactor has changed what a model holds. Map it to the stored names."""
    for method in METHODS.values():
        fields = {field.name for field in dataclasses.fields(method.surface)}
        assert fields == {"nodes", "covariance", "ridge", *method.surface.stored()}


def test_the_file_holds_no_factors(path):
    model = Tuner(epsilon=3).fit(X, Y[:, 0])
    model.predict(NEW, return_std=True)
    model.save(path)
    assert path.stat().st_size < 8 * 6 * len(X) + 3000


def test_a_failed_save_keeps_the_old_file(path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    Tuner(epsilon=2).fit(X, Y).save(path)
    old = path.read_bytes()
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        Tuner(epsilon=3).fit(X, Y).save(path)
    assert path.read_bytes() == old
    assert os.listdir(path.parent) == ["model"]


@pytest.fixture
def small(path):
    Tuner(epsilon=3, degree=0).fit(X[:4], Y[:4, 0]).save(path)
    return path.read_bytes()


def refusal(path, content):
    path.write_bytes(content)
    with pytest.raises(ModelFileError) as caught:
        rbftune.load(path)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value).removeprefix(str(path))


def test_every_truncation_is_called_so(path, small):
    for size in [*range(60), *range(60, len(small), 7), len(small) - 1]:
        assert "cut short" in refusal(path, small[:size])


def test_every_changed_byte_is_noticed(path, small):
    for place in [*range(60), *range(60, len(small), 7), len(small) - 1]:
        content = bytearray(small)
        content[place] ^= 2
        assert ("not an rbftune model" if place < 8 else "altered") in refusal(path, content)
    assert "altered" in refusal(path, small + b"\n")
    assert "altered" in refusal(path, small.replace(b"\r\n", b"\n"))


@pytest.mark.parametrize("content", [b"x,y\n1,2\n", b"PK\3\4" + bytes(99), pickle.dumps([1])])
def test_other_files(path, content):
    assert "not an rbftune model" in refusal(path, content)


def test_unreadable_paths(path):
    for unreadable in (path, path.parent):
        with pytest.raises(ModelFileError, match="Cannot read"):
            rbftune.load(unreadable)


def part(header):
    return header["parts"][0]


def rewritten(content, edit=lambda header: None, version=3, size=None):
    """The file with another header and valid checksums, built from the documented layout."""
    length = int.from_bytes(content[24:32], "little")
    header = json.loads(content[36 : 36 + length])
    edit(header)
    text, arrays = json.dumps(header).encode(), content[36 + length : -32]
    size = size or 36 + len(text) + len(arrays) + 32
    preamble = content[:12] + struct.pack("<IQQ", version, size, len(text))
    body = preamble + struct.pack("<I", zlib.crc32(preamble)) + text + arrays
    return body + hashlib.sha256(body).digest()


def test_the_layout_is_as_documented(small):
    assert rewritten(small) == small


def test_a_newer_version(path, small):
    assert "newer release" in refusal(path, rewritten(small, version=4))
    unknown = rewritten(small, lambda header: part(header).update(needs=["wavelets"]))
    assert "newer release of rbftune: it needs wavelets" in refusal(path, unknown)


def test_absurd_sizes_are_refused_before_allocating(path, small):
    tracemalloc.start()
    assert "cut short" in refusal(path, rewritten(small, size=2**62))
    for shape in ([10**8, 2], [2**70, 2**70], [0, 2**70], [-4, -2], [4.0, 2], "ab", None):
        content = rewritten(small, lambda header, s=shape: header["arrays"][0].update(shape=s))
        assert "altered" in refusal(path, content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


@pytest.mark.parametrize(
    "edit",
    [
        lambda header: part(header).update(degree=10**12),
        lambda header: part(header).update(degree=-1),
        lambda header: part(header).update(method="patches"),
        lambda header: part(header).update(coordinates="lonlat"),
        lambda header: part(header).update(inputs=["one"]),
        lambda header: part(header).update(ridge=-1),
        lambda header: part(header).pop("kernel"),
        lambda header: part(header).update(places=[1]),
        lambda header: header.update(parts=[]),
        lambda header: header["parts"].append(part(header)),
        lambda header: header.pop("arrays"),
        lambda header: header["arrays"].pop(),
        lambda header: header["arrays"][0].update(dtype="|O"),
        lambda header: header["arrays"][0].update(dtype="<i8"),
        lambda header: header["arrays"][0].update(shape=[2, 4]),
    ],
)
def test_a_header_that_does_not_fit(path, small, edit):
    assert "altered" in refusal(path, rewritten(small, edit))


@pytest.mark.parametrize(
    ("name", "value"),
    [("member_rows", 150), ("member_rows", -1), ("patch_starts", 1), ("coefficients", np.nan)],
)
def test_arrays_that_do_not_fit(path, name, value):
    Tuner(epsilon=3, method="patches").fit(X, Y).save(path)
    with path.open("rb") as file:
        header, arrays = container.read(file)
    arrays[f"0/{name}"][0] = value
    with path.open("wb") as file:
        container.write(file, header, arrays)
    assert "altered" in refusal(path, path.read_bytes())


def test_a_kernel_that_its_settings_do_not_rebuild_is_not_saved(path, monkeypatch):
    class Forgetful(rbftune.Kernel):
        name = "forgetful"
        rate: float = Field(1.0, exclude=True)

        def phi(self, t):
            return np.exp(-self.rate * t)

    monkeypatch.setattr(registry, "REGISTRY", registry.Registry())
    rbftune.register(Forgetful)
    with pytest.raises(rbftune.SettingsError, match="does not give back its kernel"):
        Tuner(kernel=Forgetful(rate=2), epsilon=3).fit(X, Y).save(path)
    assert not path.exists()


class Cauchy(rbftune.Kernel):
    name = "stored_cauchy"
    beta: float = 1.0

    def phi(self, t):
        return (1 + t * t) ** -self.beta


def test_a_plugin_kernel_that_is_missing_present_or_changed(path, monkeypatch):
    monkeypatch.setattr(registry, "REGISTRY", registry.Registry())
    model = Tuner(kernel=Cauchy(beta=1.5), regularizer=SMOOTH, epsilon=3).fit(X, Y[:, 0])
    model.save(path)
    assert "missing plugin: the kernel 'stored_cauchy'" in refusal(path, path.read_bytes())
    rbftune.register(Cauchy)
    assert_same(rbftune.load(path), model, NEW)
    monkeypatch.setattr(Cauchy, "phi", lambda self, t: (1 + t * t) ** -(self.beta + 1e-6))
    assert "'stored_cauchy' has changed" in refusal(path, path.read_bytes())


def test_settings_that_the_kernel_no_longer_takes(path, small):
    content = rewritten(small, lambda header: part(header)["kernel"].update(nu=2))
    assert "has changed" in refusal(path, content)
