"""Several records as one table."""

import textwrap
from collections.abc import Hashable, Sequence
from html import escape
from typing import Any, NamedTuple

from rbftune._base.wording import printable
from rbftune._report.words import html_table, numbers, part_text, text_table
from rbftune._tuning.outcome import Outcome
from rbftune._tuning.record import Record

_DIGITS = {"epsilon": 4, "score": 3, "test_error": 3, "condition": 2, "rank": 12, "seconds": 2}


class Entry(NamedTuple):
    """One tuner's outcome, or why it has none."""

    label: Hashable
    seconds: float
    outcome: Outcome | None = None
    warnings: tuple[str, ...] = ()  # or the reason

    @property
    def record(self) -> Record | None:
        """Where one speaks for all the outputs."""
        return self.outcome.lead if self.outcome and self.outcome.fits.shares_parameters else None


def as_row(entry: Entry) -> dict[str, Any]:
    row = {"label": entry.label, **dict.fromkeys(_DIGITS), "seconds": entry.seconds}
    if (outcome := entry.outcome) is not None:
        row |= {"score": outcome.score, "test_error": outcome.test_error}
    if (own := entry.record) is not None:
        row |= {"epsilon": own.epsilon, "condition": own.best.condition, "rank": own.best.rank}
    return row | {"warnings": entry.warnings}


def as_text(entries: Sequence[Entry]) -> str:
    notes = [textwrap.fill(printable(n), 100, subsequent_indent="  ") for n in _notes(entries)]
    return "\n".join([text_table(_cells(entries)), "", *notes]).rstrip()


def as_html(entries: Sequence[Entry]) -> str:
    return html_table(_cells(entries)) + "".join(f"<p>{escape(n)}</p>" for n in _notes(entries))


def _cells(entries: Sequence[Entry]) -> list[list[str]]:
    rows = [as_row(entry) for entry in entries]
    shown = [key for key in _DIGITS if key == "score" or any(r[key] is not None for r in rows)]

    def cell(row: dict[str, Any], key: str) -> str:
        if row[key] is None:
            return "failed" if key == "score" else "-"
        return numbers(row[key], _DIGITS[key])

    header = ["label", *(key.replace("_", " ") for key in shown)]
    return [header, *([str(row["label"]), *(cell(row, key) for key in shown)] for row in rows)]


def measures(entries: Sequence[Entry]) -> dict[str, list[str]]:
    """What the scores are, and which labels have each kind."""
    found: dict[str, list[str]] = {}
    for label, _, outcome, _ in entries:
        if outcome is not None:
            own, out = outcome.lead.settings, len(outcome.suspects)
            kind = f"{own.criterion.loss_name} by {part_text(own.cv)}"
            kind += f" without {out} suspect" if out else ""
            found.setdefault(kind, []).append(str(label))
    return found


def _notes(entries: Sequence[Entry]) -> list[str]:
    kinds, notes = measures(entries), []
    if len(kinds) == 1:
        notes.append(f"The score is the {next(iter(kinds))}.")
    elif kinds:
        each = "; ".join(f"{kind} for {', '.join(labels)}" for kind, labels in kinds.items())
        notes.append(f"The scores are of different kinds: {each}.")
    for label, _, outcome, warnings in entries:
        notes += [f"{label}{'' if outcome else ' failed'}: {warning}" for warning in warnings]
    return notes
