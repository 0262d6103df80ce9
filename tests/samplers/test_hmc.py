import jax
import jax.numpy as jnp
import numpy as np

import jpsd
from jpsd._src.data.options import DataOptions
from jpsd._src.data.series import read_series
from jpsd._src.engine.placement import enable_x64
from jpsd._src.samplers.density import log_likelihood, log_prior
from jpsd._src.samplers.frame import History, fit_frame
from jpsd._src.samplers.hmc import forces


def test_the_written_out_forces_are_the_gradient():
    series, _ = read_series([jpsd.simulate.arma([0.9], n=256)], [None], [None], DataOptions())
    with enable_x64(True):
        problem = jax.tree.map(
            lambda x: np.asarray(x)[0], jpsd.Mixture().prepare(series, 128).problem
        )
        problem = problem._replace(prior=np.array([2.0, 3.0, 1.5, 40.0, 0.0, 0.0]))
        history = History(problem.start[None], 0.0, None, 3.0, 0.0)
        frame = jax.jit(fit_frame)(problem, history)

        def log_density(z, u):
            v, jacobian = frame.v(frame.colour(z, u)), -jnp.log(frame.precision(u)).sum() / 2
            prior = log_prior(problem, v @ problem.penalty @ v, u)
            return log_likelihood(problem, v)[0] + prior + jacobian

        z = np.random.default_rng(0).normal(size=40)
        expected = jax.jit(jax.grad(log_density, (0, 1)))(z, 2.2)
        ours = jax.jit(forces)(problem, frame, z, 2.2)
        np.testing.assert_allclose(np.append(*ours), np.append(*expected), atol=1e-8)
