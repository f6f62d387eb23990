"""What the numerics have to tell the user, as data. `rbftune._messages` puts it into words."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rbftune._base.types import Index


@dataclass(frozen=True, eq=False)
class Finding:
    code: str
    warns: bool  # whether the user should act on it. If not, it is a note.
    rows: Index  # the caller's
    figures: Mapping[str, Any]  # with `output`, its name, if it is about one of several
    mend: Mapping[str, Any]  # the setting that mends it, if one does


def note(code: str, rows: ArrayLike = (), /, **figures: Any) -> Finding:
    """Something that was decided for the user, and needs no action."""
    return Finding(code, False, np.asarray(rows, dtype=np.intp), figures, {})


def warning(
    code: str, rows: ArrayLike = (), /, mend: Mapping[str, Any] | None = None, **figures: Any
) -> Finding:
    """Something that the data cannot decide, and the user can."""
    return Finding(code, True, np.asarray(rows, dtype=np.intp), figures, mend or {})
