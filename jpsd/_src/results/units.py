"""The units of a result, in words."""

from typing import NamedTuple

from jpsd._src.results.record import Record


class Units(NamedTuple):
    """How text and axes name a result's units."""

    frequency: str
    time: str
    convention: str
    frequency_axis: str
    density_axis: str


def units_of(record: Record, value_unit: str | None = None) -> Units:
    """The paper's units without a sampling rate; with one, cycles per the record's unit of time."""
    own = record.value_unit if value_unit is None else value_unit
    squared = f"{own}²" if own.isalpha() else f"({own})²" if own else "units²"
    if record.periodogram.fs is None:
        return Units(
            "rad/sample",
            "samples",
            "two-sided density f(λ), λ in radians a sample; the variance is 2∫f dλ over (0, π)",
            "Frequency λ (rad/sample)",
            "Spectral density f(λ)" + f" ({squared} per rad/sample)" * bool(own),
        )
    unit = record.time_unit
    hertz = unit == "second"
    frequency, one = ("Hz", "Hz") if hertz else (f"cycles per {unit}", f"cycle/{unit}")
    return Units(
        frequency,
        "s" if hertz else f"{unit}s",
        f"one-sided density per {one}; the variance is its integral from 0 to fs/2",
        f"Frequency ({frequency})",
        f"Spectral density ({squared} per {one})",
    )
