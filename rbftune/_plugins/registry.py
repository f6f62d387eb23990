"""Which class a name stands for.

A built-in name is answered without loading any plugin. The first other name loads them all.
"""

from collections.abc import Mapping
from contextvars import ContextVar
from functools import cache
from typing import Any, NamedTuple, TypeVar

from rbftune._base import SettingsError, listing, suggest
from rbftune._parts.part import Part
from rbftune._plugins import loading
from rbftune._plugins.hooks import KINDS, PROJECT, Kind, built_in
from rbftune._plugins.loading import Plugin, Source
from rbftune._plugins.vetting import class_fault, full_name, kind_of

P = TypeVar("P", bound=type[Part])

_LOADING: ContextVar[tuple[Source, ...]] = ContextVar("loading", default=())


class Entry(NamedTuple):
    """A class, and the package that offers it or the module that registered it."""

    kind: Kind
    part: type[Part]
    package: str

    @property
    def key(self) -> tuple[str, str]:
        return self.kind.argument, self.part.name

    def __str__(self) -> str:
        return f"{full_name(self.part)} (from {self.package})"


class Failure(NamedTuple):
    source: Source
    reason: str


@cache
def _built_in() -> dict[tuple[str, str], Entry]:
    plugin = Plugin()
    loading.collect(built_in(), plugin)
    assert not plugin.faults, plugin.faults
    entries = (Entry(kind, part, PROJECT) for kind, part in plugin.parts)
    return {entry.key: entry for entry in entries}


class Registry:
    """The parts known to this process. It takes no lock, which could deadlock with an import."""

    def __init__(self) -> None:
        self._sources: list[Source] | None = None
        self._loaded: dict[Source, Plugin] = {}
        self._registered: dict[tuple[str, str], Entry] = {}

    def entries(self) -> list[Entry]:
        """Every part that can be asked for. A name that two plugins claim appears twice."""
        loaded = self._plugins().items()
        offered = (Entry(*each, source.package) for source, one in loaded for each in one.parts)
        # A class counts once, and one that was defined again replaces its former self.
        unique = {(e.key, full_name(e.part)): e for e in (*offered, *self._registered.values())}
        own = [e for e in unique.values() if e.key not in _built_in()]
        return [*_built_in().values(), *own]

    def claims(self, kind: Kind, name: str) -> list[Entry]:
        if own := _built_in().get(key := (kind.argument, name)):
            return [own]
        return [entry for entry in self.entries() if entry.key == key]

    def failures(self) -> list[Failure]:
        """What went wrong in each plugin, names that are taken included."""
        failures = []
        for source, plugin in self._plugins().items():
            failures += [Failure(source, fault) for fault in plugin.faults]
            for kind, part in plugin.parts:
                if rivals := self.rivals(kind, part):
                    failures.append(Failure(source, _taken(kind, part, rivals)))
        return failures

    def rivals(self, kind: Kind, part: type[Part]) -> list[Entry]:
        """The other classes that go by this one's name."""
        return [e for e in self.claims(kind, part.name) if full_name(e.part) != full_name(part)]

    def add(self, kind: Kind, part: type[Part]) -> None:
        if rivals := self.rivals(kind, part):
            raise SettingsError(_taken(kind, part, rivals))
        if all(entry.part is not part for entry in self.claims(kind, part.name)):
            self._registered[kind.argument, part.name] = Entry(kind, part, part.__module__)

    def rescan(self) -> None:
        """Notice packages that were installed since the last look, as from a notebook."""
        self._sources = None

    def _plugins(self) -> dict[Source, Plugin]:
        if (sources := self._sources) is None:
            sources = self._sources = loading.find_sources()
        for source in sources:
            if source in self._loaded or source in _LOADING.get():
                continue
            token = _LOADING.set((*_LOADING.get(), source))  # a plugin may look up a name itself
            try:
                plugin = loading.load(source)
            finally:
                _LOADING.reset(token)
            # Asked from inside its own import, a module has not defined its hooks yet.
            if not loading.is_importing(source):
                self._loaded[source] = plugin
        return {source: self._loaded[source] for source in sources if source in self._loaded}


REGISTRY = Registry()


def register(part: P) -> P:
    """Make a part's class known by its name in this process. It also works as a decorator.

    A class that is defined again, as when a notebook cell is run twice, replaces its former self.

    Raises:
        SettingsError: If the class is not a complete part, or another class has its name.
    """
    if fault := class_fault(part):
        raise SettingsError(fault)
    kind = kind_of(part)
    assert kind is not None
    REGISTRY.add(kind, part)
    return part


def resolve(argument: str, given: Any) -> Part:
    """The part for a `Tuner` argument, given as an object, a name, or a dict with `name`."""
    kind = next(kind for kind in KINDS if kind.argument == argument)
    if isinstance(given, kind.base):
        _require_own_name(kind, type(given))
        return given
    settings = {"name": given} if isinstance(given, str) else given
    for sign, name in (("*", "product"), ("+", "sum")):
        if isinstance(given, str) and argument == "kernel" and sign in given:
            settings = {"name": name, "terms": [each.strip() for each in given.split(sign)]}
    if not isinstance(settings, Mapping) or not isinstance(settings.get("name"), str):
        hint = f" Call the class: {given.__name__}()." if kind_of(given) is kind else ""
        raise SettingsError(
            f"{argument} must be a {kind.base.__name__} object, a name, or a dict with a 'name' "
            f"key, not {given!r}.{hint}"
        )
    entry = _look_up(kind, settings["name"])
    try:
        return entry.part.model_validate(dict(settings))
    except ValueError:
        raise
    except Exception as error:  # pydantic passes on whatever else a validator raises
        raise SettingsError(f"{entry} failed on the settings {given!r}: {error!r}.") from error


def _require_own_name(kind: Kind, part: type[Part]) -> None:
    """Refuse an object that would come back from a file as something else."""
    if fault := class_fault(part, kind):
        raise SettingsError(fault)
    claims = REGISTRY.claims(kind, part.name)
    if claims and all(full_name(entry.part) != full_name(part) for entry in claims):
        raise SettingsError(_taken(kind, part, claims))


def _look_up(kind: Kind, name: str) -> Entry:
    if not (claims := REGISTRY.claims(kind, name)):
        REGISTRY.rescan()
        claims = REGISTRY.claims(kind, name)
    if not claims:
        raise SettingsError(_unknown(kind, name))
    if len(claims) > 1:
        raise SettingsError(
            f"The {kind.argument} name {name!r} is claimed by {listing(claims)}. "
            "Uninstall all but one, or pass an object in place of the name."
        )
    return claims[0]


def _taken(kind: Kind, part: type[Part], rivals: list[Entry]) -> str:
    return (
        f"The {kind.argument} name {part.name!r} is taken by {listing(rivals)}. "
        f"Give {part.__name__} another name."
    )


def _unknown(kind: Kind, name: str) -> str:
    entries = REGISTRY.entries()
    names = {entry.part.name for entry in entries if entry.kind is kind}
    sentences = [f"There is no {kind.argument} named {name!r}.", suggest(name, names)]
    if others := [e.kind.argument for e in entries if e.part.name == name]:
        sentences.append(f"{name!r} is a choice for {listing(others)}.")
    else:
        sentences.append("Any other needs its plugin installed, or a call of rbftune.register.")
    sentences += [
        f"The plugin {source.name!r} of {source.package} failed: {reason}"
        for source, reason in REGISTRY.failures()
    ]
    return " ".join(sentences)
