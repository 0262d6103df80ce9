"""B-splines on the host, sparse and in float64, for spectra on grids of any size."""

import numpy as np
from scipy.interpolate import BSpline
from scipy.sparse import csr_array


def design_matrix(x: np.ndarray, knots: np.ndarray, degree: int) -> csr_array:
    """(len(x), K) clamped B-splines on the internal `knots`, at `x` in [0, 1]."""
    return BSpline.design_matrix(x, np.pad(knots, degree, mode="edge"), degree, extrapolate=True)


def areas(knots: np.ndarray, degree: int) -> np.ndarray:
    """(K,) the integral of each B-spline."""
    t = np.pad(knots, degree, mode="edge")
    return (t[degree + 1 :] - t[: -degree - 1]) / (degree + 1)
