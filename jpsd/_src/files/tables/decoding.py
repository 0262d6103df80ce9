"""Bytes to text."""

from __future__ import annotations

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(data: bytes) -> str:
    """Text with "\\n" line ends. Digits are the same in every code page; only names can suffer."""
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(
                f"it starts as {encoding.upper()} text but breaks off at byte {error.start}; "
                "copy or export it again"
            ) from error
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    start = text[:4096]
    if len(_CONTROL.findall(start)) > len(start) / 16:
        raise ValueError(
            "it is in no format that jpsd reads; save it as text, .xlsx, .npy, .npz, WAV, HDF5 "
            "or .mat"
        )
    return (
        text.replace("\ufeff", "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace("\r", "\n")
        .rstrip("\x1a")
    )


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None
