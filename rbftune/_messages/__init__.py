"""Findings in words, and their way to `warnings.warn`."""

import inspect
import json
import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

from rbftune._base import Finding, TuningWarning, listing, name_rows
from rbftune._data import codes
from rbftune._messages.sentences import SENTENCES

_MOST_ALIKE = 3  # sentences that differ only in their output


def worded(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """With their sentences fixed, while it is known how the caller names rows."""
    return tuple(
        replace(own, code="text", figures={**own.figures, "text": _sentence(own)})
        for own in findings
    )


def _sentence(finding: Finding) -> str:
    words: dict[str, Any] = {}
    if finding.code != "text":
        words |= {"rows": name_rows(finding.rows), "all_rows": name_rows(finding.rows, 40)}
    if finding.mend:
        ((name, value),) = finding.mend.items()
        words["mend"] = f"{name}={value if isinstance(value, tuple) else json.dumps(value)}"
    for name, figure in finding.figures.items():
        words[name] = _listed(figure) if isinstance(figure, list) else figure
    if finding.code == "code":
        words["code"] = codes.spelled(words["code"])
    return SENTENCES[finding.code].format_map(words)


def _listed(items: list[Any]) -> str:
    return listing([f"{item:.6g}" if isinstance(item, float) else item for item in items])


def sentences(
    parts: Sequence[tuple[Sequence[str], Iterable[Finding]]], warns: bool
) -> tuple[str, ...]:
    """Each once, from the findings of several sets of outputs, with the outputs that it is for."""
    about: dict[str, list[str]] = {}
    every, alike = [name for names, _ in parts for name in names], dict[str, dict[str, str]]()
    for names, findings in parts:
        for own in worded(finding for finding in findings if finding.warns == warns):
            text, output = own.figures["text"], own.figures.get("output")
            about.setdefault(text, []).extend(every if output else names)
            if output:  # the same but for the name, and the figures in brackets
                alike.setdefault(re.sub(r"\(.*?\)", "", text.replace(output, "")), {})[text] = (
                    output
                )
    found = {
        text: text if {*names} == {*every} else f"For {listing([*dict.fromkeys(names)])}: {text}"
        for text, names in about.items()
    }
    for first, *others in ([*own.items()] for own in alike.values() if len(own) > _MOST_ALIKE):
        found[first[0]] += f" The same goes for {listing([name for _, name in others])}."
        found = {text: own for text, own in found.items() if text not in dict(others)}
    return tuple(found.values())


def issue(messages: Iterable[str]) -> None:
    """At the caller's own line."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "rbftune":
        level, frame = level + 1, frame.f_back
    for message in messages:
        warnings.warn(message, TuningWarning, stacklevel=level)
