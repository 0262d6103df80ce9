"""How many B-splines, lags and lines a series has. Each rule takes an integer, traced or not."""

from typing import Any

import numpy as np

from jpsd._src.core.arithmetic import namespace

_MOST_BASIS = 384
_MOST_LAGS = 256
_MOST_LINES = 32
_SEASON = 25  # lags that even a short series is searched over: a day of hours, and one more


def _reached(length: Any, steps: np.ndarray) -> Any:
    """How many of `steps` the length has reached: exact, where a root in float32 would not be."""
    return namespace(length).sum(length >= np.ceil(steps).astype(np.int32))


def fitted_length(n: Any, bins: Any) -> Any:
    """That of a series with as many bins as are fitted: n itself if all are."""
    return namespace(n, bins).minimum(n, 2 * bins + 2)


def num_basis(length: Any) -> Any:
    """min(n/4, 6 n^(3/8), 384)."""
    steps = ((np.arange(_MOST_BASIS) + 0.5) / 6) ** (8 / 3)
    return namespace(length).minimum(length // 4, _reached(length, steps))


def num_lags(length: Any) -> Any:
    """√n or, if that is more, min(n/8, 25); 256 at most."""
    lags = np.arange(1, _MOST_LAGS + 1)
    return _reached(length, np.where(lags <= _SEASON, np.minimum(lags**2, 8 * lags), lags**2))


def num_lines(length: Any) -> Any:
    """√n / 2, and 32 at most."""
    return _reached(length, (2 * np.arange(1, _MOST_LINES + 1)) ** 2)
