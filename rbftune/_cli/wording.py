"""The library words its advice for Python. This turns it into flags."""

import json
import re
import shlex
from typing import IO, Any

from rbftune._tuning.settings import FLAGS, flag_name

_VALUE = r'"[^"]*"|\{[^{}]*\}|\[[^\[\]]*\]|\([^()]*\)'
_SETTING = re.compile(rf"(?<![^\s(])({'|'.join(FLAGS)})=({_VALUE})")
_NUMBER = r"(-?[\d.]*\d(?:e[-+]?\d+)?)"
_PHRASES = {
    r"n_jobs(?= must be a number)": "--jobs",
    r"(?<= )n_jobs=1\b": "--jobs 1",
    r"(?<= )at=(?=,)": "--at",
    r"call rbftune\.tune": "leave out --method and --no-auto",
    rf"remove the rows with {_NUMBER}": r"give --missing=\1 --drop-missing",
    rf"put NaN in place of {_NUMBER}": r"give --missing=\1",
    rf"\bX(?= has {_NUMBER}, a customary)": "An input",
    rf"\by(?= has {_NUMBER}, a customary)": "The target",
}


def for_shell(text: str) -> str:
    for phrase, instead in _PHRASES.items():
        text = re.sub(phrase, instead, text)
    return _SETTING.sub(_as_flag, text)


def _as_flag(found: re.Match[str]) -> str:
    name, text = found.groups()
    try:
        value = json.loads(f"[{text[1:-1].replace('None', 'null')}]" if text[0] == "(" else text)
    except ValueError:  # a user's own text
        return found[0]
    if isinstance(value, dict):
        own = ",".join(f"{key}={each}" for key, each in value.items() if key != "name")
        value = f"{value.get('name')}:{own}"
    if isinstance(value, list):
        value = shlex.quote(",".join("null" if each is None else str(each) for each in value))
    return f"{flag_name(name)} {value}"


class Worded:
    """A stream that words what is written to it for the shell."""

    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return self._stream.write(for_shell(text))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
