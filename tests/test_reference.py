"""docs/reference.md is what the docstrings say today."""

import runpy
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def test_the_reference_is_current():
    fresh = runpy.run_path(str(DOCS / "make_reference.py"))["page"]()
    kept = (DOCS / "reference.md").read_text(encoding="utf-8")
    assert kept.splitlines() == fresh.splitlines(), "Run: python docs/make_reference.py"
