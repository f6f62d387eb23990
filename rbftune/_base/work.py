"""Running many tasks: on workers if asked, with a progress bar if the wait is long."""

import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from numbers import Integral
from typing import Any, Self, TypeVar

from rbftune._base.errors import SettingsError, WorkerError
from rbftune._base.wording import IN_SHELL, in_shell, spell

T = TypeVar("T")

_PATIENCE = 1.0  # seconds before a bar appears unasked


class Work:
    """One call's workers and progress bar. Use it as a context manager."""

    def __init__(self, n_jobs: int | None = 1, progress: bool | None = False) -> None:
        whole = isinstance(n_jobs, Integral) and not isinstance(n_jobs, bool)
        if n_jobs is not None and (not whole or n_jobs == 0):
            name = "--jobs" if IN_SHELL.get() else "n_jobs"
            raise SettingsError(
                f"{name} must be a number of workers, or -1 for one per core, not {n_jobs!r}."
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
        self._show_at = time.monotonic() + (_PATIENCE if progress is None else 0)
        self._bar: Any = None
        self._starting: Generator[None, None, None] | None = None
        self._label, self._done = "", 0
        self._total: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.stop()
        if self._starting is not None:
            _cancel(self._starting)

    def stage(self, label: str, total: int | None = None) -> None:
        """Start a step of `total` units, or of unknown length."""
        self._label, self._total, self._done = label, total, 0
        self.advance(0)

    def advance(self, units: int = 1) -> None:
        self._done += units
        if not self._wanted or time.monotonic() < self._show_at:
            return
        if self._bar is None:
            self._bar = _start_bar()
        tasks = self._bar.tasks
        if not tasks or (tasks[0].description, tasks[0].total) != (self._label, self._total):
            for task in tasks:
                self._bar.remove_task(task.id)
            self._bar.add_task(self._label, total=self._total)
        self._bar.update(self._bar.task_ids[0], completed=self._done)

    def start_workers(self) -> None:
        """Let the workers start up and import while this process does something else."""
        if self.workers > 1:
            self._starting = self._submit(_load, [()] * self.workers)

    def map(self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]) -> Iterator[T]:
        """The results in the tasks' order. Tasks are drawn lazily, so memory stays bounded."""
        if self.workers == 1:
            return (function(*task) for task in tasks)
        self._await_start()
        return _collect(self._submit(function, tasks))

    def _submit(
        self, function: Callable[..., T], tasks: Iterable[tuple[Any, ...]]
    ) -> Generator[T, None, None]:
        from joblib import Parallel, delayed

        pool = Parallel(self._n_jobs, return_as="generator", batch_size=1, max_nbytes=None)
        return pool(delayed(_run)(IN_SHELL.get(), function, task) for task in tasks)

    def _await_start(self) -> None:
        starting, self._starting = self._starting, None
        if starting is not None:
            list(_collect(starting))


def _run(shell: bool, function: Callable[..., T], task: tuple[Any, ...]) -> T:
    with in_shell(shell):
        return function(*task)


def _load() -> None:
    import scipy.optimize  # noqa: F401


def _collect(results: Generator[T, None, None]) -> Iterator[T]:
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it, with a warning)
            yield result
    except Exception as error:
        if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
            raise WorkerError(
                "A worker died or could not load its task, so there is no result. The usual "
                f"cause is a lack of memory: try again with fewer workers, or {spell(n_jobs=1)}."
            ) from error
        raise
    finally:
        _cancel(results)


def _cancel(results: Generator[Any, None, None]) -> None:
    """After an interrupt or an error, this stops the workers."""
    with warnings.catch_warnings(action="ignore"):
        results.close()


def _start_bar() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    console = Console(stderr=True)
    bar = Progress(
        "{task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=console.is_terminal or console.is_jupyter,
        redirect_stdout=False,
    )
    bar.start()
    return bar
