"""Dates that are spread over columns: year, month, day, hour, minute, second."""

from __future__ import annotations

import numpy as np

from jpsd._src.cli.table import Column
from jpsd._src.cli.vocabulary import unit_named, words

# Each part's range, and the other names that it goes by.
_PARTS = {
    "month": (1, 12, ("mm", "monat")),
    "day": (1, 31, ("dd", "dy", "tag")),
    "hour": (0, 24, ("hh",)),
    "minute": (0, 59, ("mm", "mn")),
    "second": (0, 60, ("ss",)),
}
_SECONDS = {"day": 86400, "hour": 3600, "minute": 60, "second": 1}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


def calendar_dates(free: list[Column]) -> tuple[list[Column], np.ndarray] | None:
    """The columns among `free` that make a date, with the dates; None without a year and month.

    Named parts may stand anywhere. Unnamed ones must follow the year in order. Parts are taken
    only until the rows have dates of their own.
    """
    year = next(filter(_is_year, free), None)
    if year is None or year.values is None:
        return None
    used = [year]
    stamps = (year.values.astype(int) - 1970).astype("datetime64[Y]")
    for part, (low, high, aliases) in _PARTS.items():
        if len(np.unique(stamps)) > 0.9 * len(stamps):
            break
        rest = [column for column in free if column not in used]
        found = [c for c in rest if unit_named(c.name) == part or c.name.lower() in aliases]
        found = found or [c for c in rest if not c.name and c.number == used[-1].number + 1]
        values = _values(found[0]) if found else None
        if values is None or not ((values >= low) & (values <= high)).all():
            break
        if part in ("month", "day") and (values % 1).any():
            break
        if part == "month":
            stamps = stamps + (values - low).astype("timedelta64[M]")
        else:
            stamps = stamps + np.round((values - low) * _SECONDS[part] * 1e6).astype("m8[us]")
        used.append(found[0])
    return (used, stamps.astype("datetime64[us]")) if len(used) > 1 else None


def _is_year(column: Column) -> bool:
    values = column.values
    if values is None or not np.isfinite(values).all() or (values % 1).any():
        return False
    if column.name:
        is_named = unit_named(column.name) == "year" or words(column.name) in (["yy"], ["yyyy"])
        return is_named and values.min() >= 0 and values.max() < 10_000
    return values.min() >= 1500 and values.max() <= 2200 and np.mean(np.diff(values) == 0) > 0.45


def _values(column: Column) -> np.ndarray | None:
    if column.values is not None or column.cells is None:
        return column.values
    number = {name: i for i, name in enumerate(_MONTHS, 1)}
    return np.array([number.get(cell[:3].lower(), np.nan) for cell in column.cells], dtype=float)
