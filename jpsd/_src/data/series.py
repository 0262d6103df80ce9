"""Checked, standardised series with their periodograms: what every model starts from."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jpsd._src.core.fourier.periodogram import ordinates, standardise
from jpsd._src.data.cleaning import fill_gaps
from jpsd._src.data.faults import Findings, inspect
from jpsd._src.data.inputs import TracedError
from jpsd._src.data.options import DataOptions
from jpsd._src.data.periodogram import Periodogram, guard_window
from jpsd._src.data.timing import Rate, Timed, timed

_SCALE_LIMIT = 1e120  # its square, times any dynamic range, must stay inside float64


@dataclass(frozen=True, eq=False)
class Series:
    """One series of a batch.

    Attributes:
        index: its position in the batch, which with the seed fixes its random stream.
        name: its name, if it came with one.
        values: (n,) gaps filled, trend removed, divided by `periodogram.scale`; not tapered.
        window: (n,) the taper, or None.
        periodogram: the bins to fit.
        findings: what is wrong with the data, their times or their rate.
        time_unit, value_unit: what the rate counts values per, and their own unit, if known.
    """

    index: int
    name: str | None
    values: np.ndarray
    window: np.ndarray | None
    periodogram: Periodogram
    findings: Findings | None = None
    time_unit: str = "second"
    value_unit: str = ""


class _Member(NamedTuple):
    index: int  # type: ignore[assignment]
    given: Timed
    filled: np.ndarray
    num_missing: int


def read_series(
    rows: Sequence[Any],
    names: Sequence[str | None],
    rates: Sequence[Rate],
    options: DataOptions,
) -> tuple[list[Series], dict[int, Exception]]:
    """The usable series in order, and for each other position what is wrong with it.

    The errors' messages are predicates, such as "is constant. ...".
    """
    errors: dict[int, Exception] = {}
    alike: dict[tuple[int, float | None], list[_Member]] = defaultdict(list)
    for index, row in enumerate(rows):
        try:
            given = timed(row, rates[index], options)
            member = _Member(index, given, *fill_gaps(given.values, options.missing))
        except TracedError:
            raise
        except (TypeError, ValueError) as error:
            errors[index] = error
        else:
            alike[len(given.values), given.fs].append(member)

    series = []
    for (n, fs), members in alike.items():
        try:
            bins, weight, domain, window = selection = options.select(n, fs)
        except ValueError as error:
            errors.update((one.index, error) for one in members)
            continue
        block = np.array([one.filled for one in members])
        values, power, scales, silent = standardise(block, selection, options.detrend)
        guard = ordinates(values, guard_window(n), bins)
        usable = (scales > 1 / _SCALE_LIMIT) & (scales < _SCALE_LIMIT) & ~silent
        for row in np.flatnonzero(~usable):
            errors[members[row].index] = ValueError(_unusable(scales[row], options))
        kept = np.flatnonzero(usable).tolist()
        sources = [members[row].given for row in kept]
        findings = inspect(sources, block[kept], scales[kept], selection, options)
        for row, found, scale in zip(kept, findings, scales[kept].tolist(), strict=True):
            index, given, _, num_missing = members[row]
            gram = Periodogram(
                n, bins.start, power[row], guard[row], weight, domain, scale, fs, num_missing
            )
            said = found, given.time_unit, given.value_unit
            series.append(Series(index, names[index], values[row], window, gram, *said))
    return sorted(series, key=lambda one: one.index), dict(sorted(errors.items()))


def _unusable(scale: float, options: DataOptions) -> str:
    if scale == 0:
        after = " once its linear trend is removed" * (options.detrend == "linear")
        return f"is constant{after}, so it has no spectrum. Leave it out."
    if not 1 / _SCALE_LIMIT < scale < _SCALE_LIMIT:
        return (
            f"has a standard deviation of {scale:.1e}, whose spectrum float64 cannot hold. "
            "Rescale it."
        )
    return "has no power at the frequencies to fit. Check the data, fmin, fmax and exclude."
