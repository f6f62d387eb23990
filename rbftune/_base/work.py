"""Running many tasks: on workers if asked, with a progress bar if the wait is long."""

import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import partial
from itertools import islice
from multiprocessing import parent_process
from numbers import Integral
from typing import Any, Self, TypeVar

from rbftune._base.errors import SettingsError, WorkerError

T = TypeVar("T")

_PATIENCE = 1.0  # seconds before a bar appears unasked
_open: list["Work"] = []


def announce(message: str) -> bool:
    """Tell of a wait from where no `Work` is at hand, unless progress was turned off."""
    wanted = parent_process() is None and not any(work.is_quiet for work in _open)
    if wanted:
        Work(progress=None).notify(message)
    return wanted


class Work:
    """One call's workers and progress bar. Use it as a context manager."""

    def __init__(self, n_jobs: int | None = 1, progress: bool | None = False) -> None:
        whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
        if n_jobs is not None and (not whole or n_jobs == 0):
            raise SettingsError(
                f"n_jobs must be a number of workers, or -1 for one per core, not {n_jobs!r}."
            )
        self._n_jobs = n_jobs
        # None defers to an enclosing joblib.parallel_config, which needs joblib to be loaded.
        if n_jobs == 1 or (n_jobs is None and "joblib" not in sys.modules):
            self.workers = 1
        else:
            from joblib import effective_n_jobs

            self.workers = max(1, int(effective_n_jobs(n_jobs)))
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self._wanted = watched if progress is None else bool(progress)
        self._may_notify = progress is None or bool(progress)
        self.is_quiet = not self._may_notify
        self._show_at = time.monotonic() + (_PATIENCE if progress is None else 0)
        self._bar: Any = None

    def __enter__(self) -> Self:
        _open.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        _open.remove(self)
        self._close_bar()

    def stage(self, label: str, total: int | None = None) -> None:
        """Start a step of `total` units, or of unknown length."""
        self._close_bar()
        if self._wanted and sys.stderr is not None:
            with warnings.catch_warnings(action="ignore"):  # that a notebook's bar is plain text
                from tqdm.auto import tqdm

            delay = max(0.0, self._show_at - time.monotonic())
            self._bar = tqdm(desc=label, total=total, unit="", delay=delay, leave=False, miniters=1)

    def notify(self, message: str) -> None:
        """Warn of a long wait, once, even where no bar shows, unless progress was turned off."""
        if self._may_notify and sys.stderr is not None:
            with suppress(OSError):
                print(message, file=sys.stderr, flush=True)
        self._may_notify = False

    def advance(self, units: int = 1) -> None:
        if self._bar is not None:
            self._bar.update(units)

    def _close_bar(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def map(
        self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], threads: bool = False
    ) -> Iterator[T]:
        """The results in the tasks' order. Tasks are drawn lazily, so memory stays bounded.

        Work that releases the GIL prefers `threads`, unless the user chose a joblib backend.
        """
        if self.workers == 1:
            return (function(*task) for task in tasks)
        return _collect(self._submit(function, tasks, threads))

    def _submit(
        self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]], threads: bool
    ) -> Generator[T, None, None]:
        from joblib import Parallel, delayed
        from joblib.parallel import get_active_backend

        calls = (delayed(function)(*task) for task in tasks)
        hint = {"prefer": "threads"} if threads else {}
        pool = partial(Parallel, self._n_jobs, batch_size=1, max_nbytes=None, **hint)
        if get_active_backend()[0].supports_return_generator:
            return pool(return_as="generator")(calls)
        return _in_rounds(pool(), calls, 8 * self.workers)


def _in_rounds(pool: Any, calls: Iterator[Any], size: int) -> Generator[Any, None, None]:
    """For a backend that returns all its results at once, as multiprocessing does."""
    with pool:
        while some := list(islice(calls, size)):
            yield from pool(some)


def _collect(results: Generator[T, None, None]) -> Iterator[T]:
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it, with a warning)
            yield result
    except Exception as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            raise WorkerError(
                "A worker died or could not load its task, so there is no result. The usual "
                "cause is a lack of memory: try again with fewer workers, or n_jobs=1."
            ) from error
        raise
    finally:
        _cancel(results)


def _cancel(results: Generator[Any, None, None]) -> None:
    """After an interrupt or an error, this stops the workers."""
    with warnings.catch_warnings(action="ignore"):
        results.close()
