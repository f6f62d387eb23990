"""How loops are compiled: on first use, with a notice, and into numba's cache on disk."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event
from numba.extending import register_jitable

from rbftune._base.work import announce

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
# numba's cache notices a change in a loop's own file, and not in those of its helpers.
_VERSION = zlib.crc32(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))))


def loop(function: F) -> F:
    """For what Python calls."""
    function.__qualname__ += f"_{_VERSION:x}"
    try:
        return cast(F, njit(nogil=True, cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return cast(F, njit(nogil=True, **_OPTIONS)(function))


def helper(function: F) -> F:
    """For what loops call."""
    return register_jitable(**_OPTIONS)(function)


class _Notice(event.Listener):
    given = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.startswith(__package__) and not self.given:
            self.given = announce("rbftune is compiling its loops, which takes a few seconds once.")

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Notice())
