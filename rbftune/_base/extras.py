"""Libraries that only some users install."""

from importlib import import_module
from typing import Any

from rbftune._base.errors import UnsupportedError


def from_geo(library: str, purpose: str) -> Any:
    """Import a library of the `geo` extra."""
    try:
        return import_module(library)
    except ImportError as error:
        raise UnsupportedError(
            f"{purpose} needs {library}, from the geo extra: pip install 'rbftune[geo]'"
        ) from error
