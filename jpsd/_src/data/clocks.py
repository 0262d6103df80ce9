"""What data say of their own times: an index, or a stated rate. No library of theirs is imported.

| object | its clock |
| --- | --- |
| pandas, xarray | the index: dates, durations, periods or numbers |
| GWpy, ObsPy, MNE | `sample_rate`, `stats.sampling_rate`, `info["sfreq"]` |
"""

import re
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jpsd._src.core.quantities import has_unit, in_hertz
from jpsd._src.data.spacing import find_spacing

SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86400, "week": 604800}
SECONDS |= {"month": 2629800, "year": 31557600}
_SPELLINGS = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "yr": "year"}
_FRACTIONS = {"ms": 1e-3, "millisecond": 1e-3, "us": 1e-6, "microsecond": 1e-6, "ns": 1e-9}
_AS_THEY_STAND = "pass .to_numpy() if they are evenly spaced as they stand"


class Clock(NamedTuple):
    """The times of a series.

    Attributes:
        rate: samples a `unit`, or None if the times give none.
        unit: a key of `SECONDS`, another word, or None if the data do not say.
        positions: each value's step on an even grid, if some steps are absent.
        doubt: what is wrong with the times, with its remedy.
        binding: whether the rate is used without `fs="auto"`.
    """

    rate: float | None = None
    unit: str | None = "second"
    positions: np.ndarray | None = None
    doubt: str | None = None
    binding: bool = False


@dataclass(frozen=True, eq=False)
class Clocked:
    """A series taken out of a container, with the container's clock."""

    values: Any
    clock: Clock
    value_unit: str = ""


def is_instance(value: Any, library: str, kind: str) -> bool:
    """Whoever holds an object of a library has imported it."""
    return isinstance(value, getattr(sys.modules.get(library), kind, ()))


def is_mne(x: Any) -> bool:
    return hasattr(type(x), "get_data") and isinstance(getattr(x, "info", None), Mapping)


def is_trace(x: Any) -> bool:
    return is_instance(x, "obspy", "Trace")


def clock_of(x: Any) -> Clock | None:
    """The clock of one series, or that which the columns or rows of a container share."""
    if type(x) in (np.ndarray, list):
        return None
    if isinstance(x, Clocked):
        return x.clock
    if is_instance(x, "pandas", "Series") or is_instance(x, "pandas", "DataFrame"):
        return _from_index(x.index, x.index.name)
    if is_instance(x, "xarray", "DataArray") and x.ndim:
        return _from_coordinate(x)
    if is_trace(x):
        return Clock(float(x.stats.sampling_rate))
    if is_mne(x):
        return Clock(float(x.info["sfreq"]))
    if hasattr(type(x), "sample_rate"):
        try:
            return Clock(float(in_hertz("sample_rate", x.sample_rate)))
        except (TypeError, ValueError):  # GWpy has none for uneven times
            return _from_times(np.asarray(getattr(x, "times", ()), float), "second")
    return None


def value_unit(x: Any) -> str:
    """The unit of the values, as Astropy, GWpy, Pint or xarray's attributes give it."""
    if type(x) in (np.ndarray, list):
        return ""
    if isinstance(x, Clocked):
        return x.value_unit or value_unit(x.values)
    if has_unit(x):
        return f"{x.units:~}" if hasattr(x, "m_as") else str(x.unit)
    unit = x.attrs.get("units", "") if is_instance(x, "xarray", "DataArray") else ""
    return "" if unit == "1" else str(unit)


def _from_coordinate(x: Any) -> Clock | None:
    def along(dim: Any) -> Clock | None:
        if dim not in x.indexes:
            return None
        return _from_index(x.indexes[dim], f"{x[dim].attrs.get('units', '')} {dim}")

    dims = [dim for dim in x.dims if x.sizes[dim] > 1] or x.dims
    clock = along(dims[-1])
    if len(dims) == 2 and dims[0] == "time" and not (clock and clock.unit in SECONDS):
        return Clock(doubt="Time runs down the array, but each row is fitted. Pass its transpose.")
    return clock


def _from_index(index: Any, name: Any) -> Clock | None:
    if is_instance(index, "pandas", "PeriodIndex"):
        index = index.to_timestamp()
    if is_instance(index, "xarray", "CFTimeIndex"):
        return _from_dates((index.asi8 - index.asi8[0]) / 1e6)
    if len(index) < 3:
        return None
    if index.dtype.kind in "Mm":
        stamps = (index.tz_convert(None) if getattr(index, "tz", None) else index).to_numpy()
        return _from_dates((stamps - stamps[np.isnat(stamps).argmin()]) / np.timedelta64(1, "s"))
    if index.dtype.kind not in "iuf":
        return None
    words = [re.sub("(?<=...)s$", "", word) for word in re.findall("[a-z]+", str(name).lower())]
    for word in (_SPELLINGS.get(word, word) for word in words):
        if word in SECONDS or word in _FRACTIONS:
            times = index.to_numpy(float, na_value=np.nan) * _FRACTIONS.get(word, 1)
            return _from_times(times, word if word in SECONDS else "second")
    if index.dtype.kind == "f" or {"t", "time", "timestamp"} & set(words):
        return _from_times(index.to_numpy(float, na_value=np.nan), None)
    return None if is_instance(index, "pandas", "RangeIndex") else _from_row_numbers(index)


def _from_row_numbers(index: Any) -> Clock | None:
    """Numbers that count up with a few left out, as `dropna` leaves them, may not be times."""
    steps = np.diff(index.to_numpy(float, na_value=np.nan))
    if not (steps.min() == np.median(steps) == 1 < steps.max()):
        return None
    return Clock(
        doubt=f"The index skips {steps.sum() - len(steps):,.0f} of its numbers, the first before "
        f"position {(steps > 1).argmax() + 1}. If rows were dropped, closing up the rest moves "
        f'every peak: put them back with reindex and pass missing="sample". Or {_AS_THEY_STAND}.'
    )


def _from_dates(seconds: np.ndarray) -> Clock:
    """In the command line's units: Hz; from a step of a minute, days; for months, years."""
    clock = _from_times(seconds, "second")
    if clock.rate is None or clock.rate > 1 / 60:
        return clock
    months = 1 / (clock.rate * SECONDS["month"])
    if abs(months - round(months)) < 0.005 * months:
        return clock._replace(rate=12 / round(months), unit="year")
    return clock._replace(rate=float(f"{clock.rate * SECONDS['day']:.14g}"), unit="day")


def _from_times(times: np.ndarray, unit: str | None) -> Clock:
    if len(times) < 3:
        return Clock()
    if not (known := np.isfinite(times)).all():
        return Clock(
            doubt=f"The index has no time at position {known.argmin()}. Mend it or drop that row, "
            f"or {_AS_THEY_STAND}."
        )
    if (np.diff(times) < 0).all():
        times = -times  # a series has the same spectrum backwards
    steps, doubt = np.diff(times), None
    if (steps < 0).any():
        doubt = (
            f"The times are out of order, first at position {(steps < 0).argmax() + 1}, and the "
            "values are fitted as they stand. Sort them by time first."
        )
    elif (steps == 0).any():
        doubt = (
            f"The time at position {(steps == 0).argmax() + 1} repeats the one before it. Drop or "
            f"average the repeats, or {_AS_THEY_STAND}."
        )
    distinct = np.unique(times) if doubt else times
    spacing = find_spacing(distinct) if len(distinct) > 2 else None
    if spacing is None:
        return Clock(doubt=doubt or _uneven(steps))
    positions = spacing.positions if spacing.absent and not doubt else None
    return Clock(float(f"{1 / spacing.step:.15g}"), unit, positions, doubt)


def _uneven(steps: np.ndarray) -> str:
    """A step of a whole number of usual ones is a gap, and is not to blame."""
    ratios = steps / np.median(steps)
    worst = np.abs(ratios - np.maximum(np.round(ratios), 1)).argmax()
    return (
        f"The times are uneven: the step to position {worst + 1} is {ratios[worst]:.3g} times the "
        "usual one, and a fit takes all steps as equal. Mend that time, or resample the series."
    )
