"""Whether a class can stand for a name."""

import inspect
import re
import reprlib

from rbftune._base import listing
from rbftune._parts.part import Part
from rbftune._plugins.hooks import KINDS, Kind

_NAME = re.compile(r"\w[\w.-]*")  # nothing that `name:setting=value` would split


def kind_of(part: object) -> Kind | None:
    """The kind of a part's class, or None for anything else."""
    return next((k for k in KINDS if isinstance(part, type) and issubclass(part, k.base)), None)


def full_name(part: type) -> str:
    """What stays the same when a notebook cell or a module is run again."""
    return f"{part.__module__}.{part.__qualname__}"


def class_fault(part: object, kind: Kind | None = None) -> str | None:
    """Why this is not a usable class of part (of that kind), as a sentence."""
    if isinstance(part, Part):
        return f"The class {type(part).__name__} is needed here, not an object of it."
    actual = kind_of(part)
    if actual is None or not isinstance(part, type):
        bases = kind.base.__name__ if kind else ", ".join(k.base.__name__ for k in KINDS)
        return f"{reprlib.repr(part)} is not a subclass of {'' if kind else 'any of '}{bases}."
    assert issubclass(part, Part)
    who = part.__name__
    if kind is not None and not issubclass(part, kind.base):
        return f"{who} is a subclass of {actual.base.__name__}, so it belongs in {actual.hook}."
    if inspect.isabstract(part):
        return f"{who} is abstract. Define {listing(sorted(part.__abstractmethods__))}."
    if not hasattr(part, "name"):
        return f'{who} has no name. Add name = "..." to the class.'
    if "name" not in vars(part):
        return (
            f"{who} inherits the name {part.name!r}, so it would be saved and loaded as its "
            'parent. Add name = "..." to the class.'
        )
    if not isinstance(part.name, str) or not _NAME.fullmatch(part.name):
        return f"{who} has the name {part.name!r}. Use letters, digits and underscores."
    if part.model_rebuild(raise_errors=False) is False:
        return f"A setting of {who} has a type that is not defined. Import it in that module."
    return None
