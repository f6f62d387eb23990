"""`rbftune plugins`: every part with its settings, and every plugin that failed."""

import inspect
import json
import textwrap
from typing import Annotated, Any

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from rbftune._cli.flags import flag
from rbftune._plugins import registry
from rbftune._plugins.hooks import KINDS


def show_plugins(as_json: Annotated[bool, flag(None, "Print JSON.", "--json")] = False) -> None:
    """List the installed parts and their settings."""
    entries = sorted(registry.REGISTRY.entries(), key=lambda entry: KINDS.index(entry.kind))
    parts = [_describe(entry) for entry in entries]
    failures = [
        {"package": source.package, "plugin": source.name, "reason": reason}
        for source, reason in registry.REGISTRY.failures()
    ]
    if as_json:
        print(json.dumps({"parts": parts, "failures": failures}, indent=2))
        return
    rows = [("kind", "name", "package", "settings")]
    rows += [(p["kind"], p["name"], p["package"], _in_words(p["settings"])) for p in parts]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    for failure in failures:
        print(f"\nFailed: the plugin {failure['plugin']!r} of {failure['package']}")
        print(textwrap.indent(failure["reason"], "  "))


def _describe(entry: registry.Entry) -> dict[str, Any]:
    part = entry.part
    try:
        bare = part().model_dump(mode="json")  # a validator may fill in a default
    except Exception:
        bare = {}
    return {
        "kind": entry.kind.argument,
        "name": part.name,
        "package": entry.package,
        "summary": inspect.cleandoc(part.__doc__ or "").partition("\n")[0],
        "settings": {
            field.alias or name: {"required": True}
            if field.is_required()
            else {"required": False, "default": bare.get(name, _default(field))}
            for name, field in part.model_fields.items()
        },
    }


def _default(field: FieldInfo) -> Any:
    try:
        return to_jsonable_python(field.get_default(call_default_factory=True), fallback=repr)
    except Exception:  # a plugin's factory must not stop the listing
        return None


def _in_words(settings: dict[str, dict[str, Any]]) -> str:
    return ", ".join(
        f"{name} (required)" if about["required"] else f"{name}={json.dumps(about['default'])}"
        for name, about in settings.items()
    )
