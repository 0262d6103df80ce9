"""The local maxima of a fitted spectrum that are worth a line in the report."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from jpsd import Posterior

_MOST = 12


class Peak(NamedTuple):
    freq: float
    period: float  # in the unit of time, or in samples
    density: float


def find_peaks(post: Posterior) -> list[Peak]:
    """The most prominent maxima of the median whose pointwise band clears both valleys' bands."""
    from scipy import signal

    median = post.median
    lower, upper = post.band(0.9, kind="pointwise")
    tops, found = signal.find_peaks(np.log(median), prominence=0)
    clear = lower[tops] > np.maximum(upper[found["left_bases"]], upper[found["right_bases"]])
    tops, ratios = tops[clear], np.exp(found["prominences"][clear])
    tops = np.sort(tops[np.argsort(-ratios)[:_MOST]])
    cycle = 2 * np.pi if post.fs is None else 1.0
    return [
        Peak(float(freq), float(cycle / freq), float(density))
        for freq, density in zip(post.freq[tops], median[tops], strict=True)
    ]
