"""Tell a text file's encoding, or say what else the file is."""

import re
from functools import partial
from typing import IO

from charset_normalizer import from_bytes

from rbftune._base import DataError

# The first that shows most digits is taken: the library's own favourite can be
# cp1252 for short UTF-8, and its limit on mess refuses a column of accented labels.
_ENCODINGS = ["utf_8", "utf_32", "utf_16", "utf_16_le", "utf_16_be", "cp1252", "latin_1"]
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it to standard input",
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as .xlsx or CSV",
    b"PAR1\x15": "in Parquet format. Save it as CSV",
    b"\x89HDF": "in HDF5 or NetCDF format. Save the table as CSV or .npy",
    b"%PDF-": "a PDF. Save the table as CSV",
}


def encoding_of(file: IO[bytes], most: int, notes: list[str]) -> str:
    """Judged by the first `most` bytes, which is a multiple of four."""
    file.seek(0)
    head = file.read(most)
    for magic, what in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise DataError(f"The file is {what}.")
    if len(head) == most:  # end on a whole character
        head = head[: next((end for end in range(most, 0, -4) if head[end - 1] < 128), most)]
    matches = from_bytes(head, cp_isolation=_ENCODINGS, threshold=1e9, preemptive_behaviour=False)
    fitting = {name for match in matches for name in match.could_be_from_charset}
    encoding = min(fitting, key=partial(_rank, head[: 2**16])).replace("_", "-")
    if not encoding.startswith("utf"):
        notes.append(f"Read the text as {encoding}, as it is not UTF-8 (--encoding changes that).")
    return encoding


def _rank(start: bytes, name: str) -> tuple[int, int]:
    return -len(re.findall(r"[0-9][^\0]", start.decode(name, "replace"))), _ENCODINGS.index(name)
