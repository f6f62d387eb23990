"""The packages under plugins/ prove that the public names suffice."""

import ast
import importlib
from pathlib import Path

import pytest

import rbftune

ROOT = Path(__file__).parents[2]
SOURCES = sorted((ROOT / "plugins").glob("*/src/*/*.py"))


def test_they_use_public_names_only():
    assert SOURCES
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", ""), *(alias.name for alias in node.names)]
                assert "._" not in "." + ".".join(names), path
            elif isinstance(node, ast.Attribute):
                owner = ast.unparse(node.value)
                assert owner != "rbftune" or node.attr in rbftune.__all__, path
                assert owner in ("self", "super()") or not node.attr.startswith("_"), path


def test_the_comparison_of_schemes_ends_in_a_figure(tmp_path, monkeypatch, capsys):
    pytest.importorskip("rbftune_validation")
    pytest.importorskip("matplotlib").use("Agg")
    monkeypatch.syspath_prepend(ROOT / "examples")
    example = importlib.import_module("compare_validation")
    monkeypatch.setattr(example, "SIDE", 60)
    monkeypatch.setattr(example, "TRACKS", 3)
    monkeypatch.setattr("sys.argv", ["example", str(tmp_path / "figure.png")])
    example.main()
    estimated, true = map(float, capsys.readouterr().out.splitlines()[1].split()[-2:])
    assert estimated < true / 2  # leave-one-out flatters a survey along tracks
    assert (tmp_path / "figure.png").read_bytes().startswith(b"\x89PNG")
