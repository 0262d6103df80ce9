"""Check that times lie on an even grid, and measure its step."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

JITTER = 0.1  # of a step: mid-month dates in decimal years stray by 0.05


@dataclass(frozen=True)
class Spacing:
    positions: np.ndarray  # of each time on the grid, from 0
    step: float
    jitter: float  # the furthest that a time is from the grid, in steps

    @property
    def absent(self) -> int:
        return int(self.positions[-1]) + 1 - len(self.positions)


def find_spacing(times: np.ndarray) -> Spacing | None:
    """The grid, perhaps with gaps, of strictly rising times; None if they are uneven."""
    steps = np.diff(times)
    typical = np.quantile(steps, 0.5, method="lower")
    typical = steps[np.abs(steps / typical - 1) < 0.5].mean()  # rounding biases the median
    counts = np.round(steps / typical)
    if counts.min() < 1 or counts.sum() > 2**53:
        return None
    positions = np.r_[0, np.cumsum(counts)]
    centred, elapsed = positions - positions.mean(), times - times[0]
    step = float(centred @ elapsed / (centred @ centred))
    error = float(np.abs(elapsed - elapsed.mean() - step * centred).max())
    if error > max(JITTER * step, min(0.6 * _last_digit(times), 0.3 * step)):
        return None
    doubt = max(2 * error / elapsed[-1], 1e-12)
    return Spacing(positions.astype(np.int64), _roundest(step, doubt), error / step)


def mostly_even(values: np.ndarray) -> bool:
    """Whether a column climbs or falls by one step nearly throughout, as only times do."""
    steps = np.diff(values[np.isfinite(values)])
    if len(steps) < 3 or (typical := np.median(steps)) == 0:
        return False
    close = np.abs(steps / typical - 1)
    if np.mean(close < 0.05) > 0.8:
        return True
    rising = np.sign(typical) * values
    return bool(close.max() < 0.5 and np.isfinite(values).all() and find_spacing(rising))


def _last_digit(times: np.ndarray) -> float:
    """The place value of the last decimal that the times were rounded to."""
    for decimals in range(10):
        scaled = times * 10.0**decimals
        if np.abs(scaled - np.round(scaled)).max() < 1e-3:
            return 10.0**-decimals
    return 0.0


def _roundest(step: float, doubt: float) -> float:
    """The step, or one over the rate, with the fewest digits that the times allow."""
    for digits in range(12):
        candidates = float(f"{step:.{digits}e}"), 1 / float(f"{1 / step:.{digits}e}")
        nearest = min(candidates, key=lambda candidate: abs(candidate - step))
        if abs(nearest / step - 1) <= doubt:
            return nearest
    return step
