"""The yardstick of the experiments: ArviZ's bulk ESS, for many quantities at once.

It shares nothing with the ESS that jpsd reports.
"""

import numpy as np
import scipy.fft
from scipy.special import ndtri


def bulk_ess(x: np.ndarray) -> np.ndarray:
    """Rank-normalised split ESS of (..., chains, draws); 0 if it never moves or is not finite."""
    length = x.shape[-1] // 2
    halves = np.concatenate([x[..., :length], x[..., -length:]], axis=-2)
    scores = _normal_scores(halves.reshape(*x.shape[:-2], -1)).reshape(halves.shape)
    means, size = scores.mean(axis=-1), scipy.fft.next_fast_len(2 * length, real=True)
    power = np.mean(np.abs(scipy.fft.rfft(scores - means[..., None], size)) ** 2, axis=-2)
    covariance = scipy.fft.irfft(power, size)[..., :length].astype(float) / length
    variance, total = covariance[..., :1], length * means.shape[-1]
    pooled = variance + means.var(axis=-1, ddof=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = 1 - (variance * length / (length - 1) - covariance) / pooled
    rho[..., 0] = 1
    # Geyer's initial monotone sequence, and the even term of the first pair that it leaves out.
    even = rho[..., 0:-1:2]
    pairs = even + rho[..., 1::2]
    positive = np.logical_and.accumulate(pairs > 0, axis=-1)
    time = 2 * np.sum(np.minimum.accumulate(pairs, axis=-1), axis=-1, where=positive) - 1
    time += np.sum(np.maximum(even[..., 1:], 0), axis=-1, where=np.diff(positive, axis=-1))
    sound = (variance[..., 0] > 0) & np.isfinite(x).all(axis=(-2, -1))
    return np.where(sound, total / np.maximum(time, 1 / np.log10(total)), 0.0)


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
