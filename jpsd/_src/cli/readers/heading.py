"""Tell the title, column names and units at the top of a table from its data."""

from __future__ import annotations

import re
from dataclasses import dataclass
from statistics import mode

import numpy as np

from jpsd._src.cli.readers.cells import CLOCK, has_digit, is_date, is_gap, is_number, is_value
from jpsd._src.cli.readers.grid import Grid, spread
from jpsd._src.cli.table import quoted
from jpsd._src.cli.vocabulary import is_time_name, looks_like_unit

_WHOLE = re.compile(r"[-+]?\d+")
_HOLDS_DECIMAL = re.compile(r"(?<![\w.])\d+[.,]\d")
_WORD = re.compile(r"[^\W\d_]{2}|^\W*[^\W\d_]")
_JUDGED = 200  # columns that are enough to tell a row's role


@dataclass(frozen=True)
class Shape:
    """What a typical row of data looks like."""

    width: int
    kinds: list[str]  # of the first columns: "number", "date" or "text"
    delimiter: str | None
    markers: tuple[str, ...]

    @classmethod
    def of(
        cls, grid: Grid, rows: np.ndarray, delimiter: str | None, markers: tuple[str, ...]
    ) -> Shape:
        sample = [grid.row(i) for i in rows[spread(len(rows))]]
        sample = [row for row in sample if any(map(is_value, row[:_JUDGED]))]
        width = mode(map(len, sample[::-1])) if sample else 0
        kinds = []
        for j in range(min(width, _JUDGED)):
            cells = [row[j] for row in sample if len(row) == width and not is_gap(row[j], markers)]
            kinds.append(mode(map(_kind, cells[::-1])) if cells else "text")
        if set(kinds) <= {"text"}:
            raise ValueError(
                "it holds no column of numbers; if it should, give --delimiter or --skip-rows"
            )
        return cls(width, kinds, delimiter, markers)

    @property
    def spaced(self) -> bool:
        return self.delimiter == " "

    def judge(self, cells: list[str]) -> tuple[list[str], list[str]]:
        """A row's cells in the columns of numbers and dates: those that are such, and words."""
        pairs = zip(cells, self.kinds, strict=False)
        filled = [c for c, kind in pairs if kind != "text" and not is_gap(c, self.markers)]
        return [c for c in filled if is_value(c)], [c for c in filled if not is_value(c)]


def _kind(cell: str) -> str:
    return "number" if is_number(cell) else "date" if is_date(cell) else "text"


def first_data_row(grid: Grid, rows: np.ndarray, shape: Shape, header: bool | None) -> int:
    """Where among `rows` the data start. A damaged row counts as data, so that it is reported."""
    if header is not None:
        return int(header)
    for start, index in enumerate(rows):  # noqa: B007
        cells = grid.row(index)
        values, words = shape.judge(cells)
        prose = shape.spaced and len(cells) != shape.width and not all(map(is_value, cells))
        if values and not words and not prose and not _is_setting(cells, shape):
            break
    else:
        return 0
    if _is_numbered_header(grid, rows[start:], shape, is_first=start == 0):
        return start + 1
    while start and _is_flawed_data(grid, rows[:start], shape):
        start -= 1
    return start


def _is_setting(cells: list[str], shape: Shape) -> bool:
    """Whether a row is a short line such as "Rate,200" above a wider table."""
    return (
        len(cells) < shape.width
        and not shape.spaced
        and bool(_WORD.search(cells[0]))
        and not is_value(cells[0])
    )


def _is_numbered_header(grid: Grid, rows: np.ndarray, shape: Shape, is_first: bool) -> bool:
    """Whether the first row is the 0, 1, 2, ... that pandas writes for columns without names."""
    cells = grid.row(rows[0])
    indexed = len(cells) > 1 and cells[0] == ""
    names = cells[indexed:]
    if names != [str(j) for j in range(len(names))] or len(rows) < 3:
        return False
    if indexed or (is_first and len(names) > 2):
        return True
    below = grid.column(0, rows[1:200])
    if not is_first or (len(names) == 1 and any(map(_WHOLE.fullmatch, below))):
        return False
    if len(names) == 2:
        try:
            steps = np.diff([0, *(float(cell.replace(",", ".")) for cell in below)])
        except ValueError:
            steps = np.zeros(1)
        if (steps > 0).all():
            return False  # times from 0, and a first value of 1
        if not any(map(_WHOLE.fullmatch, below)):
            return True
    raise ValueError(
        f"{grid.place(rows[0])} ({quoted(' '.join(cells))}) could be data, or the header that "
        "pandas writes; give --header or --no-header"
    )


def _is_flawed_data(grid: Grid, rows: np.ndarray, shape: Shape) -> bool:
    """Whether the last of `rows`, just above the data, is data with gaps or typing errors."""
    cells = grid.row(rows[-1])
    values, words = shape.judge(cells)
    if not values and not words:
        marks_gap = any(cell not in ("", "-") and is_gap(cell, shape.markers) for cell in cells)
        return marks_gap or shape.width == 1
    if has_digit("".join(words)) and not any(map(_WORD.search, words)):
        return True
    text = " ".join(cells)
    if shape.width == 1:
        doubtful = len(rows) > 1 and len(cells) < 3 and bool(_HOLDS_DECIMAL.search(text))
    elif len(cells) != shape.width:
        return False
    elif not values:
        doubtful = (
            len(rows) > 1 and shape.kinds[0] == "text" and all(map(_HOLDS_DECIMAL.search, words))
        )
    elif is_value(cells[0]) or shape.kinds[0] == "text":
        return True
    else:
        doubtful = not is_time_name(cells[0]) and not all(map(_WHOLE.fullmatch, values))
        doubtful |= len(rows) > 1 and is_time_name(grid.row(rows[-2])[0])
    if doubtful:
        number = grid.numbers[rows[-1]]
        raise ValueError(
            f"{grid.place(rows[-1])} ({quoted(text)}) could be a heading or damaged data; mend "
            f"it, or give --skip-rows {number} to start below it"
        )
    return False


def column_names(
    above: list[list[str]], grid: Grid, rows: np.ndarray, shape: Shape, commented: bool
) -> tuple[list[str], list[str]]:
    """The names and the units among the rows above the data; either may be empty."""
    if commented and shape.width == 1 and len(above[0]) != 1:
        return [], []
    fitting: list[list[str]] = []
    for cells in reversed(above[-4:]):
        names = _aligned([cell.strip() for cell in cells], grid, rows, shape)
        if names is not None:
            fitting.insert(0, names)
        elif fitting:
            break
    if not fitting:
        _check_not_split_at_decimals(above[-1], grid, rows, shape, commented)
        return [], []
    if len(fitting) > 1 and sum(map(looks_like_unit, fitting[-1])) >= len(fitting[-1]) / 2:
        return fitting[-2], fitting[-1]
    with_time = [names for names in fitting if any(map(is_time_name, names))]
    return (with_time or fitting)[-1], []


def _aligned(cells: list[str], grid: Grid, rows: np.ndarray, shape: Shape) -> list[str] | None:
    """A row's cells as one name a column, or None if it is a title."""
    if shape.spaced and shape.width == 1:
        return [" ".join(cells)]
    if shape.spaced and len(cells) > shape.width:  # "time (s)" is one name
        cells = re.split(r"\0(?![(\[])", "\0".join(cells))
        cells = [cell.replace("\0", " ") for cell in cells]
    if len(cells) == shape.width - 1 and shape.delimiter is not None:
        first = grid.row(rows[0])
        for j, cell in enumerate(first[1:], 1):
            if shape.spaced and CLOCK.fullmatch(cell) and is_date(first[j - 1]):
                return [*cells[:j], "", *cells[j:]]
        labels = list(grid.column(0, rows[:200]))
        is_index = shape.kinds[0] != "number" or all(map(_WHOLE.fullmatch, labels))
        if is_index and len(set(labels)) == len(labels):
            return ["", *cells]  # R gives its row names no header
    if shape.delimiter is None:
        cells = cells + [""] * (shape.width - len(cells))
    elif not any(cells[shape.width - 1 :]) and shape.kinds[-1] == "text":
        cells = (cells + [""] * shape.width)[: shape.width]
    fits = len(cells) == shape.width or (len(cells) > shape.width and not shape.spaced)
    needed = sum(kind != "text" for kind in shape.kinds)
    is_title = needed > 1 and cells and cells[0] and not any(cells[1:])
    return cells if fits and any(cells) and not is_title else None


def _check_not_split_at_decimals(
    cells: list[str], grid: Grid, rows: np.ndarray, shape: Shape, commented: bool
) -> None:
    numbers = [cell for cell in grid.row(rows[0]) if is_number(cell)]
    too_few_names = not commented and 1 < len(cells) < shape.width
    if shape.delimiter == "," and too_few_names and all(map(_WHOLE.fullmatch, numbers)):
        raise ValueError(
            f"its header has {len(cells)} names but its rows have {shape.width} fields, as if "
            "commas marked both decimals and columns; save it with semicolons, or give "
            "--skip-rows if that line is a title"
        )
