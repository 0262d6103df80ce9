"""The band behind the paper's Tables 2 and 3: that of the authors' R package, psplinePsd.

The paper's formula takes the largest deviation over frequency, then a quantile over draws. The
package takes the largest over draws, then a quantile over frequency. Its band therefore holds far
more than 90% of the posterior, and widens with the number of draws.
"""

from typing import Any

import numpy as np

NUM_DRAWS = 7500
_OFFSET = 1e-3


def package_band(post: Any, series: np.ndarray) -> np.ndarray:
    """(2, F) the lower and upper edge."""
    variance = np.var(series, ddof=1)
    f = np.ascontiguousarray(post.draws().reshape(-1, len(post.freq)).T, np.float32)
    f = f / np.float32(variance) + _OFFSET
    g = np.log(f) - _OFFSET / f
    median = _median(g)
    distance = np.abs(g - median[:, None])
    mad = _median(distance)
    zeta = np.quantile(distance.max(axis=1) / mad, 0.9)
    return variance * np.exp(median + np.outer([-1, 1], zeta * mad))


def _median(rows: np.ndarray) -> np.ndarray:
    """Several times as fast as `np.median`, since NumPy's sort uses vector instructions."""
    ordered, count = np.sort(rows, axis=1), rows.shape[1]
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
