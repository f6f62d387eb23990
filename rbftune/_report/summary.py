"""A result in words, for a terminal or a notebook. Plain ASCII, so that any console prints it."""

import textwrap
from collections.abc import Sequence
from html import escape

import numpy as np

from rbftune._base import Array, listing
from rbftune._base.wording import printable
from rbftune._data.crs import crs_name, parse_crs
from rbftune._parts.part import Part
from rbftune._report.kernel import kernel_rows, kernel_text
from rbftune._report.richer import richer_rows
from rbftune._report.words import numbers, part_text
from rbftune._tuning.outcome import Outcome
from rbftune._tuning.record import Record, loss_of
from rbftune._tuning.settings import TunerSettings

_TAILS = {-1: "no tail", 0: "constant tail", 1: "linear tail", 2: "quadratic tail"}


Rows = list[tuple[str, str]]
# Any other setting gets a row under its own name, unless it is a plain value at its default.
_IN_OWN_WORDS = {"kernel", "inverse", "cv", "search", "criterion", "epsilon", "degree"}
_IN_OWN_WORDS |= {"anisotropy", "coordinates", "method", "outliers", "calibration"}
_IN_OWN_WORDS |= {"transform", "warp", "drift", "categories", "similarity", "allowance"}
_IN_OWN_WORDS |= {
    "outputs",
    "limits",
    "gradient_lam",
    "ignored_gradients",
    "chosen_on",
    "kept",
    "crs",
}
_MOST_MODELS = 8


def as_text(rows: Rows) -> str:
    return "\n".join(
        textwrap.fill(
            printable(text), 100, initial_indent=f"{label:<14}", subsequent_indent=" " * 14
        )
        for label, text in rows
    )


def as_html(rows: Rows) -> str:
    cell = 'style="text-align: left; vertical-align: top"'
    lines = (f"<tr><th {cell}>{escape(a)}</th><td {cell}>{escape(b)}</td></tr>" for a, b in rows)
    return f"<table>{''.join(lines)}</table>"


def summary_rows(outcome: Outcome, notes: Sequence[str], warnings: Sequence[str]) -> Rows:
    rows, records = [("Data", _data(outcome))], outcome.records
    for record in records[:_MOST_MODELS]:
        rows += [("Output", listing(record.fit.names))] * (len(records) > 1) + _model_rows(record)
    if len(records) > 1:
        more = f"; {len(records) - _MOST_MODELS} more fits are not shown" * (
            len(records) > _MOST_MODELS
        )
        name = outcome.lead.settings.criterion.loss_name
        rows.append(("All outputs", f"CV error {outcome.score:.4g} {name}{more}"))
    return rows + [("Note", own) for own in notes] + [("Warning", own) for own in warnings]


def _model_rows(record: Record) -> Rows:
    tuner = record.settings
    rows = [
        ("Kernel", f"{kernel_text(tuner.kernel, part_text)}, {_tail(tuner)}"),
        *kernel_rows(record),
    ]
    rows += richer_rows(record)
    for name, value in tuner:
        plain = not isinstance(value, Part)
        if name not in _IN_OWN_WORDS and not (
            plain and value == type(tuner).model_fields[name].default
        ):
            rows.append((name.capitalize(), str(value) if plain else part_text(value)))
    if tuner.crs:
        rows.append(("CRS", crs_name(parse_crs(tuner.crs))))
    if tuner.limits != (None, None):
        ends = zip(("at least", "at most"), tuner.limits, strict=True)
        rows.append(
            ("Limits", listing([f"{word} {end:.9g}" for word, end in ends if end is not None]))
        )
    if np.any(noise := record.fit.noise_level()):
        rows.append(("Noise", f"{_by_output(record, noise, 3)} (standard deviation)"))
    rows += [("Method", record.fit.surface.describe()), ("Search", _search(record))]
    if record.sketch_choices:
        rows.append(("Sketches", _sketches(record)))
    rows.append(("CV error", _error(record)))
    if record.in_area is not None and not record.for_area:
        error = f"{loss_of(tuner, [record.in_area]):.3g} {tuner.criterion.loss_name}"
        rows.append(("Between rows", f"{error} expected over the area that they cover"))
    if tuner.allowance > 1:
        text = f"the CV error and std are raised {tuner.allowance:g}-fold"
        rows.append(("Allowance", f"{text}, since the parameters were tuned on these same rows"))
    if (test_error := Outcome((record,)).test_error) is not None:
        rows.append(("Test error", f"{test_error:.4g} rmse"))
    if tuner.calibration == "local":
        rows.append(("Error bars", "local: they follow the CV errors nearby, and across gaps"))
    if record.rivals:
        rows.append(("Compared with", _rivals(record)))
    return rows


def _by_output(record: Record, values: Array, digits: int = 4) -> str:
    if len(values) > _MOST_MODELS:
        return f"{values.min():.{digits}g} to {values.max():.{digits}g}"
    return numbers(values[0] if len(values) == 1 else values, digits)


def _tail(tuner: TunerSettings) -> str:
    return _TAILS.get(tuner.degree or 0, f"tail of degree {tuner.degree}")


def _rivals(record: Record) -> str:
    def verdict(ratio: float) -> str:
        if ratio >= 2:
            return f"{float(f'{ratio:.2g}'):,g} times the CV error"
        change = f"{abs(ratio - 1):.0%} {'higher' if ratio > 1 else 'lower'}"
        return "about the same CV error" if abs(ratio - 1) < 0.015 else f"CV error {change}"

    def name(own: TunerSettings) -> str:
        lacks = own.transform.is_identity and not record.settings.transform.is_identity
        return _model(own) + ", untransformed" * lacks

    text = "; ".join(f"{name(own)} ({verdict(ratio)})" for own, ratio in record.rivals[:4])
    if record.rivals[0].score < 0.985:
        text += ". A lower CV error can be luck, so the choice weighs other evidence too"
    return text


def _model(tuner: TunerSettings) -> str:
    shape = {"none": "", "axes": " per axis", "full": " rotated"}[tuner.anisotropy]
    tail = f" with a {_tail(tuner)}" if (tuner.degree or 0) > 0 else ""
    more = ", warped" * (tuner.warp != "none")
    more += f", {tuner.transform.name}" * (not tuner.transform.is_identity)
    return kernel_text(tuner.kernel, lambda leaf: leaf.name) + shape + tail + more


def _data(outcome: Outcome) -> str:
    data, fits = outcome.lead.data, outcome.fits
    text = f"{len(data.stand_in):,} rows"
    if (copies := len(data.rows) - len(data)) and len(outcome.records) == 1:
        text += f" ({len(data.stand_in) - copies:,} distinct)"
    if data.groups is not None:
        text += f" in {data.groups.max() + 1:,} groups"
    if count := len(outcome.suspects):
        text += f", {count:,} {treatment(outcome.lead)}"
    for word, names, count in (
        ("input", data.inputs, data.space.inputs),
        ("output", fits.outputs, fits.output_count),
    ):
        text += f"; {count} {word}{'s' * (count > 1)}" + (f": {', '.join(names)}" if names else "")
    return text


def treatment(record: Record) -> str:
    """Of its suspect rows."""
    return "confined" if record.settings.outliers == "confine" else "discounted"


def _search(record: Record) -> str:
    tuner, trials = record.settings, record.trials
    if not any(trial.parameters for trial in trials):
        return "nothing was left to tune"
    text = f"{part_text(tuner.search)}: {len(trials)} trials by {part_text(tuner.criterion)}"
    if failed := sum(trial.score is None for trial in trials):
        text += f", {failed} unsolvable"
    if record.sampled:
        text += ", scored on a sample of the data"
    if tuner.inverse.is_sparse:
        text += f". Trial scores are approximated by {part_text(tuner.inverse)}"
    elif trials[0].sketched:
        text += (
            f". Trial scores are sketched by {part_text(tuner.inverse)}: they only rank candidates"
        )
    return text


def _sketches(record: Record) -> str:
    choices = record.sketch_choices
    spreads = []
    for name in choices[0].parameters:
        low, middle, high = np.quantile([trial.parameters[name] for trial in choices], [0, 0.5, 1])
        spreads.append(f"{name} from {low:.4g} to {high:.4g} (median {middle:.4g})")
    return (
        f"the spread of {len(choices)} repeats: alone, they chose {', '.join(spreads) or 'alike'}"
    )


def _error(record: Record) -> str:
    tuner, data, name = record.settings, record.data, record.settings.criterion.loss_name
    where = "" if record.targets is None else " expected at the points given; at the rows,"
    if record.for_area:
        where = " expected over the area that the rows cover; at the rows,"
    text = f"{record.score:.4g} {name}{where} by {part_text(tuner.cv)}"
    if data.groups is not None:
        text += " over groups"
    if record.sketched:
        text += ", not sketched"
    spread = data.y.std(axis=0)
    if name != "rmse" or where or len(spread) > 1:
        rmse = np.sqrt(np.nanmean(record.errors**2, axis=0)) * tuner.allowance
        text += f"; rmse {_by_output(record, rmse)}"
    return f"{text}; the values' standard deviation is {_by_output(record, spread)}"
