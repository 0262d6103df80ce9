"""Delimited text: lines, comments and quotes."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator

from jpsd._src.cli.readers import limits
from jpsd._src.cli.readers.cells import is_comment, is_value
from jpsd._src.cli.readers.decoding import decode
from jpsd._src.cli.readers.delimiter import SPACE, find_delimiter, split
from jpsd._src.cli.readers.grid import Grid
from jpsd._src.cli.readers.layout import table_of_grid
from jpsd._src.cli.table import ReadOptions, Table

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
    numbers, kept, comments = [], [], {}
    delimiter = options.delimiter
    for number, line in enumerate(lines[options.skip_rows :], options.skip_rows + 1):
        bare = line.strip()
        if bare[:1] in "#%`" and is_comment(bare):
            comments[number] = bare.lstrip("#% ")
        elif not kept and (hint := _EXCEL_HINT.fullmatch(line)):
            delimiter = delimiter or hint[1]
        else:
            numbers.append(number)
            kept.append(line if bare else "")
    filled = list(filter(None, kept))
    if not filled:
        raise ValueError("it holds no rows of numbers")
    if filled[0].lstrip().startswith(("{", "[{", "[[", "<?xml", "<!", "<html")):
        raise ValueError("it holds JSON, XML or HTML, not a table; save the numbers as CSV")
    delimiter = delimiter or find_delimiter(filled, options.decimal)
    grid = Grid.of(_records(kept, numbers, delimiter), "line")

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


def _records(
    lines: list[str], numbers: list[int], delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    reader = split([*lines, ""], delimiter)  # only an open quote reaches into the added line
    start = count = 0
    try:
        for cells in reader:
            end = reader.line_num  # type: ignore[attr-defined]
            if end > start + 1:
                inside = (line.strip().split(delimiter)[0] for line in lines[start + 1 : end])
                if end > len(lines) or any(map(is_value, inside)):
                    raise csv.Error("a quotation mark opens there and does not close")
            if start < len(lines):
                yield numbers[start], cells
            if delimiter == SPACE:
                limits.check_values(count := count + len(cells))
            start = end
    except csv.Error as error:
        raise ValueError(f"line {numbers[start]} cannot be split into fields ({error})") from error
