"""What a user can say about a file in place of the reader's own detection."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

from rbftune._base import SettingsError

DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_DECIMALS = {"point": ".", "comma": ","}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides, named as the command line's flags. `None` means: detect it."""

    skip: int = 0
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.skip < 0:
            raise SettingsError(f"--skip counts lines, so it cannot be {self.skip}.")
        if self.delimiter is not None:
            delimiter = (DELIMITERS | {"\\t": "\t"}).get(self.delimiter.lower(), self.delimiter)
            if len(delimiter) != 1 or delimiter in '"\r\n\0':
                raise SettingsError(
                    f"--delimiter takes one character or one of {', '.join(DELIMITERS)}, "
                    f"not {self.delimiter!r}."
                )
            object.__setattr__(self, "delimiter", delimiter)
        if self.decimal is not None:
            decimal = _DECIMALS.get(self.decimal.lower(), self.decimal)
            if decimal not in _DECIMALS.values():
                raise SettingsError(f"--decimal takes point or comma, not {self.decimal!r}.")
            object.__setattr__(self, "decimal", decimal)
        if self.encoding is not None:
            try:
                io.TextIOWrapper(io.BytesIO(), encoding=self.encoding)
            except (LookupError, ValueError):
                raise SettingsError(
                    f"--encoding {self.encoding!r} is unknown. Try utf-8, utf-16 or cp1252."
                ) from None


Selection = str | int | Sequence[str | int]  # columns, by name or number
