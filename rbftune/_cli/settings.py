"""A tuner's arguments, from flags and a configuration file."""

import json
import re
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any

from pydantic import ValidationError

from rbftune._api import Tuner
from rbftune._base import SettingsError, listing, suggest
from rbftune._cli.failures import flatten
from rbftune._tuning.settings import FLAGS, flag_name

_CONFIG_BYTES = 2**25
_QUOTED = r""""[^"]*"|'[^']*'"""
_ATOM = re.compile(rf"{_QUOTED}|[^\s,\[\]]+")
_SETTING = re.compile(rf"\s*(\w+)\s*=((?:{_QUOTED}|[^=\"'])+?)(?:,(?=\s*\w+\s*=)|$)")
_SIGNS = {
    "sum": re.compile(r"(?<![=,\[])\+(?![\d.])"),
    "product": re.compile(r"\*"),
}  # no number's sign
_WORDS = {"true": True, "false": False, "null": None}


def gather(flags: Mapping[str, str | int | None], config: str | None) -> dict[str, Any]:
    """The checked arguments that the user gave. A flag replaces the file's whole entry."""
    given = {} if config is None else _read_config(config)
    given |= {name: value for name, value in flags.items() if value is not None}

    def source(name: str) -> str:
        return f"{config}: {name}" if flags.get(name) is None else flag_name(name)

    for name, value in given.items():
        try:
            if isinstance(value, str) and FLAGS[name].metavar == "PART":
                given[name] = parse_kernel(value) if name == "kernel" else parse_part(value)
            elif isinstance(value, str) and FLAGS[name].metavar == "VALUE":
                value = (
                    re.sub(r"^\s*(?=,)|(?<=,)\s*$", "null", value) if name == "limits" else value
                )
                rows = [parse_value(row) for row in value.split(";")]
                given[name] = rows if len(rows) > 1 else rows[0]
        except SettingsError as error:
            raise SettingsError(f"{source(name)}: {error}") from None
    try:
        tuner = Tuner(**given)
    except ValidationError as error:
        raise SettingsError(flatten(error, source)) from None
    # Columns stay as they were written, until the table is there to find them in.
    columns = [name for name in given if FLAGS[name].metavar == "COL,..."]
    return given | {name: [k for k in getattr(tuner, name) if k != ""] for name in columns}


def parse_kernel(text: str) -> dict[str, Any]:
    """Parts with `+`, `*` and parentheses between. A part's setting `on` chooses its columns."""
    kernel = (term := _parse_term(text)).pop("kernel")
    if term and kernel["name"] in (*_SIGNS, "on"):
        raise SettingsError(
            "The first term takes the tuner's epsilon and a weight of one. Leave out its "
            f"{listing(list(term))}, and use --epsilon."
        )
    return kernel | term


def _parse_term(text: str) -> dict[str, Any]:
    """A kernel, with any `epsilon` and `weight` that its first part has."""
    masked = re.sub(_QUOTED, lambda found: "0" * len(found[0]), text := text.strip())
    depths = list(accumulate((letter == "(") - (letter == ")") for letter in masked))
    for name, sign in _SIGNS.items():
        if cuts := [found.start() for found in sign.finditer(masked) if not depths[found.start()]]:
            ends = pairwise([-1, *cuts, len(text)])
            first, *rest = (_parse_term(text[start + 1 : end]) for start, end in ends)
            for each in rest if name == "product" else ():  # its weight may stand at any factor
                first |= {key: each.pop(key) for key in each.keys() & {"weight"}}
            return first | {"kernel": {"name": name, "terms": [{"kernel": first["kernel"]}, *rest]}}
    if text.startswith("(") and 0 in depths:
        end = depths.index(0)
        inner, part = _parse_term(text[1:end]), parse_part(text[end + 1 :])
        if part.keys() - {"name", "on", "epsilon", "weight"} or part.pop("name"):
            raise SettingsError(f"Cannot read {text!r}. After ) comes :on, :epsilon or :weight.")
        part |= inner.pop("kernel")
    else:
        inner, part = {}, parse_part(text)
    term = inner | {key: part.pop(key) for key in ("epsilon", "weight") if key in part}
    if "on" in part:
        part = {"name": "on", "columns": part.pop("on"), "kernel": part}
    return term | {"kernel": part}


def parse_part(text: str) -> dict[str, Any]:
    """`name`, or `name:setting=value,setting=value`."""
    name, _, rest = text.partition(":")
    part, rest = {"name": name.strip()}, rest.strip()
    while rest:
        if not (found := _SETTING.match(rest)):
            raise SettingsError(f"Cannot read {text!r}. Write name:setting=value,setting=value.")
        if found[1] in part:
            raise SettingsError(f"{found[1]} is given twice in {text!r}. Keep one.")
        part[found[1]], rest = parse_value(found[2]), rest[found.end() :]
    return part


def parse_value(text: str) -> Any:
    """A number, a word or a list. A list needs no brackets if it has a comma."""
    try:
        items = json.loads(f"[{_ATOM.sub(lambda found: json.dumps(_atom(found[0])), text)}]")
    except (ValueError, RecursionError):
        items = []
    if not items:
        raise SettingsError(f"Cannot read {text!r}. Write a number, a word, or a list: [1,2].")
    return items if len(items) > 1 else items[0]


def _atom(word: str) -> Any:
    if re.fullmatch(_QUOTED, word):
        return word[1:-1]
    for number in (int, float):
        with suppress(ValueError):
            return number(word)
    return _WORDS.get(word.lower(), word)


def _read_config(path: str) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            content = file.read(_CONFIG_BYTES + 1)
    except OSError as error:
        raise SettingsError(f"Cannot read {path}: {error.strerror}.") from error
    if len(content) > _CONFIG_BYTES:
        raise SettingsError(f"{path} is too large to be a tuner's settings.")
    kind = "TOML or JSON"
    try:
        text = content.decode(json.detect_encoding(content))  # PowerShell's `>` writes UTF-16
        kind = "JSON" if text.lstrip().startswith("{") else "TOML"
        settings = json.loads(text) if kind == "JSON" else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise SettingsError(f"{path} is not valid {kind}: {error}.") from None
    if kind == "JSON" and isinstance(settings.get("tuner"), dict):  # the output of --json
        settings = settings["tuner"]
    elif isinstance(settings.get("outputs"), list):
        raise SettingsError(
            f"{path}: Its outputs have separate models, so it holds no one tuner. Save the "
            '"tuner" of one of its "outputs" as a file, and tune that --target with it.'
        )
    for name in settings:
        if name not in Tuner.model_fields:
            raise SettingsError(
                f"{path}: A tuner has no setting {name!r}. {suggest(name, Tuner.model_fields)}"
            )
    return settings
