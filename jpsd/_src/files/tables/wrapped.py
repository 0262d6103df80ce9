"""Calendar tables, such as years by months: one series, wrapped at every year or day."""

import re

import numpy as np

from jpsd._src.files.tables.cells import is_date, is_number, to_numbers
from jpsd._src.files.tables.grid import Grid
from jpsd._src.files.vocabulary import MONTHS

_YEAR = re.compile(r"[12]\d{3}(\.0*)?")
_PART = re.compile(r"(q|qtr|quarter|m|month|h|he|hr|hour)?[ _]?(\d\d?)(h|:00(?::00)?)?", re.I)
_KINDS = {  # by the number of parts: the header of the table that it becomes
    24: ["date", "hour", "hourly"],
    12: ["year", "month", "monthly"],
    4: ["year", "quarter", "quarterly"],
}


def unwrapped(grid: Grid, rows: np.ndarray, spaced: bool, notes: list[str]) -> Grid | None:
    """A calendar table with one value a row; None for any other table."""
    if np.sum((grid.extents[rows] > 4) & (grid.extents[rows] < 40)) < max(2, len(rows) / 4):
        return None
    found = next(filter(None, (_parts(grid.row(i)[:40]) for i in rows[:50])), None)
    start, parts = found or (1, [str(month) for month in range(1, 13)])
    start, header = max(start, 1), _KINDS[len(parts)]  # the year's column may have no name
    is_key = is_date if header[0] == "date" else _YEAR.fullmatch
    key = max(range(start), key=lambda j: sum(map(bool, map(is_key, grid.column(j, rows[:200])))))
    if not found and not np.isin(np.median(grid.extents[rows]), (13, 14)):
        return None
    data = rows[[bool(is_key(cell)) for cell in grid.column(key, rows)]]
    full = grid.widths[data] >= start + len(parts)
    if full.sum() < 2 or not (found or _is_bare_calendar(grid, rows, data[full])):
        return None
    data, full = data[np.argmax(full) :], full[np.argmax(full) :]
    if spaced and not full[:-1].all():
        place = grid.place(data[np.argmin(full)])
        raise ValueError(f"{place} lacks some of its {len(parts)} values; write NA for each")
    keys = grid.column(key, data)
    data = data[::-1] if header[0] == "year" and keys[0] > keys[-1] else data
    notes.append(
        f"a calendar table: columns {start + 1} to {start + len(parts)} from {grid.place(data[0])} "
        f"to {grid.numbers[data[-1]]} are read as one {header[2]} series, and the rest is left "
        "out; --series-in columns reads down the columns"
    )
    cells = [
        [cells[key], part, value]
        for cells in (grid.row(i) + [""] * len(parts) for i in data)
        for part, value in zip(parts, cells[start:], strict=False)
    ]
    numbers = np.r_[0, np.repeat(grid.numbers[data], len(parts))]
    return Grid.of([header, *cells], numbers, grid.row_word)


def _parts(cells: list[str]) -> tuple[int, list[str]] | None:
    """Where a header's run of months, quarters or hours starts, and those parts as cells."""
    months = tuple(c[:3].lower() for c in cells if c[:3].lower() in MONTHS)
    year_last = cells[0][:3].lower() in MONTHS and "year" in map(str.lower, cells)
    if sorted(months) == sorted(MONTHS) and (months != MONTHS or year_last):
        raise ValueError(
            "its months are not in the order of the calendar; put the year first and then January "
            "to December, or give --series-in columns to read each month as a series"
        )
    matches = [_PART.fullmatch(cell) for cell in cells]
    counts = [int(match[2]) if match else -1 for match in matches]
    for start, match in enumerate(matches):
        if sum(c[:3].lower() == m for c, m in zip(cells[start:], MONTHS, strict=False)) >= 5:
            return start, [str(month) for month in range(1, 13)]  # five suffice in most languages
        if match and counts[start] <= 1 and not any(map(is_number, cells[:start])):
            run = next(
                n for n in range(41) if counts[start + n : start + n + 1] != [counts[start] + n]
            )
            sign = (match[1] or match[3] or "")[:1].lower()
            if run == 24 and sign in ("h", ":", "" if counts[start] else "h"):
                return start, [f"{hour:02}:00" for hour in range(24)]
            if counts[start] == 1 and (run, sign) in ((12, ""), (12, "m"), (4, "q")):
                return start, [str(part) for part in range(1, run + 1)]
    return None


def _is_bare_calendar(grid: Grid, rows: np.ndarray, data: np.ndarray) -> bool:
    """Whether rows without names hold years in turn, 12 values, and perhaps a mean or sum."""
    named = any(abs(grid.extents[i] - grid.extents[data[0]]) < 1 for i in rows[rows < data[0]][-1:])
    years, *columns = (to_numbers(grid.column(j, data), ".", ())[0] for j in range(14))
    total, annual = np.sum(columns[:12], axis=0), columns[12]
    near = [np.abs(annual - sum_) <= 0.2 * np.nanstd(sum_) for sum_ in (total, total / 12)]
    closed = np.isnan(annual).all() or np.mean(near, axis=1).max() > 0.7
    return not named and closed and np.median(np.abs(np.diff(years))) == 1
