import jax
import numpy as np
from scipy import stats

from jpsd._src.core.samplers import variates


def test_normals():
    draw = jax.jit(lambda key: variates.normal_from(variates.uniform(key, (200_000,), "f4")))
    values = np.asarray(draw(jax.random.key(0)))
    assert stats.kstest(values, "norm").pvalue > 1e-4
    assert stats.kstest(values * 1.03, "norm").pvalue < 1e-4


def test_gammas():
    shapes = np.float32([0.3, 1.0001, 20.5, 5e5])
    rows = jax.jit(variates.gamma)(jax.random.key(0), np.tile(shapes[:, None], 100_000))
    for shape, row in zip(shapes.astype(float), np.asarray(rows, float), strict=True):
        assert stats.kstest(row, stats.gamma(shape).cdf).pvalue > 1e-4
        assert stats.kstest(row, stats.gamma(shape + 0.05 * shape**0.5).cdf).pvalue < 1e-4
