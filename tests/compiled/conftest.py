from contextlib import contextmanager

import pytest

from rbftune._core import nodes
from rbftune._methods import sums
from rbftune._methods.patches import fits


@pytest.fixture
def compiled(monkeypatch):
    """A context in which every problem counts as large."""

    @contextmanager
    def context():
        with monkeypatch.context() as patch:
            patch.setattr(nodes, "LARGE_ROWS", 0)
            patch.setattr(nodes, "LARGE_SIZE", 0)
            patch.setattr(sums, "COMPILED_FROM", (0, 0))
            patch.setattr(fits, "MOST_ROWS_KEPT", 0)
            yield

    return context
