"""Which lags a filter needs. A season or an echo takes a few far ones, and none in between."""

import numpy as np

_REACH = 64  # no gap is sought beyond this lag
_GAP = 5.0  # the price, in deviance, of saying where a gap ends
_NEIGHBOUR = 3.0  # the deviance for which a lag next to the far side of a gap is kept too
_LEAST = 0.25  # of the sampling variance: what a skipped lag is granted at least


def choose_lags(gains: np.ndarray, length: float) -> np.ndarray:
    """(S, P) the lags that BIC keeps, when each gap between them has a price too.

    Args:
        gains: (S, P) by how much each stage of a filter without gaps lowers the deviance.
        length: how many independent values a series holds.
    """
    costs, lags = np.log(length) - gains, np.arange(gains.shape[1])
    totals = np.cumsum(np.pad(costs, ((0, 0), (1, 0))), axis=1)
    unbroken = lags < totals.argmin(axis=1, keepdims=True)

    # Viterbi's recursion: the best choice so far that keeps the latest lag, and the best of all.
    running, best = np.zeros((2, len(gains)))
    run, chosen = np.zeros((2, *gains.shape), bool)
    for lag in lags[:_REACH]:
        resume = best + _GAP < running
        running = np.where(resume, best + _GAP, running) + costs[:, lag]
        run[resume] = chosen[resume]
        run[:, lag] = True
        better = running < best
        best[better], chosen[better] = running[better], run[better]

    beyond = chosen & ~np.logical_and.accumulate(chosen, axis=1)
    padded = np.pad(beyond, ((0, 0), (1, 1)))
    chosen |= (padded[:, :-2] | padded[:, 2:]) & (gains > _NEIGHBOUR)
    sparse = beyond.any(axis=1) & (best < totals.min(axis=1))
    return np.where(sparse[:, None], chosen, unbroken)


def spanned(kept: np.ndarray) -> np.ndarray:
    """(S, P) the lags up to the last that is kept."""
    return np.logical_or.accumulate(kept[:, ::-1], axis=1)[:, ::-1]


def leeway(gains: np.ndarray, kept: np.ndarray, length: float) -> np.ndarray:
    """(S, P) the variance of the reflection coefficient at a skipped lag; infinite at the others.

    It is what the skipped lags show together, beyond the gain of 1 that chance gives each.
    """
    skipped = spanned(kept) & ~kept
    excess = np.vecdot(gains - 1, skipped) / np.maximum(skipped.sum(axis=1), 1)
    return np.where(skipped, np.maximum(excess, _LEAST)[:, None] / length, np.inf)
