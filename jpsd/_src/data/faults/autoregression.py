"""A quick autoregression of each row: what a value should have been, given those around it.

Rows are (B, n) and centred. `taps` are (B, p + 1): the filter that leaves errors of unit variance.
With F and B that filter run forwards and backwards, a row's precision matrix is Q = (FᵀF + BᵀB)/2.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded

_RIDGE = 1e-12  # of the variance: a series without noise must not give a singular matrix
_ROUNDS = 4  # of stochastic EM; each divides the floor that a few crude fills leave by ten or so


def fit(rows: np.ndarray) -> np.ndarray:
    """The taps by least squares, forwards and backwards. The order grows from 2 to 12 with n."""
    n = rows.shape[1]
    order = min(max(round(n**0.5 / 4), 2), 12)
    lags, unit = sliding_window_view(rows, n - order, axis=1), np.eye(order + 1)
    gram = np.vecdot(lags[:, :, None], lags[:, None])
    gram = gram + gram[:, ::-1, ::-1] + (_RIDGE * gram[:, :1, :1] + 1e-280) * unit
    taps = np.linalg.solve(gram, unit[0])
    return taps * np.sqrt(2 * (n - order) / taps[:, :1])


def errors(rows: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """(B, n − p) the errors of predicting each value from the p after it."""
    lags = sliding_window_view(rows, rows.shape[1] - taps.shape[1] + 1, axis=1)
    return np.einsum("bjt,bj->bt", lags, taps)


def surprise(rows: np.ndarray, taps: np.ndarray, given: np.ndarray | None = None) -> np.ndarray:
    """(B, n) how many standard deviations each value lies from what the rest of its row implies.

    `given` replaces the values, one at a time, while the rest stay those of `rows`.
    """
    n, order = rows.shape[1], taps.shape[1] - 1
    diagonal = np.repeat(np.vecdot(taps, taps)[:, None], n, axis=1)
    diagonal[:, :order] = np.cumsum(taps**2 + taps[:, ::-1] ** 2, axis=1)[:, :-1] / 2
    diagonal[:, n - order :] = diagonal[:, order - 1 :: -1]
    pull = _pull(rows, taps)
    if given is not None:
        pull += diagonal * (given - rows)
    return np.abs(pull) / np.sqrt(diagonal)


def mend(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For centred rows with NaN: the rows with a draw in each gap, with the mean, and the taps.

    The draws are the same in every call, so that what is said of a series depends on it alone.
    """
    gaps, times, random = np.isnan(rows), np.arange(rows.shape[1]), np.random.default_rng(0)
    known, drawn = np.where(gaps, 0.0, rows), np.empty_like(rows)
    for row, values, absent in zip(drawn, rows, gaps, strict=True):
        row[:] = np.interp(times, times[~absent], values[~absent])
    for _ in range(_ROUNDS):
        taps = fit(drawn)
        noise = random.normal(0, 2**0.5, (2, 1, len(times) - taps.shape[1] + 1))
        drawn = _bridge(known, gaps, taps, noise)
    return drawn, _bridge(known, gaps, taps, np.zeros(2)), taps


def _pull(rows: np.ndarray, taps: np.ndarray, noise: np.ndarray | None = None) -> np.ndarray:
    """Q y. `noise` (2, ...) is added to the errors of the two directions."""
    order = taps.shape[1] - 1
    padded, total = np.zeros((len(rows), rows.shape[1] + order)), np.zeros_like(rows)
    for way, filter_ in enumerate((taps, taps[:, ::-1])):
        padded[:, order:-order] = errors(rows, filter_)
        if noise is not None:
            padded[:, order:-order] += noise[way]
        total += errors(padded, filter_[:, ::-1] / 2)
    return total


def _bridge(known: np.ndarray, gaps: np.ndarray, taps: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The gaps from their Gaussian conditional. Those of all rows are one banded system."""
    n, order = known.shape[1], taps.shape[1] - 1
    row, time = np.nonzero(gaps)
    # sums[b, d, j] = Σ_{i<j} a_i a_{i+d}, and zero for lags d past the order.
    shifted = sliding_window_view(np.pad(taps, ((0, 0), (0, order + 1))), order + 1, axis=1)
    sums = np.zeros((len(taps), order + 2, order + 2))
    sums[..., 1:] = np.cumsum(shifted * taps[:, None], axis=2)
    band = np.zeros((min(order + 1, len(row)), len(row)))
    for k, entries in enumerate(band):
        b, t = row[: len(row) - k], time[: len(row) - k]
        lag = np.where(row[k:] == b, np.minimum(time[k:] - t, order + 1), order + 1)
        for start in (t, n - 1 - t - lag):
            upper, lower = np.minimum(start, order) + 1, np.maximum(start - (n - order) + 1, 0)
            entries[: len(b)] += (sums[b, lag, np.maximum(upper, 0)] - sums[b, lag, lower]) / 2
    band[0] *= 1 + _RIDGE
    result = known.copy()
    result[gaps] = solveh_banded(band, -_pull(known, taps, noise)[gaps], lower=True)
    return result
