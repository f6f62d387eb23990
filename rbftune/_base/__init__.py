"""What every layer uses: errors, types, wording, memory, workers, atomic files and LAPACK."""

from rbftune._base.atomic import StrPath, atomic_write, check_output
from rbftune._base.errors import (
    DataError,
    ModelFileError,
    NoSuchOutputError,
    RbfTuneError,
    SettingsError,
    TooLargeError,
    TuningWarning,
    UnsolvableError,
    UnsupportedError,
    WorkerError,
    explained,
    unsolvable,
)
from rbftune._base.extras import from_geo
from rbftune._base.findings import Finding, note, warning
from rbftune._base.memory import available_bytes, has_room, require_doubles
from rbftune._base.rows import bounds, chunks, extent, halved, sum_by
from rbftune._base.types import EPS, Array, Epsilon, Index, Mask
from rbftune._base.wording import listing, name_rows, printable, rows_as_lines, suggest
from rbftune._base.work import Work

RELEASE = "0.3.0"
