"""Sobol indices (inputs, outputs) as a table, with the strongest input first."""

from collections.abc import Sequence

import numpy as np

from rbftune._base import Array
from rbftune._report.words import html_table, text_table


def as_text(first: Array, total: Array, inputs: Sequence[str], outputs: Sequence[str]) -> str:
    return text_table(_cells(first, total, inputs, outputs))


def as_html(first: Array, total: Array, inputs: Sequence[str], outputs: Sequence[str]) -> str:
    return html_table(_cells(first, total, inputs, outputs))


def _cells(
    first: Array, total: Array, inputs: Sequence[str], outputs: Sequence[str]
) -> list[list[str]]:
    ends = [f" ({name})" for name in outputs] if len(outputs) > 1 else [""]
    rows = [["input", *(kind + end for end in ends for kind in ("first", "total"))]]
    for k in np.argsort(-total.sum(axis=1), kind="stable"):
        rows.append([inputs[k], *(f"{own:.3f}" for own in np.c_[first[k], total[k]].ravel())])
    return rows
