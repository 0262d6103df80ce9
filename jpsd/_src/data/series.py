"""Checked, standardised series with their periodograms: what every model starts from."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jpsd._src.core import checks
from jpsd._src.core.fourier.periodogram import ordinates, standardise
from jpsd._src.data.cleaning import fill_gaps
from jpsd._src.data.inputs import as_vector
from jpsd._src.data.options import DataOptions
from jpsd._src.data.periodogram import Periodogram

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
    """

    index: int
    name: str | None
    values: np.ndarray
    window: np.ndarray | None
    periodogram: Periodogram


def sampling_rates(fs: Any, count: int) -> list[float | None]:
    """One checked rate a series, from None, one number, or a number for each."""
    if np.ndim(fs) == 0:
        return [None if fs is None else checks.number("fs", fs, above=0)] * count
    if len(fs) != count:
        raise ValueError(f"fs holds {len(fs)} rates for {count} series. Pass one, or one each.")
    return [None if rate is None else checks.number("fs", rate, above=0) for rate in fs]


def read_series(
    rows: Sequence[Any],
    names: Sequence[str | None],
    rates: Sequence[float | None],
    options: DataOptions,
) -> tuple[list[Series], dict[int, Exception]]:
    """The usable series in order, and for each other position what is wrong with it.

    The errors' messages are predicates, such as "is constant. ...".
    """
    errors: dict[int, Exception] = {}
    alike: dict[tuple[int, float | None], list[tuple[int, np.ndarray, int]]] = defaultdict(list)
    for index, row in enumerate(rows):
        try:
            filled, num_missing = fill_gaps(as_vector(row), options.missing)
        except (TypeError, ValueError) as error:
            errors[index] = error
        else:
            alike[len(filled), rates[index]].append((index, filled, num_missing))

    series = []
    for (n, fs), members in alike.items():
        try:
            bins, weight, domain, window = selection = options.select(n, fs)
        except ValueError as error:
            errors.update((index, error) for index, _, _ in members)
            continue
        block = np.stack([row for _, row, _ in members])
        values, power, scales, silent = standardise(block, selection, options.detrend)
        guard = ordinates(values, np.hanning(n + 2)[1:-1] ** 1.5, bins)
        for row, (index, _, num_missing) in enumerate(members):
            scale = float(scales[row])
            if problem := _unusable(scale, silent[row], options):
                errors[index] = ValueError(problem)
                continue
            periodogram = Periodogram(
                n, bins.start, power[row], guard[row], weight, domain, scale, fs, num_missing
            )
            series.append(Series(index, names[index], values[row], window, periodogram))
    return sorted(series, key=lambda one: one.index), dict(sorted(errors.items()))


def _unusable(scale: float, silent: bool, options: DataOptions) -> str | None:
    if scale == 0:
        after = " once its linear trend is removed" * (options.detrend == "linear")
        return f"is constant{after}, so it has no spectrum. Leave it out."
    if not 1 / _SCALE_LIMIT < scale < _SCALE_LIMIT:
        return (
            f"has a standard deviation of {scale:.1e}, whose spectrum float64 cannot hold. "
            "Rescale it."
        )
    if silent:
        return "has no power at the frequencies to fit. Check the data, fmin, fmax and exclude."
    return None
