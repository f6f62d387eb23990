"""Tell a text file's encoding, or say what else the file is."""

import codecs
from typing import IO

from rbftune._base.errors import DataError

# UTF-32's little-endian mark starts with UTF-16's, so it goes first.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
    (codecs.BOM_UTF8,): "utf-8",
}
_OTHER_FORMATS = {
    b"\x1f\x8b": "compressed with gzip. Unpack it, or pipe it to standard input",
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as .xlsx or CSV",
    b"PAR1\x15": "in Parquet format. Save it as CSV",
    b"\x89HDF": "in HDF5 or NetCDF format. Save the table as CSV or .npy",
    b"%PDF-": "a PDF. Save the table as CSV",
}


def detect_encoding(file: IO[bytes], notes: list[str]) -> str:
    file.seek(0)
    head = file.read(4096)
    for magic, what in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise DataError(f"The file is {what}.")
    for marks, encoding in _MARKS.items():
        if head.startswith(marks):
            return encoding
    # In UTF-16, digits and separators leave every other byte zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if _decodes(file, "utf-8"):
        return "utf-8"
    encoding = "cp1252" if _decodes(file, "cp1252") else "latin-1"
    notes.append(f"Read the text as {encoding}, as it is not UTF-8 (--encoding changes that).")
    return encoding


def _decodes(file: IO[bytes], encoding: str) -> bool:
    file.seek(0)
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        while block := file.read(2**20):
            decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeError:
        return False
    return True
