import jax
import numpy as np
import pytest

from jpsd._src.core.summaries.quantiles import quantile


@pytest.mark.parametrize("level", [0.0, 0.05, 0.5, 0.9, 1.0])
def test_bisection_gives_numpys_quantile(level):
    rng = np.random.default_rng(0)
    columns = rng.normal(size=500), rng.lognormal(size=500), rng.integers(3, size=500), np.ones(500)
    x = np.float32(columns).T
    error = np.abs(jax.jit(quantile)(x, level) - np.quantile(x, level, axis=0))
    assert (error <= 2**-15 * np.ptp(x, axis=0)).all()
