"""The smallest bulk ESS and the largest split R-hat of log f over frequency, for a chunk.

The device reduces the draws to moments at every probe. Those give R-hat, and an ESS without ranks
and long lags that singles out the worst probes; only these get the full bulk ESS.
"""

import itertools
from typing import Any

import numpy as np

from jpsd._src.engine.placement import narrow, single
from jpsd._src.models.base import Probe
from jpsd._src.results.diagnostics import bulk_ess, ess_from_moments, rhat_from_moments
from jpsd._src.samplers.programs import segment_moments

_SEGMENT = 128
_NUM_SUSPECTS = 6


def diagnose(probe: Probe, draws: np.ndarray, device: Any) -> tuple[np.ndarray, np.ndarray]:
    """(S,) ESS and (S,) R-hat of `draws`, (S, chains, draws, D + 5)."""
    probe = narrow(probe, device)
    _, num_chains, count, _ = draws.shape
    half = count // 2
    edges = np.linspace(0, half, -(-half // _SEGMENT) + 1).astype(int)
    lengths = np.diff(edges)
    segments = []
    with single(device):
        for chain, offset in itertools.product(range(num_chains), (0, count - half)):
            for start, length in zip(edges[:-1] + offset, lengths, strict=True):
                rows = np.empty((len(draws), _SEGMENT, draws.shape[-1]), np.float32)
                rows[:, :length] = draws[:, chain, start : start + length]
                rows[:, length:] = rows[:, :1]
                segments.append(segment_moments(probe, rows, np.full(len(rows), length, np.int32)))
    values, means, products = (
        [np.asarray(x) for x in part] for part in zip(*segments, strict=True)
    )

    # From here on: (S, P, half chains, pieces).
    shape = (*means[0].shape, 2 * num_chains, len(lengths))
    centres = np.stack(means, axis=-1, dtype=float).reshape(shape)
    squares = np.stack([x[:, 0] for x in products], axis=-1, dtype=float).reshape(shape)
    mean = centres @ lengths / half
    variance = (squares.sum(axis=-1) + (centres - mean[..., None]) ** 2 @ lengths) / (half - 1)
    rhat = rhat_from_moments(mean, variance, half).max(axis=1)

    autocovariance = np.sum(products, axis=0).swapaxes(1, 2) / (2 * num_chains * half)
    rough = ess_from_moments(centres.reshape(*shape[:2], -1), autocovariance, max(lengths))
    series, suspects = np.arange(len(rough))[:, None], np.argsort(rough)[:, :_NUM_SUSPECTS]
    traces = [
        x[series, :length, suspects]
        for x, length in zip(values, np.resize(lengths, len(values)), strict=True)
    ]
    worst = np.concatenate(traces, axis=-1).reshape(*suspects.shape, num_chains, 2 * half)
    return bulk_ess(worst).min(axis=1), rhat
