"""The whole method for one series, as pure functions: `sample`, and its cycle alone, `gibbs`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from jpsd._src.core import checks
from jpsd._src.core.fourier.selection import FourierOptions, frequencies
from jpsd._src.core.fourier.series import Transform, as_series
from jpsd._src.core.gaps.model import Gapped, with_gaps
from jpsd._src.core.method import Method, as_key
from jpsd._src.core.models.base import Model, Setup, log_spectra
from jpsd._src.core.samplers import schedule
from jpsd._src.core.samplers.base import Info, Sampler
from jpsd._src.core.summaries.draws import Draws


def sample(
    key: jax.Array,
    x: Any,
    *,
    model: Model | None = None,
    sampler: Sampler | None = None,
    fs: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: Sequence[tuple[float, float]] | None = None,
    taper: str | tuple | None = None,
    detrend: str = "constant",
    missing: str = "raise",
) -> Draws:
    """The posterior of one series' spectral density, under the caller's `jit`, `vmap` or `scan`.

    It works in the dtype of `x`, and the keywords, which are those of `fit`, are static. The run
    has a fixed length: look at `converged`. It raises only on shapes and options. NaN in `x`
    gives NaN, unless `missing` is "sample" and at most half of `x` is missing.

    Example:
        >>> import jax, jpsd
        >>> draws = jpsd.sample(jax.random.key(0), jpsd.simulate.arma(ar=[0.9], n=256))
        >>> draws.median.shape, bool(draws.converged)
        ((127,), True)
    """
    transform = Transform(FourierOptions(fmin, fmax, exclude, taper, detrend), fs)
    method, key, x = Method.of(model, sampler), as_key(key), as_series(x)
    checks.choice("missing", missing, ("raise", "sample"))
    if missing == "sample":
        method = with_gaps(method, len(x), detrend)
    return _sample(method, transform, key, x)


@partial(jax.jit, static_argnums=(0, 1))
@jax.default_matmul_precision("highest")
def _sample(method: Method, transform: Transform, key: jax.Array, x: jax.Array) -> Draws:
    model, kernel, plan = method.model, method.kernel, method.plan
    # 1. Standardise the series, and take its periodogram.
    data, scale = transform.with_gaps(x) if isinstance(model, Gapped) else transform.first(x)
    # 2. Place the knots, and build the basis and the penalty, once.
    setup = model.prepare(method.checked(data, transform, len(x)))
    # 3. Start the chains about the mode, and reparametrise v from a pilot run.
    state = schedule.pilot_run(kernel, key, setup.problem, plan)
    # 4. Scan the Gibbs cycle: v and φ, then δ, then τ. Drop the burn-in.
    draws = schedule.main_run(kernel, key, setup.problem, state, plan)
    # 5. Spectra, medians and bands follow from the draws when they are asked for.
    log_unit, bins = (
        transform.log_unit(scale) + jnp.log(setup.tau_unit),
        transform.select(len(x))[0],
    )
    grid = bins.start, bins.stop, len(x), transform.fs
    return Draws(draws, setup.curve, setup.probes, log_unit, model, plan, grid)


class GibbsState(NamedTuple):
    """Where a chain of `gibbs` stands."""

    log_psd: jax.Array  # (F,) on the scale of the residual
    freq: jax.Array  # (F,)
    inner: Any  # the set-up, the kernel's state and the first residual's scale


class GibbsSampler(NamedTuple):
    """`init(key, x)` gives a state, and `step(key, state, x)` the next, with an `Info`."""

    init: Callable[[jax.Array, Any], GibbsState]
    step: Callable[[jax.Array, GibbsState, Any], tuple[GibbsState, Info]]


def gibbs(
    model: Model | None = None,
    sampler: Sampler | None = None,
    *,
    fs: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    exclude: Sequence[tuple[float, float]] | None = None,
    taper: str | tuple | None = None,
    detrend: str = "constant",
) -> GibbsSampler:
    """The cycle alone, for a sampler of your own that has noise of unknown spectrum as one block.

    `init` fixes the knots, the basis and the prior's scale from a first residual, and warms up.
    `step` makes one cycle that leaves the spectrum's posterior given its residual unchanged.

    Example:
        >>> import jax, jpsd
        >>> noise, x = jpsd.gibbs(), jpsd.simulate.arma(ar=[0.9], n=256)
        >>> state, info = noise.step(jax.random.key(1), noise.init(jax.random.key(0), x), x)
        >>> state.log_psd.shape
        (127,)
    """
    transform = Transform(FourierOptions(fmin, fmax, exclude, taper, detrend), fs)
    static = Method.of(model, sampler), transform
    return GibbsSampler(
        lambda key, x: _init(*static, as_key(key), as_series(x)),
        lambda key, state, x: _step(*static, as_key(key), state, as_series(x)),
    )


@partial(jax.jit, static_argnums=(0, 1))
@jax.default_matmul_precision("highest")
def _init(method: Method, transform: Transform, key: jax.Array, x: jax.Array) -> GibbsState:
    kernel, plan = method.kernel, method.plan
    data, scale = transform.first(x)
    setup = method.model.prepare(method.checked(data, transform, len(x)))
    state = schedule.pilot_run(kernel, key, setup.problem, plan)
    times = jnp.arange(plan.pilot, plan.warmup + 1)
    state, draws, _ = schedule.cycles(kernel, key, setup.problem, state, times, plan.warmup)
    # All strands serve the warm-up, and the first goes on alone.
    state = state._replace(strands=jax.tree.map(lambda part: part[:1], state.strands))
    return _state(transform, len(x), draws.v[-1], draws.tau[-1], (setup, state, scale))


@partial(jax.jit, static_argnums=(0, 1))
@jax.default_matmul_precision("highest")
def _step(
    method: Method, transform: Transform, key: jax.Array, old: GibbsState, x: jax.Array
) -> tuple[GibbsState, Info]:
    setup, state, scale = old.inner
    if len(transform.select(len(x)).weight) != len(old.freq):
        raise ValueError(f"x has {len(x)} values. Pass as many as init was given.")
    data = method.checked(transform.again(x.astype(scale.dtype), scale), transform, len(x))
    seen = method.model.observe(setup, data)
    state = method.kernel.refresh(seen.problem, state)
    state, draws, info = schedule.cycles(method.kernel, key, seen.problem, state, jnp.arange(1), 0)
    new = _state(transform, len(x), draws.v[0], draws.tau[0], (seen, state, scale))
    return new, jax.tree.map(lambda part: part[0, 0], info)


def _state(
    transform: Transform, n: int, v: jax.Array, tau: jax.Array, inner: tuple[Setup, Any, jax.Array]
) -> GibbsState:
    (setup, _, scale), bins = inner, transform.select(n).bins
    lam, freq = (jnp.asarray(frequencies(bins, n, fs), v.dtype) for fs in (None, transform.fs))
    logs = log_spectra(setup.curve, lam, v[:1], tau[:1] * setup.tau_unit)[0]
    return GibbsState(logs + transform.log_unit(scale), freq, inner)
