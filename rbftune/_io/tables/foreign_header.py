"""A header whose delimiter is not that of the rows."""

import re

from rbftune._io.tables.cells import is_comment, is_number
from rbftune._io.tables.source import Record, Row, Sheet, trimmed

_PROSE = re.compile(r"://|^www\.|\w@\w|=|©|:$|^[A-Za-z]{6,}[.!?]$")
_ONE_WORD = re.compile(r"\S+( ?[(\[].*[)\]])?")  # perhaps with a unit


def recut(sample: list[Record], width: int, sheet: Sheet) -> list[Record]:
    """Cut the lines above the numbers by any delimiter that gives `width` names."""
    has_numbers = (any(map(is_number, row)) and not is_comment(row) for _, row in sample)
    start = next((i for i, found in enumerate(has_numbers) if found), 0)
    # Where some line is a header as it stands, prose that happens to fit must not displace it.
    headed = any(_fits(_names(row), width) for _, row in sample[:start])
    lead = []
    for line, row in sample[:start]:
        whole = sheet.delimiter == " " or len(trimmed(row)) == 1
        cuts = sheet.other_cuts(line) if whole and not _fits(_names(row), width) else {}
        for delimiter, cells in cuts.items():
            names = _names(cells)
            plain = delimiter != " " and all(map(_ONE_WORD.fullmatch, names))
            if _fits(names, width) and (plain or not headed):
                row = [f"#{names[0]}", *names[1:]] if is_comment(cells) else names
                break
        lead.append((line, row))
    return lead + sample[start:]


def is_prose(words: Row) -> bool:
    """Whether a comment has a link, an address, a setting or a sentence's marks. No name has."""
    return any(_PROSE.search(word.strip()) for word in words)


def _names(row: Row) -> Row:
    names = [cell.strip() for cell in trimmed(row)]
    if names and is_comment(names):
        first = names[0].lstrip("#%/ ")
        return first.split() if len(names) == 1 else [*filter(None, [first]), *names[1:]]
    return names


def _fits(names: Row, width: int) -> bool:
    dangling = any(name.endswith((",", ";", "|")) for name in names)
    return len(names) == width > 1 and not dangling and not any(map(is_number, names))
