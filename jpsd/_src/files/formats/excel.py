"""Excel workbooks. A sheet's cells go the way of a text file's."""

from __future__ import annotations

import datetime
import io
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from jpsd._src.files import limits
from jpsd._src.files.table import SHORTEST, ReadOptions, Table, fold, listed, quoted
from jpsd._src.files.tables.cells import is_comment, is_number
from jpsd._src.files.tables.grid import Grid
from jpsd._src.files.tables.layout import table_of_grid


def read_excel(data: bytes, options: ReadOptions) -> Table:
    import openpyxl

    with limits.reading("workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, never about values
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        title = _choose(sheets, options.dataset)
        rows = dict(_rows(sheets[title], options.skip_rows))
    grid = Grid.of(rows.values(), np.array(list(rows)), "row")
    table = table_of_grid(grid, options)
    if len(sheets) > 1:
        table.notes.insert(0, f"read the sheet {quoted(title)}")
    return table


def _choose(sheets: dict[str, Any], wanted: str | None) -> str:
    if wanted is not None:
        titles = [title for title in sheets if fold(title) == fold(wanted)]
        titles = titles or [title for i, title in enumerate(sheets, 1) if str(i) == wanted]
        cause = f"--sheet {quoted(wanted)} matches no sheet"
    else:
        titles = [title for title, sheet in sheets.items() if _holds_series(sheet)]
        titles = titles or list(sheets)[:1]
        cause = "several sheets hold numbers"
    if len(titles) != 1:
        offer = listed([quoted(title) for title in titles or sheets])
        raise limits.Refused(f"{cause}; choose one with --sheet: {offer}")
    return titles[0]


def _holds_series(sheet: Any) -> bool:
    count = 0
    for _, cells in _rows(sheet, 0):
        count += sum(map(is_number, cells))
        if count >= SHORTEST:
            return True
    return False


def _rows(sheet: Any, skip: int) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # the stated extent is often wrong
    count = 0
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(row) or 1
        limits.check_values(count)
        cells = [_text(value) for value in row]
        if number > skip and not (cells and is_comment(cells[0])):
            yield number, cells if any(cells) else []


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, float) and 1 <= abs(value) < 1000 and not value.is_integer():
        return f"{value!r}e0"  # 1.234 here is never 1234 with a thousands mark
    return "" if value is None else str(value)
