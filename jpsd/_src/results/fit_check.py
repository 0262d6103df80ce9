"""The check of fit: the periodogram over the fitted spectrum should be exponential noise."""

import numpy as np
from scipy import special

from jpsd._src.results.record import Record

_LEVEL = 1e-3  # of each test: a batch of hundreds should raise few false alarms
_LEAKAGE_BINS = 12


def check_fit(record: Record, median: np.ndarray) -> list[str]:
    """What is wrong, each with its remedy. `median` is the standardised spectrum."""
    periodogram = record.periodogram
    used = periodogram.weight > 0
    ratio, freq = (record.evidence / median)[used], periodogram.freq[used]
    worth = float(periodogram.weight.max())
    remedy = "Raise num_basis" if record.curve.follows_lines else "Use model=LogSpline()"
    found = []

    if _leaks(record.evidence[used], periodogram.guard[used]):
        other = "" if record.curve.follows_lines else ", or use model=LogSpline()"
        found.append(
            "Leakage is likely: a strongly tapered periodogram is far lower at some frequencies. "
            f'Pass taper="hann" (and detrend="linear" if there is a trend){other}.'
        )
    if ratio.max() > np.log(len(ratio) / _LEVEL):
        found.append(
            f"The periodogram is {ratio.max():.0f} times the fit at {freq[ratio.argmax()]:.4g}: a "
            f"line that the model does not follow. {remedy}, or leave it out with exclude."
        )
    elif (where := _local_misfit(ratio, worth)) is not None:
        found.append(
            f"The fit misses the periodogram from {freq[where][0]:.4g} to {freq[where][-1]:.4g}, "
            f"which is {ratio[where].mean():.2g} times as high. {remedy}, or narrow the range "
            "with fmin, fmax or exclude."
        )
    elif _kolmogorov_smirnov(ratio, worth) < _LEVEL:
        found.append(
            "The periodogram over the fit does not look like exponential noise. "
            f"{remedy}; if that does not help, the series may not be stationary: see spectrogram."
        )
    if periodogram.num_missing > 0.05 * periodogram.n:
        found.append(
            f"{periodogram.num_missing / periodogram.n:.0%} of the values were filled in, which "
            "biases the spectrum in a way that the bands do not show. Fit a fuller stretch."
        )
    return found


def _block_means(x: np.ndarray, width: int) -> np.ndarray:
    return x[: len(x) // width * width].reshape(-1, width).mean(axis=1)


def _leaks(power: np.ndarray, guard: np.ndarray) -> bool:
    """Whether `power` is several times `guard` in a tenth of the range, and in two places."""
    width = min(max(_LEAKAGE_BINS, len(power) // 64), len(power) // 2)
    high = _block_means(power, width) > 4 * _block_means(guard, width)
    return bool(high.sum() >= max(2, len(high) / 10))


def _local_misfit(ratio: np.ndarray, worth: float) -> slice | None:
    """The run of bins whose mean is least like a Gamma variate, if that is beyond chance."""
    best, where = _LEVEL / len(ratio), None
    for width in 2 ** np.arange(2, int(np.log2(len(ratio)))):
        shape = width * worth
        sums = _block_means(ratio, width) * shape
        chance = np.minimum(special.gammainc(shape, sums), special.gammaincc(shape, sums))
        if chance.min() < best:
            best, start = chance.min(), int(chance.argmin() * width)
            where = slice(start, start + int(width))
    return where


def _kolmogorov_smirnov(ratio: np.ndarray, worth: float) -> float:
    """The p-value of the unit exponential, for values each worth a share of an independent one."""
    expected = -np.expm1(-np.sort(ratio))
    distance = np.abs(expected - (np.arange(len(ratio)) + 0.5) / len(ratio)).max()
    return float(special.kolmogorov(distance * np.sqrt(len(ratio) * worth)))
