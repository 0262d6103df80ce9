"""Spectra from stored coefficients, a block of frequencies at a time.

No summary holds draws × frequencies in memory. Everything here is on the standardised scale.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from jpsd._src.results.record import Record

_BLOCK = 2**20  # values


def log_blocks(record: Record, lam: np.ndarray) -> Iterator[tuple[slice, np.ndarray]]:
    """For each block of `lam`, its slice and log f, (frequencies, chains · draws)."""
    v = record.v.reshape(-1, record.v.shape[-1]).astype(float)
    log_tau = np.log(record.tau.ravel().astype(float) * record.tau_unit)
    width = max(_BLOCK // len(v), 16)
    for start in range(0, len(lam), width):
        part = slice(start, start + width)
        yield part, record.curve.log_shape(v, lam[part], record.periodogram.domain) + log_tau


def quantiles(record: Record, levels: list[float]) -> np.ndarray:
    """(len(levels), F) pointwise quantiles of f."""
    lam = record.periodogram.lam
    result = np.empty((len(levels), len(lam)))
    for part, block in log_blocks(record, lam):
        block.sort(axis=1)
        above, below = np.modf(np.multiply(levels, block.shape[1] - 1))
        low = below.astype(int)
        high = np.minimum(low + 1, block.shape[1] - 1)
        result[:, part] = (np.exp(block[:, low]) * (1 - above) + np.exp(block[:, high]) * above).T
    return result


def mean(record: Record) -> np.ndarray:
    """(F,) the posterior mean of f."""
    blocks = log_blocks(record, record.periodogram.lam)
    return np.concatenate([np.exp(block).mean(axis=1) for _, block in blocks])


class Spread(NamedTuple):
    """What a uniform band of any level is made from."""

    median: np.ndarray  # (F,)
    mad: np.ndarray  # (F,)
    largest: np.ndarray  # (chains · draws,) each draw's largest deviation, in mads


def spread(record: Record, log: bool) -> Spread:
    """The spread of log f, or of f."""
    lam = record.periodogram.lam
    result = Spread(np.empty(len(lam)), np.empty(len(lam)), np.zeros(record.tau.size))
    for part, logs in log_blocks(record, lam):
        block = logs if log else np.exp(logs)
        result.median[part] = _median(block)
        deviation = np.abs(block - result.median[part, None])
        result.mad[part] = _median(deviation)
        deviation /= np.maximum(result.mad[part, None], np.finfo(float).tiny ** 0.5)
        np.maximum(result.largest, deviation.max(axis=0), out=result.largest)
    return result


def _median(block: np.ndarray) -> np.ndarray:
    ordered, count = np.sort(block, axis=1), block.shape[1]  # a sort beats np.median's partition
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2


def _fine_grid(record: Record, lo: float, hi: float) -> np.ndarray:
    """Points from `lo` to `hi` that resolve the bins, and the knots where they lie closer."""
    periodogram = record.periodogram
    start, stop = periodogram.domain
    knots = record.curve.knots
    between = np.interp(np.arange(4 * len(knots) - 3) / 4, np.arange(len(knots)), knots)
    split = int(np.clip(2048 // len(periodogram.power), 2, 16))
    spacing = 2 * np.pi / periodogram.n / split
    regular = np.arange(np.ceil(lo / spacing), hi / spacing) * spacing
    return np.unique(np.clip([lo, hi, *regular, *(start + (stop - start) * between)], lo, hi))


def integral(record: Record, lo: float, hi: float) -> np.ndarray:
    """(chains, draws) ∫ f dλ from `lo` to `hi`, by the trapezoid rule."""
    lam = _fine_grid(record, lo, hi)
    widths = np.convolve(np.diff(lam), [0.5, 0.5])
    total = sum(widths[part] @ np.exp(block) for part, block in log_blocks(record, lam))
    return np.reshape(total, record.tau.shape)


def argmax(record: Record, lo: float, hi: float) -> np.ndarray:
    """(chains, draws) the λ from `lo` to `hi` at which f is largest."""
    lam = _fine_grid(record, lo, hi)
    best, where = np.full(record.tau.size, -np.inf), np.zeros(record.tau.size)
    for part, block in log_blocks(record, lam):
        top = block.max(axis=0)
        where = np.where(top > best, lam[part][block.argmax(axis=0)], where)
        best = np.maximum(best, top)
    return where.reshape(record.tau.shape)


def dic(record: Record) -> float:
    """Twice the mean deviance less the deviance at the mean of v and τ."""
    periodogram = record.periodogram

    def deviance(part: slice, log_f: np.ndarray) -> float:
        terms = log_f + record.evidence[part, None] * np.exp(-log_f)
        return 2 * float(periodogram.weight[part] @ terms.mean(axis=1))

    centre = record.v.mean(axis=(0, 1), dtype=float)[None]
    at_mean = record.curve.log_shape(centre, periodogram.lam, periodogram.domain)
    at_mean += np.log(record.tau.mean(dtype=float) * record.tau_unit)
    average = sum(deviance(*block) for block in log_blocks(record, periodogram.lam))
    return 2 * average - deviance(slice(None), at_mean)
