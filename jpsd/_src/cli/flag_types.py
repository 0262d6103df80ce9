"""The text of a flag to its value, for argparse."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable

from jpsd._src.files.options import FILLS, MARKS


def _expected(what: str, text: str) -> argparse.ArgumentTypeError:
    return argparse.ArgumentTypeError(f"expected {what}, not {text!r}")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not (_number(text).is_integer() and _number(text) >= least):
            raise _expected(f"a whole number from {least}", text)
        return int(text) if text.isdecimal() else int(_number(text))

    return convert


def positive(text: str) -> float:
    if not 0 < _number(text) < math.inf:
        raise _expected("a positive number", text)
    return float(text)


def level(text: str) -> float:
    if not 0 < _number(text) < 1:
        raise _expected("a probability between 0 and 1, such as 0.9", text)
    return float(text)


def order(text: str) -> int | str:
    return text if text == "auto" else whole(0)(text)


def filling(text: str) -> str:
    if text not in ("raise", *FILLS):
        raise _expected(f"raise, {' or '.join(FILLS)} (a marker goes in --missing-value)", text)
    return text


def condition(text: str) -> tuple[str, str]:
    column, _, value = text.rpartition("=")
    if not column:
        raise _expected("COLUMN=VALUE, such as 7=2", text)
    return column, value


def delimiter(text: str) -> str:
    mark = MARKS.get(text.lower(), text)
    if len(mark) != 1 or mark.isalnum() or mark in '".\r\n':
        raise _expected("comma, semicolon, tab, space or one sign", text)
    return mark


def decimal(text: str) -> str:
    mark = MARKS.get(text.lower(), text)
    if mark not in (".", ","):
        raise _expected("point or comma", text)
    return mark


def interval(text: str) -> tuple[float, float]:
    ends = [_number(end) for end in re.split(r"[:,]|(?<=\d)-", text)]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise _expected("LO:HI with LO below HI, such as 59:61", text)
    return ends[0], ends[1]


def taper(text: str) -> str | tuple[str | float, ...]:
    name, *settings = re.split("[:,]", text.lower())
    if any(math.isnan(_number(setting)) for setting in settings):
        raise _expected("a window's name and its numbers, such as tukey:0.25", text)
    return (name, *map(float, settings)) if settings else name


def knots(text: str) -> str | tuple[float, ...]:
    places = tuple(map(_number, text.split(",")))
    if len(places) > 1 and any(map(math.isnan, places)):
        raise _expected("a rule, or numbers from 0 to 1 such as 0,0.1,0.4,1", text)
    return places if len(places) > 1 else text
