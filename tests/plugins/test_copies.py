"""Each built-in part, copied into an outside package under another name, is its equal."""

import ast
import importlib
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from fields import scattered
from numpy.testing import assert_array_equal

import rbftune
from rbftune import Tuner
from rbftune._base import linalg
from rbftune._plugins import registry
from rbftune._plugins.hooks import KINDS

PACKAGE = Path(rbftune.__file__).parent
INTERFACES = "_base|_composite"  # which each package exports
X, Y = scattered(70, noise=0.03)
Y, NEW = np.exp(Y), scattered(9, seed=1)[0]
SETTINGS = {
    "on": {"kernel": "matern_c2", "columns": [1]},
    "product": {"terms": ["matern_c2", "gaussian"]},
    "tikhonov": {"lam": "auto"},
    "sera": {"ratio": 0.5},
    "vecchia": {"neighbors": 8},
    "naive": {"k": 3},
    "grid": {"count": 4},
    "shifted_power": {"edge": Y.min()},
}
PARTS = [*registry._built_in()]


def sources(kind):
    """Each file of parts, with its imports of the interface turned to the public module."""
    folder = kind.package.rpartition(".")[2]
    for path in (PACKAGE / folder).glob("_[a-z]*.py"):
        if path.stem not in (*INTERFACES.split("|"), "_differences", "_link"):
            text = path.read_text("utf-8")
            text = re.sub(rf"(rbftune\.\w+)\.({INTERFACES}) import", r"\1 import", text)
            text = text.replace(f"rbftune.{folder}._", f"outside.{folder}._")
            text = re.sub(r'(?m)^    name = .*?"(\w+)"', r'\g<0>\n    name = "my_\1"', text)
            yield f"{folder}/{path.name}", text


@pytest.fixture(scope="module")
def copies(tmp_path_factory):
    root, found = tmp_path_factory.mktemp("copies"), {}
    files = [(root / "outside" / name, text) for kind in KINDS for name, text in sources(kind)]
    for path, text in files:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
    sys.path.insert(0, str(root))
    for path, _ in files:
        module = importlib.import_module(f"outside.{path.parent.name}.{path.stem}")
        parts = (each for each in vars(module).values() if isinstance(each, type))
        found |= {each.name: each for each in parts if getattr(each, "name", "").startswith("my_")}
    yield found
    sys.path.remove(str(root))


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.argument)
def test_parts_import_public_names_only(kind):
    for name, text in sources(kind):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("rbftune"):
                assert "._" not in node.module, name
                assert {alias.name for alias in node.names} <= {*sys.modules[node.module].__all__}


@pytest.fixture
def outcome(monkeypatch):
    """The result or the refusal, and the work: a lost ability shows in more factorisations."""
    calls, cholesky = [], linalg.cholesky
    monkeypatch.setattr(linalg, "cholesky", lambda A: calls.append(len(A)) or cholesky(A))

    def run(tune):
        calls.clear()
        try:
            result = tune(X, Y)
        except rbftune.SettingsError as error:
            return [str(error).replace("my_", "")]
        model = result.model
        found = (
            model.predict(NEW, return_std=True),
            model.gradient(NEW),
            model.refit(2 * Y).predict(NEW),
        )
        return [[trial.score for trial in result.trials], result.errors, *found, [*calls]]

    return run


def with_part(kind, part):
    settings = {"regularizer": {"name": "tikhonov", "lam": 1e-3}, "anisotropy": "axes"}
    if part.name.endswith("periodic"):
        part = part.on(0) * rbftune.kernels.MaternC2()
    if part.name.endswith(("grid", "sum", "qr", "greedy")):
        settings["anisotropy"] = "none"
    if kind in ("inverse", "transform") and not part.name.endswith("sera"):
        settings["criterion"] = "likelihood"
    return settings | {kind: part}


@pytest.mark.parametrize(("kind", "name"), PARTS)
def test_a_copy_gives_the_same_result_for_the_same_work(kind, name, copies, outcome):
    own = registry.resolve(kind, {"name": name, **SETTINGS.get(name, {})})
    copy = copies[f"my_{name}"](**SETTINGS.get(name, {}))
    assert type(copy).__module__.startswith("outside.")
    for method in ("dense", "patches", "subset"):
        a, b = (outcome(Tuner(**with_part(kind, each), method=method).tune) for each in (own, copy))
        assert len(a) > 1 or (name in ("qr", "greedy") and method == "subset")
        for expected, found in zip(a, b, strict=True):
            assert_array_equal(found, expected)


@pytest.mark.parametrize("name", ["vecchia", "sera", "grid", "log", "era", "mae"])
def test_the_recipe_treats_a_copy_alike(name, copies, outcome):
    kind, settings = next(kind for kind, own in PARTS if own == name), SETTINGS.get(name, {})
    a, b = (
        outcome(lambda X, y, part=part: rbftune.tune(X, y, kernel="matern_c2", **{kind: part}))
        for part in ({"name": name, **settings}, copies[f"my_{name}"](**settings))
    )
    assert len(a) > 1
    for expected, found in zip(a, b, strict=True):
        assert_array_equal(found, expected)
