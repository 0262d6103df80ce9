"""Delimited text: lines, comments and quotes."""

from __future__ import annotations

import csv
import re
from contextlib import suppress

import numpy as np

from jpsd._src.files import limits
from jpsd._src.files.table import ReadOptions, Table
from jpsd._src.files.tables.cells import is_comment, is_value
from jpsd._src.files.tables.decoding import decode
from jpsd._src.files.tables.delimiter import find_delimiter, split
from jpsd._src.files.tables.grid import Grid
from jpsd._src.files.tables.layout import table_of_grid

_EXCEL_HINT = re.compile(r'"?sep=(.)"?', re.I)
_REMARK = re.compile(r'(?<=\d) +[#%](?: [^\n"]{0,200}|[a-z]{2}[a-z ]{0,200})$', re.M)
_RATE = re.compile(
    r"\b(?:fs|sampl(?:e|ing)[ _]?(?:rate|freq\w*))[\s:=,;]{1,9}(\d{1,9}(?:\.\d+)?) ?(k?)Hz\b", re.I
)


def read_text(data: bytes, options: ReadOptions) -> Table:
    text = decode(data)
    _check_size(text)
    if " #" in text or " %" in text:
        text = _REMARK.sub("", text)
    lines = text.split("\n")
    bare = np.array(list(map(str.strip, lines)), dtype=object)
    marked = np.flatnonzero(np.isin(bare.astype("U1"), list("#%`")))
    comments = {int(i) + 1: bare[i].lstrip("#% ") for i in marked if is_comment(bare[i])}
    numbers = np.arange(min(options.skip_rows, len(lines)), len(lines)) + 1
    numbers = numbers[~np.isin(numbers, list(comments))]
    delimiter = options.delimiter
    if len(numbers) and (hint := _EXCEL_HINT.fullmatch(lines[numbers[0] - 1])):
        delimiter, numbers = delimiter or hint[1], numbers[1:]
    kept = np.where(bare == "", bare, np.array(lines, dtype=object))[numbers - 1].tolist()
    filled = list(filter(None, kept))
    if not filled:
        raise ValueError("it holds no rows of numbers")
    if filled[0].lstrip().startswith(("{", "[{", "[[", "<?xml", "<!", "<html")):
        raise ValueError("it holds JSON, XML or HTML, not a table; save the numbers as CSV")
    delimiter = delimiter or find_delimiter(filled, options.decimal)
    grid = _grid(kept, numbers, delimiter)

    def comment_above(line: int) -> list[str]:
        """The names in a commented header, as numpy.savetxt writes one."""
        return next(split([comments.get(line - 1, "")[: csv.field_size_limit()]], delimiter), [])

    table = table_of_grid(grid, options, delimiter, comment_above)
    preamble = lines[: table.rows[0] - 1] if table.row_word == "line" else []
    rates = {float(m[1]) * (1000 if m[2] else 1) for m in _RATE.finditer("\n".join(preamble))}
    if len(rates) == 1:
        table.fs = rates.pop() or None
    return table


def _check_size(text: str) -> None:
    """Count the fields before making a string of each."""
    limits.check_values(text.count("\n") + max(map(text.count, ";\t|")) - 1)
    if ";" not in text and "\t" not in text:
        limits.check_values(text.count(","))
    if text.count(" ") > limits.MAX_VALUES:  # runs of spaces count once
        is_space = np.frombuffer(text.encode(), np.uint8) == ord(" ")
        limits.check_values(int(np.sum(is_space[:-1] > is_space[1:])))


def _grid(lines: list[str], numbers: np.ndarray, delimiter: str) -> Grid:
    lines, numbers = [*lines, ""], np.append(numbers, 0)  # only an open quote reaches this line
    with suppress(csv.Error):
        grid = Grid.of(split(lines, delimiter), numbers, "line")
        if len(grid.widths) == len(lines):
            return grid
    starts = _record_starts(lines, numbers, delimiter)
    return Grid.of(split(lines, delimiter), numbers[starts], "line")


def _record_starts(lines: list[str], numbers: np.ndarray, delimiter: str) -> list[int]:
    """Where each row starts if quoted fields span lines, which must not hide rows of data."""
    reader = split(lines, delimiter)
    starts = [0]
    try:
        for _ in reader:
            end = reader.line_num  # type: ignore[attr-defined]
            if inside := lines[starts[-1] + 1 : end]:
                firsts = (line.strip().split(delimiter)[0] for line in inside)
                if end == len(lines) or any(map(is_value, firsts)):
                    raise csv.Error("a quotation mark opens there and does not close")
            starts.append(end)
    except csv.Error as error:
        line = numbers[starts[-1]]
        raise ValueError(f"line {line} cannot be split into fields ({error})") from error
    return starts[:-1]
