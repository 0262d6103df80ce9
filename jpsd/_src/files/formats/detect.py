"""Open a file, unpack it, and hand it to the reader that its first bytes call for."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jpsd._src.files import limits
from jpsd._src.files.formats.excel import read_excel
from jpsd._src.files.formats.hdf5 import is_hdf5, read_hdf5
from jpsd._src.files.formats.matlab import read_matlab
from jpsd._src.files.formats.npy import read_npy, read_npz
from jpsd._src.files.formats.text import read_text
from jpsd._src.files.formats.wav import read_wav
from jpsd._src.files.table import ReadOptions, Table, listed, quoted

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook; save it as plain .xlsx or CSV",
    rb"fLaC|OggS|ID3[\x02-\x04]": "compressed audio; convert it to WAV",
    rb"PAR1[\x00\x15]": "a Parquet file; save it as CSV",
    rb"CDF[\x01\x02\x05]": "a classic netCDF file; save it as netCDF-4 or CSV",
    rb"\x80[\x02-\x05]": "a pickle, which could run code; save it as .npy or CSV",
    rb"%PDF-": "a PDF; save the numbers as CSV",
    rb"(?s).{257}ustar": "a tar archive; unpack it first",
}


def read_table(source: str, options: ReadOptions) -> Table:
    """Read a path, or standard input for "-". The content decides the format."""
    data = _unpack(_load(source))
    if not data:
        raise ValueError("it is empty")
    if data.startswith(b"PK\x03\x04"):
        return _read_zip(data, options)
    return _read_plain(data, source, options)


def _load(source: str) -> bytes:
    if source == "-":
        data = sys.stdin.buffer.read(limits.MAX_BYTES + 1)
    else:
        path = Path(source)
        if path.is_dir():
            raise ValueError(f"it is a folder; name the files in it, as in {path / '*.csv'}")
        limits.check_bytes(path.stat().st_size, "holds")
        with path.open("rb") as file:
            data = file.read(limits.MAX_BYTES + 1)  # a pipe has no size
    limits.check_bytes(len(data), "holds")
    return data


def _unpack(data: bytes) -> bytes:
    for signature, opener in _COMPRESSED.items():
        if re.match(signature, data):
            with limits.reading("compressed file"), opener(io.BytesIO(data)) as file:
                unpacked = file.read(limits.MAX_BYTES + 1)
            limits.check_bytes(len(unpacked))
            return unpacked
    return data


def _read_zip(data: bytes, options: ReadOptions) -> Table:
    with limits.reading("zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    # zipfile stops at a member's declared size, and deflate, unlike bzip2 and LZMA, is unpacked
    # a piece at a time, so the declared sizes bound the work.
    members = archive.infolist()
    limits.check_bytes(sum(member.file_size for member in members))
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise ValueError("it is a zip archive with an unusual compression; unpack it first")
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith("__MACOSX")]
    if "[Content_Types].xml" in names:
        return read_excel(data, options)
    if "mimetype" in names:
        raise ValueError("it is an OpenDocument file; save it as .xlsx or CSV")
    if names and all(name.endswith(".npy") for name in names):
        return read_npz(archive, options)
    if len(names) != 1:
        inside = listed([quoted(name) for name in names], 3)
        raise ValueError(f"it is an archive of {len(names)} files ({inside}); unpack it first")
    with limits.reading("zip archive"), archive.open(names[0]) as file:
        member = file.read(limits.MAX_BYTES)
    return _read_plain(member, names[0], options)


def _read_plain(data: bytes, name: str, options: ReadOptions) -> Table:
    if data.startswith(b"\x93NUMPY"):
        return read_npy(data, options)
    if re.match(rb"(?s)(RIFF|RIFX|RF64)....WAVE", data):
        return read_wav(data)
    if is_hdf5(data):
        return read_hdf5(data, options)
    is_version_4 = name.lower().endswith(".mat") and b"\0" in data[:4]  # it has no signature
    if data.startswith(b"MATLAB 5.0 MAT") or is_version_4:
        return read_matlab(data, options)
    for signature, what in _FOREIGN.items():
        if re.match(signature, data):
            raise ValueError(f"it is {what}")
    return read_text(data, options)
