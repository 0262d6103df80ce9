import jax
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy import stats

from jpsd._src.core.samplers.variates import as_key, gammas, normals, threefry, uniforms

KEY = np.uint32([1, 2])


@pytest.mark.quick
def test_threefry_is_jaxs():
    counters = np.random.default_rng(0).integers(2**32, size=(2, 50), dtype=np.uint32)
    expected = threefry_2x32(KEY, counters.ravel()).reshape(2, -1)
    np.testing.assert_array_equal(threefry(KEY, *counters), expected)
    np.testing.assert_array_equal(jax.jit(threefry)(KEY, *counters), expected)


def test_normals():
    values = np.asarray(jax.jit(lambda: normals(uniforms(KEY, np.uint32(0), (200_000,))))())
    assert stats.kstest(values, "norm").pvalue > 1e-4
    assert stats.kstest(values * 1.03, "norm").pvalue < 1e-4


@pytest.mark.quick
def test_a_key_splits_into_independent_streams():
    def draw():
        first, second = jax.random.split(as_key(KEY))
        return jax.random.normal(first, (50_001,)), jax.random.normal(second, (50_001,))

    first, second = np.asarray(jax.jit(draw)())
    assert stats.kstest((first + second) / 2**0.5, "norm").pvalue > 1e-4
    assert stats.kstest((first + first) / 2**0.5, "norm").pvalue < 1e-4


def test_gammas():
    shapes = np.float32([0.3, 1.0001, 20.5, 5e5])
    rows = jax.jit(gammas, static_argnums=3)(KEY, np.uint32(0), shapes, 100_000)
    for shape, row in zip(shapes.astype(float), np.asarray(rows, float), strict=True):
        assert stats.kstest(row, stats.gamma(shape).cdf).pvalue > 1e-4
        assert stats.kstest(row, stats.gamma(shape + 0.05 * shape**0.5).cdf).pvalue < 1e-4
