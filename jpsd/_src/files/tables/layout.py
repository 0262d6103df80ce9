"""Find the block of data in a grid of cells, and make a table of it."""

import csv
import re
from statistics import mode

import numpy as np

from jpsd._src.files import limits
from jpsd._src.files.options import ReadOptions
from jpsd._src.files.table import SHORTEST, Column, Table, counted, quoted
from jpsd._src.files.tables.cells import (
    evident_mark,
    has_digit,
    is_date,
    is_gap,
    is_number,
    is_value,
    to_numbers,
)
from jpsd._src.files.tables.delimiter import split
from jpsd._src.files.tables.grid import Grid, spread
from jpsd._src.files.tables.heading import Shape, first_data_row
from jpsd._src.files.tables.names import column_names
from jpsd._src.files.tables.settings import stated_rate, take_side_heading
from jpsd._src.files.tables.wrapped import unwrapped
from jpsd._src.files.vocabulary import is_time_name

_TOTAL = re.compile(r"(grand )?(totals?|sum|summe|mean|average|avg)\b", re.I)


def table_of_grid(
    grid: Grid, options: ReadOptions, delimiter: str | None, comments: dict[int, str]
) -> Table:
    """`delimiter` is None for a sheet, whose rows may stop short where their cells are empty.

    `comments` holds the lines that are not in the grid, by their numbers.
    """
    notes: list[str] = []
    rows = _filled_rows(grid)
    aside = take_side_heading(grid, rows)
    if aside:
        notes.append("the names and values beside the first rows are read as a heading")
    calendar = None
    if not (options.series_in or options.column):
        calendar = unwrapped(grid, rows, delimiter == " ", notes)
    if calendar:
        grid, rows, comments = calendar, np.arange(len(calendar.widths)), {}
    elif (wide := _rows_that_are_series(grid, rows, options, notes)) is not None:
        notes.append("each row is read as a series; --series-in columns reads down the columns")
        if len(wide) < len(rows):
            notes.append(f"{counted(len(rows) - len(wide), 'row')} of text left out")
        aside += [grid.row(i) for i in rows[rows < wide[0]]] + [[c] for c in comments.values()]
        grid, delimiter, comments = grid.transposed(wide), None, {}
        rows = np.arange(len(grid.widths))
    shape = Shape.of(grid, rows, delimiter, options.missing_value)
    start = first_data_row(grid, rows, shape, True if calendar else options.header)
    heading, rows = rows[:start], _without_footer(grid, rows[start:], shape, notes)
    if not len(rows):
        raise ValueError("it holds no rows of numbers")
    if len(rows) > 1 and not grid.extents[rows[0]] and grid.numbers[rows[0]] + 1 in comments:
        rows = rows[1:]  # an empty row of the heading
    first, above = grid.numbers[rows[0]], [grid.row(i) for i in heading]
    remark = comments.get(first - 1, "") if delimiter and first > options.skip_rows + 1 else ""
    remark = re.sub(r"^\w+ ?:=? ", "", remark)  # "Columns: time, height"
    commented = next(split([remark[: csv.field_size_limit()]], delimiter or ","), [])  # by savetxt
    names, units = column_names(above or [commented], grid, rows, shape, commented=not above)
    if len(heading) > any(names):
        notes.append(f"the data start at {grid.place(rows[0])}; what is above is read as a heading")
    width = _check_widths(grid, rows, shape, len(names))
    rows = _with_empty_rows(grid, rows, options, notes)
    limits.check_values(width * len(rows))
    table = Table([], grid.numbers[rows], grid.row_word, wrapped=bool(calendar), notes=notes)
    columns = [grid.column(j, rows) for j in range(width)]
    samples = [_sample(cells, options) for cells in columns]
    file_marks = {mark for sample in samples[:50] if (mark := evident_mark(sample))}
    if not file_marks and delimiter == ";" and _only_commas(samples):
        file_marks = {","}
    above = [[" ".join(cells)] for cells in above] if shape.spaced else above
    above += aside + [[text] for number, text in comments.items() if number < first]
    table.rate = stated_rate(above, options.decimal or max(file_marks, default="."), notes)
    table.heading = " ".join(" ".join(cells[:200]) for cells in above)
    for j, (cells, sample) in enumerate(zip(columns, samples, strict=True)):
        name, unit = (texts[j] if j < len(texts) else "" for texts in (names, units))
        values, problem = _numbers(cells, sample, file_marks, table, options)
        table.columns.append(Column(j + 1, name, values, cells, unit, problem))
    return table


def _filled_rows(grid: Grid) -> np.ndarray:
    filled = grid.extents > 0
    if not filled.any():
        raise ValueError("it holds no rows of numbers")
    if np.median(grid.widths[filled]) == 1:
        filled |= grid.widths == 1  # a lone "" is how pandas writes a missing value
    return np.flatnonzero(filled)


def _rows_that_are_series(
    grid: Grid, rows: np.ndarray, options: ReadOptions, notes: list[str]
) -> np.ndarray | None:
    """The rows to turn into columns, or None if the series run down the columns."""
    if options.series_in is None and len(rows) >= SHORTEST:
        width, firsts = int(np.median(grid.extents[rows])), grid.column(0, rows[:SHORTEST])
        if width > len(rows) and not (is_date(firsts[-1]) or any(map(is_time_name, firsts))):
            size = f"it has {len(rows):,} rows of {width:,} values"
            if width >= 10 * len(rows) and not options.named:
                raise ValueError(
                    f"{size}, so time may run along the rows; give --series-in rows or "
                    "--series-in columns"
                )
            notes.append(
                f"{size}, and each column is read as a series; --series-in rows reads rows"
            )
        return None
    if options.series_in == "columns":
        return None
    long = grid.extents[rows] >= SHORTEST
    holds_values = np.array([any(map(is_value, grid.row(i)[1:SHORTEST])) for i in rows])
    data = long & holds_values
    if options.series_in is None and (long & ~holds_values).any() and data.sum() > 1:
        return None  # a short table with many named columns
    if not data.any():
        return rows if options.series_in else None
    first = int(np.argmax(data))
    return rows[data | (holds_values & (np.arange(len(rows)) > first))]


def _without_footer(grid: Grid, rows: np.ndarray, shape: Shape, notes: list[str]) -> np.ndarray:
    end = len(rows)
    while end > max(1, len(rows) - SHORTEST) and _is_footer(grid.row(rows[end - 1]), shape):
        end -= 1
    if end < len(rows):
        text = quoted(" ".join(filter(None, grid.row(rows[end]))))
        notes.append(f"the data end above {grid.place(rows[end])} ({text})")
    return rows[:end]


def _is_footer(cells: list[str], shape: Shape) -> bool:
    """Whether a last row is totals or prose. Damaged data are neither: they get reported."""
    filled = [cell for cell in cells if not is_gap(cell, shape.markers)]
    if not filled or not filled[0][0].isalpha() or is_value(filled[0]):
        return False
    if shape.width == 1:
        return len(filled) > 2 or not has_digit("".join(filled))
    if _TOTAL.match(filled[0]):
        return True
    if shape.kinds[0] == "text":
        values, words = shape.judge(cells)
        return not values and not has_digit("".join(words)) and (bool(words) or len(cells) == 1)
    return not has_digit("".join(filled[1:])) or (shape.spaced and len(cells) != shape.width)


def _check_widths(grid: Grid, rows: np.ndarray, shape: Shape, named: int) -> int:
    """The table's width. A row with fields to spare, or without one of its numbers, is an error."""
    extents = grid.extents[rows]
    if shape.delimiter is None:
        return int(extents.max())
    usual = mode(grid.widths[rows[spread(len(rows))]].tolist())
    width = max(usual, named)
    needed = max(j + 1 for j, kind in enumerate(shape.kinds) if kind != "text")
    needed = usual if shape.spaced else min(needed, usual)
    odd = np.flatnonzero((extents > width) | (grid.widths[rows] < needed))
    if len(odd):
        row = rows[odd[0]]
        raise ValueError(
            f"{grid.place(row)} has {counted(grid.widths[row], 'field')} where the others have "
            f"{usual}: {quoted(shape.delimiter.join(grid.row(row)))}; mend it, or give "
            "--delimiter or --skip-rows if the file is split wrongly"
        )
    return width


def _with_empty_rows(
    grid: Grid, rows: np.ndarray, options: ReadOptions, notes: list[str]
) -> np.ndarray:
    every = np.arange(rows[0], rows[-1] + 1)
    if "" in options.missing_value:
        return every
    if len(every) > len(rows):
        first = grid.place(every[np.argmax(every[: len(rows)] != rows)])
        notes.append(
            f"skipped {counted(len(every) - len(rows), 'empty row')} among the data, the first at "
            f"{first}; --missing-value '' counts them as missing values"
        )
    return rows


def _sample(cells: np.ndarray, options: ReadOptions) -> list[str]:
    filled = cells[cells != ""]
    return [c for c in filled[spread(len(filled))] if not is_gap(c, options.missing_value)]


def _only_commas(samples: list[list[str]]) -> bool:
    return not any("." in cell and is_number(cell) for sample in samples for cell in sample)


def _numbers(
    cells: np.ndarray, sample: list[str], file_marks: set[str], table: Table, options: ReadOptions
) -> tuple[np.ndarray | None, str | None]:
    """A column's values (None for words and dates), and what is wrong with them."""
    if sum(map(is_number, sample)) < len(sample) / 2:
        return None, None
    mark = options.decimal or evident_mark(sample)
    if mark is None and len(file_marks) == 1:
        (mark,) = file_marks
    doubtful = ",." if file_marks else ","  # a point is in doubt only where the file mixes marks
    for sign in doubtful:
        if mark is None and sign in "".join(cells):
            marked = [cell for cell in cells if sign in cell]
            mark = evident_mark(marked[:10_000])
            if mark is None and is_number(marked[0]):
                return np.full(len(cells), np.nan), (
                    f"the '{sign}' in {quoted(marked[0])} could mark decimals or thousands; "
                    "give --decimal comma or --decimal point"
                )
    values, bad = to_numbers(cells, mark or ".", options.missing_value)
    if bad is None:
        return values, None
    remedy = "give --missing-value if it marks a gap"
    if cells[bad][0].isalpha() and bad < len(cells) - SHORTEST and table.row_word != "field":
        remedy += f", or --skip-rows {table.rows[bad] - 1} if it is the header"
    elif is_number(cells[bad]):
        remedy = "use one decimal mark throughout, which --decimal can name"
    return values, (
        f"{table.place(bad)} holds {quoted(cells[bad])}, which is not a number like the others; "
        f"mend it, or {remedy}"
    )
