"""The numbers behind the figures, as Markdown tables."""

from itertools import pairwise

import numpy as np
from experiments import SPARSE, Array
from journal import Journal

_LOSSES = (2, 4, 10, 100)


def tabulate(choices: Journal, repeats: int, times: Journal, timed: int) -> str:
    experiment = choices.experiment
    keys = {
        "n": [str(problem.n) for problem, _ in experiment.settings],
        "ratio": [f"{ratio:g}" for _, ratio in experiment.settings],
    }

    def over_era(field: str) -> Array:
        return choices.sera(field, repeats) / choices.era(field)[:, None]

    epsilon, errors = over_era("epsilon"), over_era("test_error")
    warned = choices.sera("warned", repeats)
    inflation = choices.sera("search_score", repeats) / choices.sera("cv_error", repeats)
    quality = {
        "ERA's ε": choices.era("epsilon"),
        "median ε": np.median(choices.sera("epsilon", repeats), axis=1),
        "ε within 3× of ERA's": (np.maximum(epsilon, 1 / epsilon) <= 3).sum(axis=1),
        "median test error over ERA's": np.median(errors, axis=1),
        "worst": errors.max(axis=1),
        "test error under ERA's": (errors < 1).sum(axis=1),
        "sketched over exact score": np.median(inflation, axis=1),
        "warnings": warned.sum(axis=1),
    }
    parts = [
        f"Test {experiment.name}, repeats: {repeats}",
        markdown(keys | quality),
        warning_table(over_era("cv_error").ravel(), warned.ravel()),
    ]
    if timed:
        search, tune = (np.median(times.sera(field, timed), axis=1) for field in ("search", "tune"))
        speed = {
            "SERA, seconds to tune": tune,
            "literal ERA over SERA, search": times.era("literal") / search,
            "tuned ERA over SERA, search": times.era("search") / search,
            "tuned ERA over SERA, all of tune": times.era("tune") / tune,
        }
        parts.append(markdown(keys | speed))
    return "\n\n".join([*parts, _sparse_table(choices, times if timed else None)])


def _sparse_table(choices: Journal, times: Journal | None) -> str:
    sizes = np.array([problem.n for problem, _ in choices.experiment.settings])
    columns = {
        "n": sizes,
        "ERA's ε": choices.era("epsilon"),
        "Vecchia's ε": choices.era("epsilon", SPARSE),
        "test error over ERA's": choices.era("test_error", SPARSE) / choices.era("test_error"),
        "warned": choices.era("warned", SPARSE),
    }
    if times:
        columns["tuned ERA over Vecchia, all of tune"] = times.era("tune") / times.era(
            "tune", SPARSE
        )
    once = np.unique(sizes, return_index=True)[1]
    return markdown({title: column[once] for title, column in columns.items()})


def warning_table(losses: Array, warned: Array) -> str:
    """How many runs warned, by their exact CV error over that of the exact search's choice."""
    kind, count = np.digitize(losses, _LOSSES), len(_LOSSES) + 1
    spans = [f"{low} to {high}" for low, high in pairwise(_LOSSES)]
    return markdown(
        {
            "CV error over ERA's": [f"under {_LOSSES[0]}", *spans, f"over {_LOSSES[-1]}"],
            "runs": np.bincount(kind, minlength=count),
            "warnings": np.bincount(kind[warned], minlength=count),
        }
    )


def markdown(columns: dict) -> str:
    rows = [[_cell(value) for value in row] for row in zip(*columns.values(), strict=True)]
    return "\n".join(f"| {' | '.join(row)} |" for row in [columns, ["---"] * len(columns), *rows])


def _cell(value: object) -> str:
    return f"{float(f'{value:.3g}'):,g}" if isinstance(value, float) else str(value)
