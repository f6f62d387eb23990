import importlib
import sys
import textwrap

import pytest

from rbftune._plugins import registry


@pytest.fixture(autouse=True)
def _fresh_registry(monkeypatch):
    monkeypatch.setattr(registry, "REGISTRY", registry.Registry())


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay out a one-module distribution as pip would, for this process and its children."""
    site, names = tmp_path / "site", []
    site.mkdir()
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=";" if sys.platform == "win32" else ":")

    def install(name, source, entry_points=None):
        names.append(name)
        (site / f"{name}.py").write_text(textwrap.dedent(source), encoding="utf-8")
        info = site / f"{name}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[rbftune]\n{entry_points or f'{name} = {name}'}\n")
        importlib.invalidate_caches()

    yield install
    for name in names:
        sys.modules.pop(name, None)
