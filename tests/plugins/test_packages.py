"""The packages under plugins/ prove that the public names suffice."""

import ast
from pathlib import Path

import rbftune

SOURCES = sorted((Path(__file__).parents[2] / "plugins").glob("*/src/*/*.py"))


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
