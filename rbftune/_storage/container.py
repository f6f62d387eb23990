"""The bytes of a model file: a preamble, a JSON header, raw arrays and a checksum.

Not a zip of `.npy` files: that cannot tell a file that was cut short from one that was altered,
leaves some bytes unchecked, and can unpack to any size. docs/model-files.md gives the layout.
"""

import hashlib
import json
import math
import os
import struct
import zlib
from collections.abc import Mapping
from typing import IO, Any, Literal

import numpy as np
from numpy.typing import NDArray

from rbftune._base import ModelFileError, SettingsError, StrPath, require_doubles

VERSION = 3

# As in PNG, the line ends show whether a transfer took the file for text.
_MAGIC = b"\x89rbftune\r\n\x1a\n"
_SIGNATURE = _MAGIC[:8]
# Magic, version, file size, header size. Every later version must keep it, and its CRC.
_PREAMBLE = struct.Struct("<12sIQQ")
_START = _PREAMBLE.size + 4
_DIGEST = hashlib.sha256().digest_size
_TYPES = {"f": "<f8", "i": "<i8"}
_REMEDY = "Copy it again from its source, or save the model again."

Arrays = Mapping[str, NDArray[Any]]


def altered(validated: str) -> ModelFileError:
    return ModelFileError(f"The model file has been altered or damaged: {validated}. {_REMEDY}")


def require_replaceable(path: StrPath) -> None:
    """A model replaces only a model, so that a slip of the name cannot cost a table."""
    if os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as file:
            if file.read(len(_SIGNATURE)) not in (b"", _SIGNATURE):
                raise SettingsError(
                    f"{path} exists, and is not a model. Choose another name, or delete it first."
                )


def write(file: IO[bytes], header: Mapping[str, Any], arrays: Arrays) -> None:
    listed = []
    blocks: list[bytes] = []
    for name, array in arrays.items():
        # BLAS rounds differently on a transposed array, so the order is kept.
        by_column = array.ndim > 1 and np.isfortran(np.copy(array, order="K"))
        order: Literal["C", "F"] = "F" if by_column else "C"
        dtype = _TYPES[array.dtype.kind]
        listed.append({"name": name, "dtype": dtype, "shape": array.shape, "order": order})
        blocks.append(array.astype(dtype, copy=False).tobytes(order))
    text = json.dumps({**header, "arrays": listed}, allow_nan=False).encode("ascii")
    size = _START + len(text) + sum(map(len, blocks)) + _DIGEST
    preamble = _PREAMBLE.pack(_MAGIC, VERSION, size, len(text))
    digest = hashlib.sha256()
    for piece in (preamble, _crc(preamble), text, *blocks):
        digest.update(piece)
        file.write(piece)
    file.write(digest.digest())


def read(file: IO[bytes]) -> tuple[dict[str, Any], Arrays]:
    """The header and the arrays. No size is trusted until the file is seen to hold it."""
    size, header_size = _check_preamble(file)
    require_doubles(size / 4, "Opening the model", "Free some memory.")
    file.seek(0)
    content = memoryview(file.read(size))
    if hashlib.sha256(content[:-_DIGEST]).digest() != content[-_DIGEST:]:
        raise altered("its checksum does not match")
    body = content[_START:-_DIGEST]
    try:
        header = json.loads(bytes(body[:header_size]))
        return header, _unpack(header["arrays"], body[header_size:])
    except (ValueError, TypeError, KeyError, RecursionError):
        raise altered("its header does not describe its contents") from None


def _crc(preamble: bytes) -> bytes:
    return zlib.crc32(preamble).to_bytes(4, "little")


def _check_preamble(file: IO[bytes]) -> tuple[int, int]:
    start, actual = file.read(_START), file.seek(0, os.SEEK_END)
    if not _SIGNATURE.startswith(start[: len(_SIGNATURE)]):
        raise ModelFileError(
            "This is not an rbftune model file. Model.save and `rbftune tune --save` write one."
        )
    if len(start) < _START:
        raise ModelFileError(f"The model file is cut short: it has {actual} bytes. {_REMEDY}")
    preamble = start[: _PREAMBLE.size]
    _, version, size, header_size = _PREAMBLE.unpack(preamble)
    if _crc(preamble) != start[_PREAMBLE.size :] or version < 1:
        raise altered("its first bytes are wrong")
    if version > VERSION:
        raise ModelFileError(
            f"The model file is from a newer release of rbftune: it has format version {version}, "
            f"and this release reads up to {VERSION}. Upgrade rbftune."
        )
    if actual < size:
        raise ModelFileError(
            f"The model file is cut short: it has {actual:,} of {size:,} bytes. {_REMEDY}"
        )
    if actual > size:
        raise altered(f"it has {actual:,} bytes, not {size:,}")
    return size, header_size


def _unpack(listed: list[dict[str, Any]], data: memoryview) -> Arrays:
    arrays = {}
    for entry in listed:
        shape, dtype = entry["shape"], entry["dtype"]
        if dtype not in _TYPES.values() or not all(type(n) is int and n >= 0 for n in shape):
            raise ValueError
        if len(shape) > 3 or (size := 8 * math.prod(shape)) > len(data):
            raise ValueError
        stored = np.frombuffer(data[:size], dtype).reshape(shape, order=entry["order"])
        arrays[entry["name"]], data = stored.astype(stored.dtype.newbyteorder("=")), data[size:]
    if len(data):
        raise ValueError
    return arrays
