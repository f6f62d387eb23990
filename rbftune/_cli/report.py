"""What `rbftune tune` prints."""

import json
from typing import Any

import numpy as np

from rbftune._api import Result
from rbftune._io.tables.training import TrainingTable
from rbftune._report import summary


def as_text(result: Result, table: TrainingTable, source: str) -> str:
    """The result's own summary, under what the reader did."""
    roles = {"groups": table.groups_name, "sigma": table.sigma_name}
    used = f"{source}: {len(table.X):,} rows used, {table.dropped:,} dropped"
    used += "".join(f"; {role}: {name}" for role, name in roles.items() if name)
    rows = [("File", used), *(("Note", note) for note in table.notes)]
    return f"{summary.as_text(rows)}\n{result}"


def as_json(result: Result, table: TrainingTable) -> str:
    report = {
        "n": len(table.X),
        "dropped": table.dropped,
        "inputs": table.input_names,
        "targets": table.target_names,
        "groups": table.groups_name,
        "sigma": table.sigma_name,
        "epsilon": _numbers(result.epsilon),
        "score": _numbers(result.score),
        "noise": _numbers(result.noise),
        "tuner": result.tuner.model_dump(mode="json", by_alias=True),
        "warnings": result.warnings,
        "notes": table.notes,
    }
    return json.dumps(report, indent=2)


def _numbers(values: Any) -> Any:
    """Plain numbers, with null for those that JSON cannot hold."""
    return np.where(np.isfinite(values), values, np.array(None)).tolist()
