"""Gaps: what is done to the values before any transform."""

import numpy as np

from jpsd._src.core.fourier.periodogram import levelled


def fill_gaps(x: np.ndarray, missing: str, detrend: str = "constant") -> tuple[np.ndarray, int]:
    """The series without NaN, and how many there were. Messages are predicates.

    Gaps that are to be sampled get the level or the trend of the rest, which standardises to zero.
    """
    if np.isfinite(x).all():
        return x, 0
    if (infinite := np.isinf(x)).any():
        position = int(infinite.argmax())
        raise ValueError(
            f"holds an infinite value ({x[position]}) at position {position}. "
            'Remove it, or set it to NaN and pass missing="sample".'
        )
    gaps = np.isnan(x)
    count = int(gaps.sum())
    if 2 * count > len(x):
        raise ValueError(
            f"is mostly missing: {count} of {len(x)} values are NaN or masked, the first at "
            f"position {gaps.argmax()}. Fit a stretch that is at least half present, or "
            "pass Segments(x), which takes the unbroken stretches."
        )
    if missing == "raise":
        raise ValueError(
            f"has {count} missing (NaN or masked) value{'s' * (count > 1)}, the first at position "
            f'{gaps.argmax()}. Pass missing="sample" to treat gaps as unknowns, or '
            'missing="interpolate" or missing="mean" to fill them.'
        )
    if missing == "sample":
        return levelled(x, detrend), count
    filled = x.copy()
    if missing == "mean":
        filled[gaps] = x[~gaps].mean()
    else:
        filled[gaps] = np.interp(np.flatnonzero(gaps), np.flatnonzero(~gaps), x[~gaps])
    return filled, count
