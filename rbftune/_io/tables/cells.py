"""What a single cell can be: a number, a missing value, or text."""

import re
import unicodedata

from rbftune._data.text import parse_angle

_MISSING = frozenset(
    {"", "-", "--", "–", "—", ".", "?", "*", "na", "n/a", "n.a.", "<na>", "nan", "-nan", "null"}
    | {"none", "#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"}
)
# A spreadsheet's errors in any language, such as #SPILL!, #¡VALOR! and #N/D.
_ERROR = re.compile(r"#[¡¿]?\w[\w/.]*[!?]|#\w/\w|#NV|#GETTING_DATA")
# The typographic minus, no-break and thin spaces, and the Swiss thousands mark, full-width marks.
TYPOGRAPHY = str.maketrans("\u2212\u00a0\u202f\u2009\u2019\uff0e\uff0d", "-   '.-")


def _pattern(decimal: str, thousands: str) -> str:
    grouped = "|".join(rf"[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in thousands + " '")
    exponent = r"(?:[eE][+-]?\d+|[dD][+-]\d+)?"  # D is Fortran's
    fraction = r"\.\d*" if decimal == "." else r",\d+"
    return rf"[+-]?(?:(?:\d+|{grouped})(?:{fraction})?|[{decimal}]\d+){exponent}"


SPELLING = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_NUMBER = re.compile("|".join(SPELLING.values()))


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    plain = _NUMBER.fullmatch(cell.translate(TYPOGRAPHY).strip()) is not None
    return plain or parse_angle(cell) is not None


def is_count(cell: str) -> bool:
    """Whether the cell is a bare whole number of a size that could count rows."""
    return cell.strip(" \t").isdecimal() and len(cell) < 16


def is_error(cell: str) -> bool:
    if cell.startswith("Err:"):  # LibreOffice's
        return cell[4:].isdecimal()
    return cell.isupper() and _ERROR.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    return (cell := cell.strip()).lower() in _MISSING or is_error(cell)


def is_word(cell: str) -> bool:
    return not (is_missing(cell) or is_number(cell))


def is_comment(row: list[str]) -> bool:
    first = row[0].lstrip()
    if first[:1] == "/" and first[1:2].isalnum():  # with numbers beside it, a path is a label
        return not any(map(is_number, row[1:]))
    return first.startswith(("#", "%", "/")) and not is_missing(first)


def name_key(name: str) -> str:
    """What is left of a name without letter case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", unicodedata.normalize("NFKC", name).casefold())


def shown(text: str) -> str:
    """Text from a file, short and safe to print."""
    text = text.strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
