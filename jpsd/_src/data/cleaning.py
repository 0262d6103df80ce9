"""Gaps, trends and scale: what is done to the values before any transform."""

import numpy as np


def fill_gaps(x: np.ndarray, missing: str) -> tuple[np.ndarray, int]:
    """The series without NaN, and how many there were. Messages are predicates."""
    if np.isfinite(x).all():
        return x, 0
    if (infinite := np.isinf(x)).any():
        position = int(infinite.argmax())
        raise ValueError(
            f"holds an infinite value ({x[position]}) at position {position}. "
            'Remove it, or set it to NaN and pass missing="interpolate".'
        )
    gaps = np.isnan(x)
    count = int(gaps.sum())
    if 2 * count > len(x):
        raise ValueError(
            f"is mostly missing: {count} of {len(x)} values are NaN or masked, the first at "
            f"position {gaps.argmax()}. Fit a stretch that is at least half present."
        )
    if missing == "raise":
        raise ValueError(
            f"has {count} missing (NaN or masked) value{'s' * (count > 1)}, the first at position "
            f'{gaps.argmax()}. Pass missing="interpolate" or missing="mean" to fill gaps.'
        )
    filled = x.copy()
    if missing == "mean":
        filled[gaps] = x[~gaps].mean()
    else:
        filled[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), x[~gaps])
    return filled, count


def standardise(block: np.ndarray, detrend: str) -> tuple[np.ndarray, np.ndarray]:
    """Rows without trend and with unit standard deviation, and that standard deviation.

    A row of which only rounding error is left has a standard deviation of zero.
    """
    size = np.ldexp(0.5, np.frexp(np.abs(block).max(axis=1, keepdims=True))[1])
    rows = block / size  # a power of two: exact, and squares can neither overflow nor vanish
    rows -= rows[:, :1].copy()
    rows -= rows.mean(axis=1, keepdims=True)
    if detrend == "linear":
        ramp = np.linspace(-1, 1, rows.shape[1])
        rows -= np.outer((rows * ramp).sum(axis=1) / (ramp @ ramp), ramp)
    spread = rows.std(axis=1, ddof=1, keepdims=True)
    varies = spread > 4 * np.finfo(float).eps
    rows /= np.where(varies, spread, 1.0)
    return rows, (spread * size * varies)[:, 0]
