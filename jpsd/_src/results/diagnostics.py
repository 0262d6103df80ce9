"""ESS and R-hat as in Vehtari et al. (2021), for many quantities at once."""

import numpy as np
import scipy.fft
from scipy.special import ndtri


def split_chains(x: np.ndarray) -> np.ndarray:
    """(..., 2·chains, draws // 2) from (..., chains, draws)."""
    half = x.shape[-1] // 2
    return np.concatenate([x[..., :half], x[..., -half:]], axis=-2)


def rhat_from_moments(means: np.ndarray, variances: np.ndarray, length: int) -> np.ndarray:
    """R-hat from the means and unbiased variances, (..., chains), of chains of that length."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = means.var(axis=-1, ddof=1) / variances.mean(axis=-1)
    return np.sqrt(1 - 1 / length + np.where(np.isnan(ratio), np.inf, ratio))


def ess_from_moments(means: np.ndarray, autocovariance: np.ndarray, length: int) -> np.ndarray:
    """ESS by Geyer's initial monotone sequence; 0 for what never moves or is not finite.

    Args:
        means: (..., chains).
        autocovariance: (..., lags), each chain's divided by its length, averaged over chains.
        length: of each chain.
    """
    total = length * means.shape[-1]
    variance = autocovariance[..., :1]
    pooled = variance + means.var(axis=-1, ddof=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = 1 - (variance * length / (length - 1) - autocovariance) / pooled
    rho[..., 0] = 1
    even = rho[..., 0:-1:2]
    pairs = even + rho[..., 1::2]
    positive = np.logical_and.accumulate(pairs > 0, axis=-1)
    time = 2 * np.sum(np.minimum.accumulate(pairs, axis=-1), axis=-1, where=positive) - 1
    # The even term of the first pair that is left out counts too, if it is positive.
    time += np.sum(np.maximum(even[..., 1:], 0), axis=-1, where=np.diff(positive, axis=-1))
    return np.where(variance[..., 0] > 0, total / np.maximum(time, 1 / np.log10(total)), 0.0)


def bulk_ess(x: np.ndarray) -> np.ndarray:
    """Rank-normalised split ESS of (..., chains, draws)."""
    halves = split_chains(x)
    length = halves.shape[-1]
    scores = _normal_scores(halves.reshape(*x.shape[:-2], -1)).reshape(halves.shape)
    means = scores.mean(axis=-1, keepdims=True)
    size = scipy.fft.next_fast_len(2 * length, real=True)
    transform = scipy.fft.rfft(scores - means, size)
    power = (transform.real**2 + transform.imag**2).mean(axis=-2)
    autocovariance = scipy.fft.irfft(power, size)[..., :length] / length
    ess = ess_from_moments(means[..., 0].astype(float), autocovariance.astype(float), length)
    return np.where(np.isfinite(x).all(axis=(-2, -1)), ess, 0.0)


def _normal_scores(x: np.ndarray) -> np.ndarray:
    """Normal quantiles of the ranks along the last axis. Ties share their mean rank."""
    size = x.shape[-1]
    order = np.argsort(x, axis=-1)
    ordered = np.take_along_axis(x, order, axis=-1)
    rises, rank = ordered[..., 1:] != ordered[..., :-1], np.arange(1, size, dtype=np.int32)
    twice = np.zeros(x.shape, np.int32)  # the first plus the last rank of each run of ties
    twice[..., 1:] = np.maximum.accumulate(rises * rank, axis=-1)
    twice[..., -2::-1] -= np.maximum.accumulate(rises[..., ::-1] * rank, axis=-1)
    table = ndtri((np.arange(2 * size) / 2 + 5 / 8) / (size + 1 / 4)).astype(np.float32)
    scores = np.empty(x.shape, np.float32)
    np.put_along_axis(scores, order, table[twice + (size - 1)], axis=-1)
    return scores
