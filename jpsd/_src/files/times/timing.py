"""From a clock and the flags to a sampling rate, and to each row's place in the series."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from jpsd._src.data.spacing import Spacing, find_spacing
from jpsd._src.files.table import ReadOptions, Table, counted
from jpsd._src.files.times.clock import Clock
from jpsd._src.files.vocabulary import SECONDS, is_time_name, unit_named

_AS_THEY_STAND = "--ignore-time to take the rows as evenly spaced in the order that they stand"


@dataclass(frozen=True)
class Rate:
    """`fs` samples a `unit` of time, and where that came from."""

    fs: float
    unit: str
    source: str

    def __str__(self) -> str:
        return f"{self.fs:.9g} " + ("Hz" if self.unit == "second" else f"per {self.unit}")

    def per(self, unit: str) -> Rate:
        if unit == self.unit:
            return self
        if unit not in SECONDS or self.unit not in SECONDS:
            raise ValueError(
                f"its rate is {self}, which cannot be given per {unit}; "
                "give --time-unit second, minute, hour, day, week, month or year"
            )
        fs = self.fs * SECONDS[unit] / SECONDS[self.unit]
        return replace(self, fs=float(f"{fs:.14g}"), unit=unit)


def arrange(
    table: Table, clock: Clock | None, options: ReadOptions
) -> tuple[np.ndarray, Rate | None]:
    """The table's row for each step in time (-1 in a gap), and the sampling rate."""
    rows, measured = np.arange(len(table.rows)), None
    if clock is not None and len(rows) > 2:
        order = _order(table, clock, options)
        spacing = _spacing(table, clock, order, options)
        rows = order if spacing is None else _with_gaps(table, clock, order, spacing, options)
        if spacing is not None and not clock.counter:
            measured = _measured(clock, spacing, options)
    return rows, _choose(table, measured, options)


def _order(table: Table, clock: Clock, options: ReadOptions) -> np.ndarray:
    order = np.argsort(clock.times, kind="stable")
    repeats = np.flatnonzero(np.diff(clock.times[order]) == 0)
    if len(repeats):
        first, second = (table.place(order[repeats[0] + i]) for i in (0, 1))
        raise ValueError(
            f"{first} and {second} have the same time in {clock.label}; remove the repeats, name "
            f"another column with --time, or give {_AS_THEY_STAND}"
        )
    backwards = np.diff(clock.times) < 0
    if backwards.all():
        table.notes.append("the newest row comes first, so the rows are reversed")
    elif backwards.any() and not options.sort:
        raise ValueError(
            f"the times in {clock.label} are out of order at "
            f"{table.place(np.argmax(backwards) + 1)}; give --sort, or {_AS_THEY_STAND}"
        )
    return order


def _spacing(table: Table, clock: Clock, order: np.ndarray, options: ReadOptions) -> Spacing | None:
    spacing = find_spacing(clock.times[order])
    if spacing is not None:
        if spacing.jitter > 0.06:
            table.notes.append(
                f"the times stray from an even grid by up to {spacing.jitter:.0%} of a step"
            )
        return spacing
    steps = np.diff(clock.times[order])
    usual = np.median(steps)
    worst = np.argmax(np.abs(steps - usual))
    cause = (
        f"the times in {clock.label} are uneven: the step to {table.place(order[worst + 1])} is "
        f"{steps[worst]:.6g} where the usual one is {usual:.6g}"
        + (f" {clock.unit}s" if clock.unit else "")
    )
    if options.fs is None:
        column = clock.columns[0]
        guessed = not (clock.dated or options.time or is_time_name(column.name))
        other = f"; if they are measurements, give --column {column.number}" * guessed
        raise ValueError(
            f"{cause}; resample the series, or give --fs RATE or --ignore-time to take the rows "
            f"as evenly spaced{other}"
        )
    table.notes.append(f"{cause}; the rows are taken as evenly spaced at --fs")
    return None


def _with_gaps(
    table: Table, clock: Clock, order: np.ndarray, spacing: Spacing, options: ReadOptions
) -> np.ndarray:
    if not spacing.absent:
        return order
    jumps = np.flatnonzero(np.diff(spacing.positions) > 1)
    first = table.place(order[jumps[0] + 1])
    cause = (
        f"the times in {clock.label} have {counted(len(jumps), 'gap')} with "
        f"{counted(spacing.absent, 'row')} absent, the first before {first}"
    )
    if spacing.absent > len(order):
        raise ValueError(
            f"{cause}: more than the file holds; fit the stretches one by one, or give "
            f"{_AS_THEY_STAND}"
        )
    if options.missing == "raise":
        raise ValueError(
            f"{cause}; give --missing interpolate or --missing mean to fill them, or "
            f"{_AS_THEY_STAND}"
        )
    table.notes.append(cause)
    rows = np.full(len(order) + spacing.absent, -1)
    rows[spacing.positions] = order
    return rows


def _measured(clock: Clock, spacing: Spacing, options: ReadOptions) -> Rate:
    fs, source = float(f"{1 / spacing.step:.15g}"), clock.label
    if clock.unit is not None:
        rate = Rate(fs, clock.unit, source)
        if clock.dated and clock.unit == "month":
            return rate.per("year")
        return rate.per("day") if clock.dated and spacing.step >= 60 else rate
    if options.time_unit:
        return Rate(fs, _unit(options.time_unit), source)
    name = clock.columns[0].name
    if name and not is_time_name(name):
        return Rate(fs, "unit", f"{source}; --time-unit names its unit")
    return Rate(fs, "second", f"{source}, taken as seconds; --time-unit names another unit")


def _choose(table: Table, measured: Rate | None, options: ReadOptions) -> Rate | None:
    """--fs outranks the rate that the file states, which outranks its times."""
    unit = _unit(options.time_unit) if options.time_unit else None
    given = Rate(options.fs, unit or "second", "--fs") if options.fs else None
    stated = Rate(table.fs, "second", "the file") if table.fs else None
    rates = [rate for rate in (given, stated, measured) if rate is not None]
    if not rates:
        if unit:
            raise ValueError("it gives no sampling rate for --time-unit to apply to; add --fs")
        return None
    rate, *others = rates
    for other in others:
        if rate is given and not unit and np.isclose(rate.fs, other.fs, 1e-3, 0):
            rate = replace(rate, unit=other.unit)  # --fs 12 on monthly dates is 12 a year
        comparable = other.per(rate.unit) if {rate.unit, other.unit} <= set(SECONDS) else other
        if not np.isclose(rate.fs, comparable.fs, 1e-3, 0):
            origin = other.source.partition(";")[0]
            table.notes.append(f"the rate from {rate.source} is used, not {other} from {origin}")
    rate = rate.per(unit or rate.unit)
    return rate.per("second") if SECONDS.get(rate.unit, 1) < 1 else rate


def _unit(word: str) -> str:
    return unit_named(word) or word
