"""The paper's measure of error."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from jpsd._src.core.arithmetic import is_traced


def iae(estimate: ArrayLike, truth: ArrayLike, freq: ArrayLike) -> np.ndarray:
    """The integrated absolute error, Σ_l |estimate − truth|(freq_l) · Δfreq, over the last axis.

    On Fourier frequencies Δfreq is their spacing, as in the paper's Table 1. On an uneven grid it
    is the mean of the distances to a point's neighbours. It works under `jit` and `vmap` too.

    Args:
        estimate, truth: (..., F); they broadcast, so a batch's medians give (B,).
        freq: (F,), rising.

    Example:
        >>> import jpsd
        >>> float(jpsd.iae([1, 2, 3], [1, 1, 1], freq=[0.5, 1.0, 1.5]))
        1.5
    """
    xp: Any = jnp if is_traced(estimate, truth, freq) else np
    first, second, grid = (xp.asarray(x, dtype=float) for x in (estimate, truth, freq))
    if grid.ndim != 1 or len(grid) < 2 or not (xp is jnp or (np.diff(grid) > 0).all()):
        raise ValueError("freq must be a rising 1-D array of at least two frequencies.")
    for name, values in (("estimate", first), ("truth", second)):
        if values.ndim and values.shape[-1] != len(grid):
            raise ValueError(
                f"{name} has shape {values.shape}, but freq has {len(grid)} values. "
                "Give it at those frequencies, on its last axis."
            )
    first, second, widths = xp.broadcast_arrays(first, second, xp.gradient(grid))
    return xp.sum(xp.abs(first - second) * widths, axis=-1)
