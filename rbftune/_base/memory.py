"""Refuse work that cannot fit in memory, before it allocates."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from rbftune._base.errors import TooLargeError

_NOT_WORTH_ASKING = 2**27
_OWN_GROUPS, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By controller, which has no name in version 2: the limit, the use, and the prefix of a statistic.
_GROUP_FILES = {
    "": ("memory.max", "memory.current", ""),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def available_bytes() -> int:
    """Free memory, or what is left under a container's or a batch job's limit if that is less."""
    import psutil

    return max(min([psutil.virtual_memory().available, *_left_in_groups()]), 0)


def _left_in_groups() -> Iterator[int]:
    """A limit may be set on the process's control group, or on any group above it."""
    lines = []
    with suppress(OSError):  # not Linux
        lines = _OWN_GROUPS.read_text(errors="surrogateescape").splitlines()
    for _, controller, own in (line.split(":", 2) for line in lines):
        if controller not in _GROUP_FILES:
            continue
        limit, used, prefix = _GROUP_FILES[controller]
        for group in (path := Path(own.lstrip("/")), *path.parents):
            folder = _GROUPS / controller / group
            with suppress(OSError, ValueError):  # no such file, or "max"
                left = int((folder / limit).read_text()) - int((folder / used).read_text())
                # Cached files count as used, but give way.
                yield left + _cached(folder / "memory.stat", prefix)


def _cached(statistics: Path, prefix: str) -> int:
    text = statistics.read_text() if statistics.exists() else ""
    return sum(map(int, re.findall(rf"^{prefix}(?:in)?active_file (\d+)", text, re.MULTILINE)))


def has_room(count: float) -> bool:
    """Whether `count` more float64 values fit."""
    return 8 * count <= _NOT_WORTH_ASKING or 8 * count <= available_bytes()


def require_doubles(count: float, purpose: str, remedy: str = "") -> None:
    """Raise `TooLargeError` unless `count` more float64 values fit."""
    if not has_room(count):
        remedy = remedy or (
            'Use method="patches" (up to three inputs) or method="subset", '
            "or call rbftune.tune, which chooses for you."
        )
        raise TooLargeError(
            f"{purpose} needs {8 * count / 1e9:,.1f} GB of memory, "
            f"and {available_bytes() / 1e9:,.1f} GB is available. {remedy}"
        )
