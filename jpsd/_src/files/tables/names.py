"""Pick the column names and units out of a table's heading."""

import re

import numpy as np

from jpsd._src.files.tables.cells import CLOCK, is_date, is_number
from jpsd._src.files.tables.grid import Grid
from jpsd._src.files.tables.heading import WHOLE, Shape
from jpsd._src.files.vocabulary import is_time_name, looks_like_unit

_SPELT_UNIT = re.compile("(volt|amp|ampere|watt)s?", re.I)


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
    last = fitting[-1][: 1 + max(j for j, kind in enumerate(shape.kinds) if kind != "text")]
    named = any(is_time_name(cell) and not looks_like_unit(cell) for cell in last)
    spelt = 0 if named else sum(bool(_SPELT_UNIT.fullmatch(cell)) for cell in last)
    short = sum(map(looks_like_unit, fitting[-1])) >= len(fitting[-1]) / 2
    if len(fitting) > 1 and (short or spelt >= len(last) / 2):
        return fitting[-2], [re.sub(r"^-+$|^[(\[](.*)[)\]]$", r"\1", unit) for unit in fitting[-1]]
    with_time = [names for names in fitting if any(map(is_time_name, names))]
    return (with_time or fitting)[-1], []


def _aligned(cells: list[str], grid: Grid, rows: np.ndarray, shape: Shape) -> list[str] | None:
    """A row's cells as one name a column, or None if it is a title."""
    if shape.spaced and shape.width == 1:
        return [" ".join(cells)]
    if shape.spaced and any(map(is_number, cells)) and not any(map(is_time_name, cells)):
        return None  # "Run 7"
    if shape.spaced and len(cells) > shape.width:  # "time (s)" is one name
        cells = re.split(r"\0(?![(\[])", "\0".join(cells))
        cells = [cell.replace("\0", " ") for cell in cells]
    if len(cells) == shape.width - 1 and shape.delimiter is not None:
        first = grid.row(rows[0])
        for j, cell in enumerate(first[1:], 1):
            if shape.spaced and CLOCK.fullmatch(cell) and is_date(first[j - 1]):
                return [*cells[:j], "", *cells[j:]]
        labels = list(grid.column(0, rows[:200]))
        is_index = shape.kinds[0] != "number" or all(map(WHOLE.fullmatch, labels))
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
    if shape.delimiter == "," and too_few_names and all(map(WHOLE.fullmatch, numbers)):
        raise ValueError(
            f"its header has {len(cells)} names but its rows have {shape.width} fields, as if "
            "commas marked both decimals and columns; save it with semicolons, or give "
            "--skip-rows if that line is a title"
        )
