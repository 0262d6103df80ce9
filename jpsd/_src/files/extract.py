"""Choose a table's columns and make a series of each."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from jpsd._src.files import markers
from jpsd._src.files.table import Column, ReadOptions, Table, counted, listed, quoted
from jpsd._src.files.tables.cells import is_gap, is_number
from jpsd._src.files.times.clock import find_clock, time_columns
from jpsd._src.files.times.timing import Rate, arrange
from jpsd._src.files.vocabulary import is_flag_name

_FILL = "--missing interpolate or --missing mean"


@dataclass
class Series:
    """Evenly spaced values, NaN where missing; or the `problem` that keeps them from a fit."""

    column: Column
    values: np.ndarray
    rate: Rate | None
    notes: list[str] = field(default_factory=list)
    problem: str | None = None


def extract_series(table: Table, options: ReadOptions) -> list[Series]:
    """The table's series. What concerns them all is added to `table.notes`."""
    chosen = [c for wanted in options.column for c in table.find(wanted, "--column")]
    chosen = list(dict.fromkeys(chosen))
    flags = [table.find(name, "--missing-where")[0] for name, _ in options.missing_where]
    named = table.find(options.time, "--time")[:1] if options.time else []
    times = time_columns(table, [c for c in table.columns if c not in chosen + flags])
    clock = None if options.ignore_time else find_clock(table, named or times, options)
    used = flags + (clock.columns if clock else [])
    chosen = chosen or _signals(table, {*times, *named, *flags}, used)
    rows, rate = arrange(table, clock, options)
    flagged = markers.flagged_rows(table, options)
    return [_series(table, column, rows, flagged, rate, options) for column in chosen]


def _signals(table: Table, others: set[Column], used: list[Column]) -> list[Column]:
    """Without --column: every column of numbers that is not times, row numbers or flags."""
    filled = [c for c in table.columns if c.cells is None or (c.cells != "").any()]
    numeric = [c for c in filled if c.values is not None and c not in others]
    flags = [c for c in numeric if _holds_flags(c, timed=bool(others))]
    flags = flags if len(flags) < len(numeric) else []
    signals = [column for column in numeric if column not in flags]
    if not signals:
        raise ValueError(
            "it holds times or text but no column of measurements; name one with --column, or "
            "give --delimiter if the file is split wrongly"
        )
    for column in flags:
        table.notes.append(
            f"{column.label} looks like flags and is left out; --missing-where "
            f"{column.number}=VALUE treats the rows with that flag as missing"
        )
    accounted = {*signals, *flags, *used}
    if rest := [column.label for column in filled if column not in accounted]:
        table.notes.append(f"left out as times, row numbers or text: {listed(rest)}")
    return signals


def _holds_flags(column: Column, timed: bool) -> bool:
    values = column.values
    assert values is not None
    if not (is_flag_name(column.name) or (timed and not column.name and column.cells is not None)):
        return False
    distinct = np.unique(values[np.isfinite(values)])
    few = len(distinct) <= 10 if column.name else 2 <= len(distinct) <= 4
    return few and not (distinct % 1).any()


def _series(
    table: Table,
    column: Column,
    rows: np.ndarray,
    flagged: np.ndarray,
    rate: Rate | None,
    options: ReadOptions,
) -> Series:
    series = Series(column, np.empty(0), rate, problem=column.problem)
    if column.values is None:
        assert column.cells is not None
        bad = next(i for i, c in enumerate(column.cells) if not is_number(c) and not is_gap(c))
        series.problem = (
            f"{table.place(bad)} holds {quoted(column.cells[bad])}, not a number; choose another "
            "column with --column"
        )
    if column.values is None or series.problem:
        return series
    if column.cells is not None and len(table.columns) > 1:
        filled = np.flatnonzero((column.cells[rows] != "") & (rows >= 0))
        if len(filled) and filled[-1] + 1 < len(rows):
            rows = rows[: filled[-1] + 1]
            series.notes.append(f"the column ends early, at {table.place(rows[-1])}")
    values = np.where(flagged, np.nan, markers.without_markers(column.values, options))
    series.values = np.where(rows >= 0, values[rows], np.nan)
    series.problem = _problem(series.values, table, rows, options)
    if missing := np.isnan(series.values).sum():
        how = "the mean" if options.missing == "mean" else "interpolation"
        series.notes.append(f"{counted(missing, 'missing value')} filled by {how}")
    if not table.channels and (doubt := markers.doubt_about_minus_one(series.values)):
        series.notes.append(doubt)
    return series


def _problem(
    values: np.ndarray, table: Table, rows: np.ndarray, options: ReadOptions
) -> str | None:
    """What the library would refuse or never notice, told by its place in the file."""
    if np.isinf(values).any():
        first = np.argmax(np.isinf(values))
        return (
            f"{table.place(rows[first])} holds an infinite value; mend it, or give "
            f"--missing-value {values[first]} with {_FILL}"
        )
    if "none" not in options.missing_value and (found := markers.undeclared_marker(values)):
        marker, where = found
        return (
            f"{marker} looks like a marker of missing values ({counted(len(where), 'time')}, "
            f"first at {table.place(rows[where[0]])}); give --missing-value {marker} with "
            f"{_FILL}, or --missing-value none if it is a measurement"
        )
    missing = np.flatnonzero(np.isnan(values))
    if len(missing) == len(values):
        return "it holds no values; choose other columns with --column"
    if len(missing) and options.missing == "raise":
        return (
            f"it has {counted(len(missing), 'missing value')}, the first at "
            f"{table.place(rows[missing[0]])}; give {_FILL}"
        )
    return None
