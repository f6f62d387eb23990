"""Refuse work that cannot fit in memory, before it allocates."""

from pathlib import Path

from rbftune._base.errors import TooLargeError
from rbftune._base.wording import IN_SHELL, spell

_NOT_WORTH_ASKING = 2**27
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """Free memory, or what is left under a container's limit if that is less."""
    import psutil

    free: int = psutil.virtual_memory().available
    for name in _CGROUP_LIMITS:
        try:
            limit = int(Path(name).read_text())
        except (OSError, ValueError):  # no such file, or "max"
            continue
        free = min(free, limit - psutil.Process().memory_info().rss)
    return max(free, 0)


def has_room(count: float) -> bool:
    """Whether `count` more float64 values fit."""
    return 8 * count <= _NOT_WORTH_ASKING or 8 * count <= available_bytes()


def require_doubles(count: float, purpose: str, remedy: str = "") -> None:
    """Raise `TooLargeError` unless `count` more float64 values fit."""
    if not has_room(count):
        automatic = "leave out --method and --no-auto" if IN_SHELL.get() else "call rbftune.tune"
        remedy = remedy or (
            f"Use {spell(method='patches')} (up to three inputs) or {spell(method='subset')}, "
            f"or {automatic}, which chooses for you."
        )
        raise TooLargeError(
            f"{purpose} needs {8 * count / 1e9:,.1f} GB of memory, "
            f"and {available_bytes() / 1e9:,.1f} GB is available. {remedy}"
        )
