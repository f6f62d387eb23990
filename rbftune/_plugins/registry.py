"""Which class a name stands for."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import pluggy

from rbftune._exceptions import SettingsError
from rbftune._part import Part
from rbftune._plugins import builtin, hooks
from rbftune._wording import suggest


@cache
def _classes() -> dict[str, dict[str, type[Part]]]:
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(builtin)
    manager.load_setuptools_entrypoints(hooks.PROJECT)
    return {
        kind.argument: {
            part.name: part for found in getattr(manager.hook, kind.hook)() for part in found
        }
        for kind in hooks.KINDS
    }


def register(part: type[Part]) -> type[Part]:
    """Make a part's class known by its name in this process. It also works as a decorator."""
    kind = next(kind for kind in hooks.KINDS if issubclass(part, kind.base))
    _classes()[kind.argument][part.name] = part
    return part


def resolve(argument: str, given: Any) -> Part:
    """The part for a `Tuner` argument, given as an object, a name, or a dict with `name`."""
    base = next(kind.base for kind in hooks.KINDS if kind.argument == argument)
    if isinstance(given, base):
        return given
    settings = {"name": given} if isinstance(given, str) else given
    if not isinstance(settings, Mapping) or not isinstance(settings.get("name"), str):
        raise SettingsError(
            f"{argument} must be a {base.__name__} object, a name, or a dict with a 'name' key, "
            f"not {given!r}."
        )
    known = _classes()[argument]
    if (name := settings["name"]) not in known:
        raise SettingsError(f"There is no {argument} named {name!r}. {suggest(name, known)}")
    return known[name].model_validate(dict(settings))
