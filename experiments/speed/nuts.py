"""The rival: NumPyro's NUTS on the posterior that `jpsd.fit_batch(series)` samples.

It gets every advantage that is not jpsd's sampler itself: τ and δ integrated out, float32, jpsd's
own arrays and log density, a start at the mode, and one compiled program with `vmap` over series.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jpsd._src.core.samplers.programs import modes
from jpsd._src.engine.placement import double, narrow, setup_device
from numpyro.infer import MCMC, NUTS
from numpyro.infer.hmc import hmc

import jpsd
from jpsd._src.core.samplers.problem import log_likelihood, log_prior
from jpsd._src.data.options import DataOptions
from jpsd._src.data.series import read_series
from jpsd._src.engine.plan import group_by_length

NUM_WARMUP, NUM_DRAWS = 500, 2000  # as many draws as jpsd keeps


def _potential(problem, x):
    v, u = x[:-1], x[-1]
    return -log_likelihood(problem, v)[0] - log_prior(problem, v @ problem.penalty @ v, u)


def _setup(series):
    count = len(series)
    checked, _ = read_series(list(series), [None] * count, [None] * count, DataOptions())
    with double(jax.devices()[0]):
        return checked, jpsd.Mixture().prepare(checked, group_by_length(checked)[0].capacity)


def first_fit(x):
    """One series through NumPyro's ordinary interface, from the paper's start."""
    problem = narrow(
        jax.tree.map(lambda a: np.asarray(a)[0], _setup([x])[1].problem), jax.devices()[0]
    )
    run = MCMC(
        NUTS(potential_fn=partial(_potential, problem)),
        num_warmup=500,
        num_samples=1000,
        progress_bar=False,
    )
    run.run(jax.random.key(0), init_params=np.append(problem.start, np.float32(0)))
    return np.asarray(run.get_samples())


def _chain(problem, start, key, cycles, dense, max_depth):
    init, step = hmc(partial(_potential, problem), algo="NUTS")
    state = init(start, NUM_WARMUP, dense_mass=dense, max_tree_depth=max_depth, rng_key=key)

    def advance(cycle, carry):
        state = step(carry[0])
        return state, carry[1].at[cycle].set(state.z)

    draws = jnp.zeros((NUM_WARMUP + NUM_DRAWS, len(start)))
    return lax.fori_loop(0, cycles, advance, (state, draws))[1][NUM_WARMUP:]


@partial(jax.jit, static_argnums=(4, 5))
@jax.default_matmul_precision("highest")
def _chains(problem, start, keys, *settings):
    return jax.vmap(lambda *one: _chain(*one, *settings))(problem, start, keys)


def fit_nuts(series, *, dense, max_depth, chunk, cycles=NUM_WARMUP + NUM_DRAWS):
    """Samples, and returns a function that gives each series' draws of log f, (1, draws, F)."""
    device, fits = jax.devices()[0], []
    for first in range(0, len(series), chunk):
        members, setup = _setup(series[first : first + chunk])
        with double(device):
            v, u = modes(setup.problem, setup_device(device).platform == "cpu")
        problem, start = narrow((setup.problem, np.column_stack([v, u])), device)
        keys = jax.random.split(jax.random.key(first), len(members))
        draws = np.asarray(_chains(problem, start, keys, cycles, dense, max_depth))
        fits += zip(members, setup.curves, draws, strict=True)

    def log_spectra():
        rng = np.random.default_rng(0)
        for one, curve, draws in fits:
            gram, prior = one.periodogram, jpsd.Prior()
            v = draws[:, : curve.num_coefficients].astype(float)
            log_s = curve.log_shape(v, gram.lam, gram.domain)
            rate = gram.power @ np.exp(-log_s) + prior.beta_tau
            tau = rate / rng.gamma(prior.alpha_tau + len(gram.lam), size=len(rate))
            yield (log_s + np.log(tau)).T[None]

    return log_spectra
