"""Numbers and parts as short text."""

from typing import Any

import numpy as np

from rbftune._base import Epsilon
from rbftune._parts.part import Part


def numbers(values: Epsilon, digits: int = 4) -> str:
    if np.ndim(values) == 0:
        return f"{values:.{digits}g}"
    return f"[{', '.join(numbers(value, digits) for value in np.asarray(values))}]"


def part_text(part: Part) -> str:
    settings = [
        f"{key}={_setting(value)}"
        for key, value in part.model_dump(exclude_none=True).items()
        if key != "name" and value != "auto" and not (isinstance(value, tuple) and len(value) > 6)
    ]
    return f"{part.name} ({', '.join(settings)})" if settings else part.name


def _setting(value: Any) -> str:
    if isinstance(value, dict) and all(isinstance(each, tuple) for each in value.values()):
        return " by ".join(f"{len(each)} {name}" for name, each in value.items())
    return f"{value:.4g}" if isinstance(value, float) else str(value)
