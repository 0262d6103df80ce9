"""The draw of the missing values, against dense algebra."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import linalg

from jpsd._src.core.gaps import banded, conditional
from jpsd._src.core.gaps.first_fill import gain

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("count", [1, 2, 5])
def test_cyclic_reduction_solves_the_system(count):
    rng, size = np.random.default_rng(count), 4
    upper = rng.normal(size=(count, size, size)) * (np.arange(count) < count - 1)[:, None, None]
    diagonal, right = np.tile(12 * np.eye(size), (count, 1, 1)), rng.normal(size=count * size)
    links = np.roll(linalg.block_diag(*upper), size, axis=1)
    found = banded.solve(banded.factorise(jnp.asarray(diagonal), jnp.asarray(upper)), right)
    matrix = linalg.block_diag(*diagonal) + links + links.T
    np.testing.assert_allclose(found, np.linalg.solve(matrix, right), atol=1e-5)


def test_draws_have_the_gaussian_conditional():
    rng, size, count = np.random.default_rng(0), 128, 4000
    unknown = (rng.random(size) < 0.2) | (np.arange(size) > 110)
    y, taps = np.float32(rng.normal(size=size)), jnp.zeros(33).at[:2].set(jnp.array([1, -0.8]))
    precision = np.array(gain(taps, size)) * (1 + 0.3 * np.cos(np.arange(65) / 5))
    index = conditional.locate(jnp.asarray(unknown), 64)
    unknowns = conditional.precondition(index, size, taps)

    def draw(noise):
        change = conditional.redraw(noise, y, jnp.float32(precision), unknowns, 4)[0]
        return conditional.added(jnp.asarray(y), index, change)

    draws = np.asarray(jax.jit(jax.vmap(draw))(np.float32(rng.normal(size=(count, 2, 65)))))
    q = linalg.circulant(np.fft.irfft(np.r_[0, precision[1:]]))
    covariance = np.linalg.inv(q[unknown][:, unknown])
    mean, sd = -covariance @ q[unknown][:, ~unknown] @ y[~unknown], np.diag(covariance) ** 0.5
    scores = (draws[:, unknown] - mean) / sd
    assert (draws[:, ~unknown] == y[~unknown]).all()
    assert np.abs(scores.mean(axis=0)).max() < 4.5 / np.sqrt(count)
    assert np.abs(scores.std(axis=0) - 1).max() < 4.5 / np.sqrt(2 * count)
    assert np.abs(0.9 * scores.std(axis=0) - 1).max() > 4.5 / np.sqrt(2 * count)
