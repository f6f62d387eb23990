"""Keep BLAS to one thread: faster on small matrices, and the same in every worker."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

from threadpoolctl import OpenBLASController, ThreadpoolController

_lock = threading.Lock()
_shared_limits: list[Any] = []


@cache
def _pools() -> tuple[Any, Any]:
    """The libraries whose limit binds only the thread that sets it, and the others."""
    blas = ThreadpoolController().select(user_api="blas")
    own = blas.select(internal_api="mkl", threading_layer="openmp")  # either of the two
    shared = [pool.filepath for pool in blas.lib_controllers if pool not in own.lib_controllers]
    return own, blas.select(filepath=shared)


@contextmanager
def one_thread(when: bool = True) -> Iterator[None]:
    if not when:
        yield
        return
    # The first thread in sets a limit that binds the whole process, and the last one out lifts it.
    with _lock:
        own, shared = _pools()
        _shared_limits.append(None if _shared_limits else shared.limit(limits=1))
        OpenBLASController.clear_controlling_thread()  # or only this thread could lift it
    try:
        with own.limit(limits=1) if len(own) else nullcontext():
            yield
    finally:
        with _lock:
            if (limit := _shared_limits.pop()) is not None:
                limit.restore_original_limits()
                OpenBLASController.clear_controlling_thread()
