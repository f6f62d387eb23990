"""Loading entry points one by one, so that a broken plugin harms only itself."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, field
from importlib.metadata import Distribution, EntryPoint, distributions
from reprlib import repr as brief
from typing import NamedTuple

import pluggy

from rbftune._base import suggest
from rbftune._parts.part import Part
from rbftune._plugins import hooks
from rbftune._plugins.hooks import KINDS, Kind
from rbftune._plugins.vetting import class_fault

_HOOKS = [kind.hook for kind in KINDS]


class Source(NamedTuple):
    """An entry point and the distribution that declares it. An unreadable one has no target."""

    package: str
    name: str
    target: str


@dataclass
class Plugin:
    """What one source gave: its sound classes, and a sentence for each thing that went wrong."""

    parts: list[tuple[Kind, type[Part]]] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    @contextmanager
    def guard(self, action: str) -> Iterator[None]:
        """Record a failure of the plugin's code, and keep its prints out of `--json` output."""
        try:
            with redirect_stdout(sys.stderr):
                yield
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # SystemExit too
            detail = " ".join(str(error).split()).rstrip(".")
            self.faults.append(f"{action} raised {type(error).__name__}: {detail}.")


def find_sources() -> list[Source]:
    """Every entry point in the group, also where two share a name."""
    found: dict[str, list[Source]] = {}
    for distribution in distributions():
        if sources := _declared_by(distribution):  # the first on the path hides the others
            found.setdefault(sources[0].package.lower().replace("_", "-"), sources)
    return sorted(source for sources in found.values() for source in sources)


def _declared_by(distribution: Distribution) -> list[Source]:
    """`importlib.metadata.entry_points` would let any package's damaged file stop them all."""
    try:
        if f"[{hooks.PROJECT}]" not in (distribution.read_text("entry_points.txt") or ""):
            return []
        package = distribution.metadata["Name"] or "an unnamed package"
    except Exception:
        return []
    try:
        points = distribution.entry_points.select(group=hooks.PROJECT)
    except Exception:
        return [Source(package, package, "")]
    return [Source(package, point.name, point.value) for point in points]


def is_importing(source: Source) -> bool:
    """Whether its module, or a package above it, has not finished running."""
    names = source.target.partition(":")[0].strip().split(".")
    modules = (sys.modules.get(".".join(names[: i + 1])) for i in range(len(names)))
    return any(getattr(getattr(m, "__spec__", None), "_initializing", False) for m in modules)


def load(source: Source) -> Plugin:
    if not source.target:
        return Plugin(faults=["Its entry_points.txt cannot be read. Install the package again."])
    plugin = Plugin()
    with plugin.guard(f"Loading {source.target}"):
        collect(EntryPoint(source.name, source.target, hooks.PROJECT).load(), plugin)
    return plugin


def collect(namespace: object, plugin: Plugin) -> None:
    """Call a namespace's hooks through a manager of its own."""
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks.specifications())  # type: ignore[arg-type]
    manager.register(namespace, "plugin")
    marked = [caller.name for caller in manager.get_hookcallers(namespace) or ()]
    for name in marked:
        # An optional hook may be one that a later release adds.
        optional = all(each.optionalhook for each in getattr(manager.hook, name).get_hookimpls())
        if name not in _HOOKS and not optional:
            plugin.faults.append(f"There is no hook named {name!r}. {suggest(name, _HOOKS)}")
    for name in dir(namespace):
        meant = name in _HOOKS or (
            name.startswith("rbftune_") and callable(getattr(namespace, name))
        )
        if meant and manager.parse_hookimpl_opts(namespace, name) is None:
            plugin.faults.append(f"{name} is never called. Decorate it with @rbftune.hookimpl.")
    if not marked and not plugin.faults:
        plugin.faults.append(
            "It has no hook. The entry point must name a module with a function marked "
            f"@rbftune.hookimpl and named one of: {', '.join(_HOOKS)}."
        )
    for kind in KINDS:
        if kind.hook in marked:
            with plugin.guard(kind.hook):
                for returned in getattr(manager.hook, kind.hook)() or [None]:  # pluggy drops None
                    _accept(returned, kind, plugin)


def _accept(returned: object, kind: Kind, plugin: Plugin) -> None:
    if not isinstance(returned, Iterable) or isinstance(returned, str | bytes | dict | Part):
        plugin.faults.append(f"{kind.hook} returned {brief(returned)}, not a list of classes.")
        return
    for part in returned:
        if fault := class_fault(part, kind):
            plugin.faults.append(f"In {kind.hook}: {fault}")
        else:
            plugin.parts.append((kind, part))
