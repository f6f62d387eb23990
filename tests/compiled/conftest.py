from contextlib import contextmanager

import pytest

from rbftune._core import nodes
from rbftune._methods import surface
from rbftune._methods.patches import fits
from rbftune._methods.patches import surface as patch_surface


@pytest.fixture
def compiled(monkeypatch):
    """A context in which every problem counts as large."""

    @contextmanager
    def context():
        with monkeypatch.context() as patch:
            patch.setattr(nodes, "LARGE_ROWS", 0)
            patch.setattr(nodes, "LARGE_SIZE", 0)
            patch.setattr(surface, "COMPILED_FROM", 0)
            patch.setattr(patch_surface, "COMPILED_FROM", 0)
            patch.setattr(fits, "MOST_ROWS_KEPT", 0)
            yield

    return context
