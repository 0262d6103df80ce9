"""What is written for speed, beside the obvious way."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jpsd._src.core.samplers.programs import NUM_LAGS, TAU, U, segment_moments
from jpsd._src.engine.placement import enable_x64

import jpsd
from jpsd._src.core.samplers.base import State
from jpsd._src.core.samplers.frame import History, fit_frame
from jpsd._src.core.samplers.hmc import forces
from jpsd._src.core.samplers.mala import Cache, langevin_step
from jpsd._src.core.samplers.problem import log_likelihood, log_prior
from jpsd._src.data.options import DataOptions
from jpsd._src.data.series import read_series
from jpsd._src.models.log_spline_arrays import LogLinearProbe


@pytest.fixture(scope="module")
def posterior():
    series, _ = read_series([jpsd.simulate.arma([0.9], n=256)], [None], [None], DataOptions())
    with enable_x64(True):
        problem = jax.tree.map(
            lambda x: np.asarray(x)[0], jpsd.Mixture().prepare(series, 128).problem
        )
        problem = problem._replace(prior=np.array([2.0, 3.0, 1.5, 40.0, 0.0, 0.0]))
        history = History(problem.start[None], 0.0, None, 3.0, 0.0)
        return problem, jax.jit(fit_frame)(problem, history)


def test_the_written_out_forces_are_the_gradient(posterior):
    problem, frame = posterior

    def log_density(z, u):
        v, jacobian = frame.v(frame.colour(z, u)), -jnp.log(frame.precision(u)).sum() / 2
        prior = log_prior(problem, v @ problem.penalty @ v, u)
        return log_likelihood(problem, v)[0] + prior + jacobian

    z = np.random.default_rng(0).normal(size=40)
    with enable_x64(True):
        expected = jax.jit(jax.grad(log_density, (0, 1)))(z, 2.2)
        ours = jax.jit(forces)(problem, frame, z, 2.2)
    np.testing.assert_allclose(np.append(*ours), np.append(*expected), atol=1e-8)


def test_a_langevin_step_leaves_the_cache_fresh(posterior):
    problem, frame = jax.tree.map(lambda x: jnp.asarray(np.float32(x)), posterior)
    fresh = jax.jit(jax.value_and_grad(lambda y: log_likelihood(problem, frame.v(y))[0]))
    state = State(frame.colour(jnp.ones(40), 2.2), 2.2, 1.0, 1.0, 0.0, 0.0)
    moved, cache, _ = jax.jit(langevin_step)(
        problem, frame, 0.01, np.uint32([1, 2]), state, Cache(*fresh(state.y))
    )
    assert np.abs(moved.y - state.y).max() > 0.1
    np.testing.assert_allclose(np.append(*cache), np.append(*fresh(moved.y)), atol=1e-3)


@pytest.mark.quick
def test_the_moments_of_a_segment():
    rng, count = np.random.default_rng(0), 29
    basis, rows = rng.random((1, 3, 4), np.float32), rng.random((1, 32, 8), np.float32)
    _, mean, products = segment_moments(LogLinearProbe(basis), rows, np.int32([count]))
    values = rows[0, :count, :U] @ basis[0] + np.log(rows[0, :count, TAU, None])
    centred = values - values.mean(axis=0)
    expected = [np.sum(centred[lag:] * centred[: count - lag], axis=0) for lag in range(NUM_LAGS)]
    np.testing.assert_allclose(mean[0], values.mean(axis=0), atol=1e-5)
    np.testing.assert_allclose(products[0], expected, atol=1e-4)
