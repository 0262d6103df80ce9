"""The set-up of `LogSpline`, from a series to its posterior. The steps are those of the manual."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jpsd._src.core.arithmetic import cast
from jpsd._src.core.fourier.periodogram import Data, unit_interval
from jpsd._src.core.linalg import factor
from jpsd._src.core.models.base import Setup
from jpsd._src.core.models.log_spline import roughness
from jpsd._src.core.models.log_spline.baseline import inclusion, refit
from jpsd._src.core.models.log_spline.curve import LogSplineCurve, bells
from jpsd._src.core.models.log_spline.likelihood import (
    LogLinearLikelihood,
    Reader,
    log_where,
    pooled,
)
from jpsd._src.core.models.log_spline.lines import find_lines
from jpsd._src.core.models.log_spline.tuning import Tuning
from jpsd._src.core.models.log_spline.whitening import whiten
from jpsd._src.core.samplers.mode import find_mode
from jpsd._src.core.samplers.prior import Prior
from jpsd._src.core.samplers.problem import Problem
from jpsd._src.core.splines.knots import equidistant_knots, interpolate, rank_among
from jpsd._src.core.splines.penalty import difference_root

# φ^(−1/2) is standard half-Cauchy. The prior of τ is in units of its estimate.
PRIOR = Prior(alpha_phi=0.5, beta_phi=1.0, alpha_delta=0.5, beta_delta=1.0)
_LEAST_PRECISION = 1 / 2.0**2  # of a filter's coefficient: vague beside any data
_PADDING = 1e8  # the precision of a coefficient that is not in use
_NEGLIGIBLE = 0.05  # the probability under which the last lags are dropped


class Counts(NamedTuple):
    """Of a series, or of the room for any that share its program."""

    basis: Any  # K
    lags: Any  # of the baseline's filter
    lines: Any


class Plan(NamedTuple):
    """What the model's options come to."""

    knots: Any  # as in `LogSpline`
    degree: int
    penalty_order: int
    choose: bool  # whether the data choose the lags
    counts: Counts
    room: Counts
    whitening: tuple[int, Any]  # the room for the lags that remove leakage, and their number
    size: tuple[int, int]  # as in `Model.size`


def set_up(plan: Plan, data: Data, tuning: Tuning) -> Setup:
    """See `Model.prepare`."""
    room, n = plan.room, data.n.astype(data.lam.dtype)
    # 1. Take out the sinusoids, and take a periodogram that does not leak.
    lines = find_lines(data, room.lines, plan.counts.lines, tuning)
    whitener, order, reflection = whiten(data, lines, *plan.whitening, plan.choose)
    power, amplitude = whitener.read(data)
    data = data._replace(weight=data.weight * (1 - order.astype(n.dtype) / n))

    # 2. Fit the baseline's filter, and weigh each of its lags.
    reflection, chance = reflection[: room.lags], 1.0 * (jnp.arange(room.lags) < plan.counts.lags)
    if room.lags:
        whole = jnp.sum(data.weight > 0) == (data.n - 1) // 2
        reflection = jnp.where(whole, reflection, refit(data, power, room.lags))
        if plan.choose:
            length = jnp.where(whole, n, jnp.maximum(2 * data.weight.sum(), np.e))
            chance *= inclusion(reflection * chance, length, tuning)
    order = jnp.max(jnp.arange(1, room.lags + 1) * (chance > _NEGLIGIBLE), initial=0)
    chance = (chance * (jnp.arange(room.lags) < order)).astype(n.dtype)

    # 3. Read the spline's knots and prior from the periodogram.
    knots, root = _spline(plan, data, jnp.log(power), tuning)
    curve = LogSplineCurve(
        knots=knots,
        count=jnp.asarray(plan.counts.basis, jnp.int32),
        domain=data.domain,
        spacing=2 * jnp.pi / n,
        reflection=reflection * chance,
        order=order,
        template=None if data.given is None else jnp.stack([data.lam, data.given]),
        centre=jnp.zeros(plan.size[0], n.dtype),
        widen=jnp.asarray(tuning.widen if plan.knots == "auto" else 1, n.dtype),
        mode=None,
        lines=jnp.stack([whitener.lines.lam, amplitude**2 / 4]),
        degree=plan.degree,
    )

    # 4. Set up the likelihood, on pooled bins if there are many.
    (size, bins), total = plan.size, data.weight.sum()
    omega = unit_interval(data.lam, data.domain)
    baseline = curve.log_filter(omega) + (0 if data.given is None else data.given)
    detail = omega if bins == len(omega) else _detail(omega, curve, baseline)
    groups = jnp.minimum(bins * detail, bins - 1).astype(jnp.int32)
    level = data.weight @ (jnp.log(power) - baseline) / total + np.euler_gamma
    reader = Reader(whitener, jnp.exp(baseline + level), groups, amplitude)
    weight, omega, ratio = pooled(groups, bins, data.weight, omega, power / reader.baseline)
    basis, log_ratio = curve.basis(omega), log_where(ratio, weight)
    centre = basis @ weight / total
    basis = (basis - centre[:, None]) * (weight > 0)[None, :]
    precision = _precision(curve, chance, whitener.lines.strength, total)
    information = (basis * weight[None, :]) @ basis.T
    likelihood = LogLinearLikelihood(
        basis, log_ratio, weight, information, 0 * centre, precision, reader
    )
    root = jnp.pad(root, ((0, 0), (room.lines, size - room.lines - root.shape[1])))
    # The search starts from least squares on the logarithm, which no dynamic range upsets.
    inverse = factor(likelihood.curvature(centre) + root.T @ root)[1]
    problem = Problem(
        likelihood=likelihood,
        root=root,
        rank=(curve.count - plan.penalty_order).astype(n.dtype),
        total_weight=total,
        prior=cast(PRIOR._hyper(1.0), n.dtype),
        start=(inverse @ (basis @ (weight * log_ratio))) @ inverse,
        flat=None,
    )
    mode, u = find_mode(problem)
    # τ multiplies the lines too, so their areas are given in units of its estimate.
    tau = jnp.exp(level) * (1 + likelihood.sums(mode)[1] / total)
    curve = replace(curve, centre=centre, mode=mode, lines=curve.lines.at[1].divide(tau))
    probes, evidence = _probes(data, detail, size), _evidence(data, curve, power, amplitude)
    return Setup(problem._replace(mode=(mode, u)), curve, probes, jnp.exp(level), evidence)


def observed(setup: Any, data: Data) -> Setup:
    """See `Model.observe`. Nothing is widened: a block of a sampler needs the exact posterior."""
    old = setup.problem.likelihood
    whitener, baseline, groups, first = old.reader
    power, amplitude = whitener.read(data)
    weight, ratio = pooled(groups, len(old.weight), data.weight, power / baseline)
    change = jnp.where(first > 0, amplitude / first - 1, 0)
    new = old._replace(
        log_ratio=log_where(ratio, weight), mean=old.mean.at[: len(first)].set(change)
    )
    evidence = _evidence(data, setup.curve, power, amplitude)
    curve = replace(setup.curve, widen=jnp.ones_like(setup.tau_unit))
    problem = setup.problem._replace(likelihood=new)
    return setup._replace(problem=problem, curve=curve, evidence=evidence)


def _spline(plan: Plan, data: Data, log_power: jax.Array, tuning: Tuning) -> tuple[jax.Array, ...]:
    """The knots, and the root of the penalty on the K − 1 free coefficients."""
    dtype, count = data.lam.dtype, jnp.asarray(plan.counts.basis, jnp.int32)
    sizes = count - plan.degree + 1, plan.room.basis - plan.degree + 1
    root = difference_root(count, plan.room.basis, plan.penalty_order).astype(dtype)
    if plan.knots == "auto":
        rough = roughness.roughness(data, log_power, tuning)
        knots = roughness.place_knots(rough, *sizes)
        root = roughness.whitener(rough, knots, plan.degree, root) @ root
    elif plan.knots == "equidistant":
        knots = equidistant_knots(*sizes, dtype)
    else:
        knots = jnp.asarray(plan.knots, dtype)
    return knots, (root * (jnp.arange(plan.room.basis) < count - 1)[None, :])[:, :-1]


def _precision(
    curve: LogSplineCurve, chance: jax.Array, strength: jax.Array, total: jax.Array
) -> jax.Array:
    """(D,) of the normal term of `LogLinearLikelihood`, for W = `total`."""
    # A lag's coefficient gets the variance that shrinks it by the lag's probability.
    lags = (2 * total * (1 - chance) / (chance + 1 / _PADDING)).clip(_LEAST_PRECISION, _PADDING)
    spline = jnp.arange(len(curve.centre) - len(strength)) < curve.count - 1
    lags = jnp.pad(lags, (0, len(spline) - len(lags)), constant_values=_PADDING)
    # An amplitude need be known no better than τ, which multiplies it.
    lines = 2 / (1 / jnp.maximum(strength, 1) + 1 / total)
    return jnp.concatenate([lines, jnp.where(spline, 0, jnp.roll(lags, curve.count - 1))])


def _detail(omega: jax.Array, curve: LogSplineCurve, baseline: jax.Array) -> jax.Array:
    """A mixture of three distribution functions: of bins, knots and the baseline's change."""
    even = equidistant_knots(curve.count - curve.degree + 1, len(curve.knots), omega.dtype)
    change = jnp.cumsum(
        jnp.abs(jnp.diff(baseline, prepend=baseline[:1])) + jnp.diff(omega, prepend=0)
    )
    return (omega + 4 * interpolate(omega, curve.knots, even) + change / change[-1]) / 6


def _probes(data: Data, detail: jax.Array, size: int) -> jax.Array:
    """Fourier frequencies at even steps of `detail`: two for each coefficient, or all of them."""
    if len(detail) <= 2 * size:
        return data.lam
    places = rank_among(jnp.linspace(0, 1, 2 * size, dtype=detail.dtype), detail)
    return data.lam[jnp.minimum(places, data.count - 1)]


def _evidence(data: Data, curve: Any, power: jax.Array, amplitude: jax.Array) -> jax.Array:
    """J, with the sinusoids as the curve draws them."""

    def add(total: jax.Array, line: jax.Array) -> tuple[jax.Array, None]:
        return total + line[1] ** 2 / 4 * bells(data.lam, line[:1], curve.spacing)[0], None

    return jax.lax.scan(add, power, jnp.stack([curve.lines[0], amplitude], axis=1))[0]
