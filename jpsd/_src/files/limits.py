"""Size limits, checked before anything large is unpacked or allocated."""

from __future__ import annotations

import struct
import tokenize
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from lzma import LZMAError

MAX_BYTES = 256 * 2**20
MAX_VALUES = 20_000_000
_REMEDY = "save the part that you need as a smaller file, or load it in Python and call jpsd.fit"

# What the format libraries raise on a file that is cut short or corrupt.
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    EOFError,
    LookupError,
    LZMAError,
    NameError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    struct.error,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


class Refused(ValueError):
    """A sound file that jpsd will not read, as opposed to a damaged one."""


def check_bytes(size: int, verb: str = "unpacks to") -> None:
    if size > MAX_BYTES:
        raise Refused(f"it {verb} more than the limit of {MAX_BYTES // 2**20} MiB; {_REMEDY}")


def check_values(count: int) -> None:
    if count > MAX_VALUES:
        raise Refused(f"it holds more than the limit of {MAX_VALUES:,} values; {_REMEDY}")


@contextmanager
def reading(kind: str, *also: type[Exception]) -> Iterator[None]:
    """Turn a format library's failure into one line that says the file is damaged."""
    try:
        yield
    except Refused:
        raise
    except _DAMAGE + also as error:
        raise Refused(
            f"it is damaged, or not a {kind} that jpsd can read ({error}); copy or export it again"
        ) from error
