"""The device arrays of the paper's model, built once a series.

v is padded to a static length D ≥ K. Its first K − 1 entries are the paper's; the others do not
reach the spectrum and have a standard normal prior.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jpsd._src.data.periodogram import Periodogram, unit_interval
from jpsd._src.models.arithmetic import times, total
from jpsd._src.models.base import Problem
from jpsd._src.models.pooling import pool
from jpsd._src.splines.basis import densities
from jpsd._src.splines.knots import equidistant_knots, quantile_knots
from jpsd._src.splines.penalty import derivative_penalty, difference_penalty

RIDGE = 1e-6
_FLOOR = 1e-20  # of the periodogram over its mean: keeps a noiseless line inside float32


class Bins(NamedTuple):
    """Periodograms side by side. Padding repeats the last bin with weight zero."""

    omega: Any
    power: Any
    weight: Any

    @classmethod
    def stack(cls, periodograms: Sequence[Periodogram], capacity: int) -> "Bins":
        omega, power, weight = np.zeros((3, len(periodograms), capacity))
        for row, one in enumerate(periodograms):
            end = len(one.power)
            omega[row, :end], power[row, :end] = unit_interval(one.lam, one.domain), one.power
            omega[row, end:], power[row, end:] = omega[row, end - 1], one.power[-1]
            weight[row, :end] = one.weight
        return cls(omega, power, weight)

    def pooled(self, knots: np.ndarray, size: int) -> "Bins":
        """Neighbouring bins merged into `size` groups, as many in each knot interval."""
        places = [
            np.interp(omega, distinct, np.linspace(0, size, len(distinct)))
            for omega, distinct in zip(self.omega, map(np.unique, knots), strict=True)
        ]
        groups = np.minimum(np.array(places, int), size - 1)
        weight, (omega, power) = pool(groups, size, self.weight, self.omega, self.power)
        return Bins(omega, power, weight)


class Weights(NamedTuple):
    """The map from padded v to the mixture weights, as multiples of the starting weights.

    Those multiples stay near 1 whatever the spectrum's range, and need no maximum to shift by.
    """

    free: jax.Array  # (D,) 1 for the paper's v, else 0
    origin: jax.Array  # (D,) the starting v less its first entry; infinite beyond the K weights
    start: jax.Array  # (D,) the starting weights

    def unnormalised(self, v: jax.Array) -> jax.Array:
        return jnp.exp(v * self.free - v[0] - self.origin)

    def normalised(self, v: jax.Array) -> jax.Array:
        multiples = self.unnormalised(v)
        return multiples * (1 / total(multiples * self.start))


class MixtureLikelihood(NamedTuple):
    """Whittle's likelihood in terms of t_l = s_l / I_l, which is of order 1 for any spectrum."""

    weights: Weights
    basis: jax.Array  # (D, F) b_k(ω_l) / I_l, times the starting weights
    weight: jax.Array  # (F,)

    def sums(self, v: jax.Array) -> tuple[jax.Array, jax.Array]:
        t = times(self.weights.normalised(v), self.basis)
        padding = total((1 - self.weights.free) * v * v) / 2
        return total(self.weight * jnp.log(t)) + padding, total(self.weight * (1 / t - 1))

    def slope(self, v: jax.Array, total_weight: jax.Array) -> jax.Array:
        """The gradient but for the prior of τ, without which the weights need not sum to 1."""
        multiples, free = self.weights.unnormalised(v), self.weights.free
        ratio = 1 / (multiples @ self.basis)
        weighted = self.weight * ratio
        residual = weighted * (ratio * (total_weight / total(weighted)) - 1)
        return jnp.where(free > 0, multiples * (self.basis @ residual), -v)

    def curvature(self, v: jax.Array) -> jax.Array:
        multiples, free = self.weights.unnormalised(v), self.weights.free
        share = (multiples * free)[:, None] * self.basis / (multiples @ self.basis)[None, :]
        centred = share - (share @ self.weight / self.weight.sum())[:, None]
        return (centred * self.weight[None, :]) @ centred.T + jnp.diag(1 - free)


class MixtureProbe(NamedTuple):
    """log s at chosen frequencies."""

    weights: Weights
    basis: jax.Array  # (D, P)

    def log_shape(self, v: jax.Array) -> jax.Array:
        return jnp.log(jax.vmap(self.weights.normalised)(v) @ self.basis)


@partial(jax.jit, static_argnums=(2, 3))
@partial(jax.vmap, in_axes=(0, 0, None, None))
def place_knots(bins: Bins, count: jax.Array, size: int, rule: str) -> jax.Array:
    """(S, size) padded internal knots."""
    if rule == "equidistant":
        return equidistant_knots(count, size)
    return quantile_knots(bins.omega, bins.power, bins.weight > 0, count, size)


def penalty_matrix(
    knots: jax.Array, count: jax.Array, degree: int, kind: str, order: int
) -> jax.Array:
    """The penalty on the K − 1 = `count` − 1 free coefficients, without the ridge."""
    if kind == "difference":
        return difference_penalty(count - 1, len(knots) + degree - 1, order)
    # One spline fewer than the basis has: as in the authors' package, the last knot is dropped.
    return derivative_penalty(jnp.minimum(knots, knots[count - degree - 1]), degree, order)


@partial(jax.jit, static_argnums=(4, 5, 6))
@partial(jax.vmap, in_axes=(0, 0, 0, None, None, None, None))
def build(
    bins: Bins,
    knots: jax.Array,
    count: jax.Array,
    prior: jax.Array,
    degree: int,
    kind: str,
    order: int,
) -> tuple[Problem, MixtureProbe, jax.Array]:
    """Each series' problem, its probe, and the unit of its τ."""
    basis = densities(bins.omega, knots, degree)
    rank = jnp.arange(len(basis))
    free = (rank < count - 1).astype(basis.dtype)
    unit = bins.weight @ bins.power / bins.weight.sum()
    power = jnp.where(bins.weight > 0, jnp.maximum(bins.power / unit, _FLOOR), 1.0)

    # The paper's start, weights in proportion to the periodogram: its mean under each spline,
    # times that spline's area. The small terms serve splines that no bin falls under.
    height = basis.max(axis=1) + 1
    reach = basis * bins.weight[None, :] + 1e-9 * bins.weight[None, :]
    mass = reach @ power / reach.sum(axis=1) / height * (rank < count)
    weights = Weights(
        free, jnp.where(mass > 0, jnp.log(mass / mass[0]), jnp.inf), mass / mass.sum()
    )
    basis *= weights.start[:, None]
    problem = Problem(
        likelihood=MixtureLikelihood(weights, basis / power[None, :], bins.weight),
        penalty=penalty_matrix(knots, count, degree, kind, order) + RIDGE * jnp.diag(free),
        rank=free.sum(),
        total_weight=bins.weight.sum(),
        prior=prior.at[5].divide(unit),
        start=jnp.where(free > 0, jnp.log(mass / mass[count - 1]), 0),
        flat=free,
    )
    return (
        problem,
        MixtureProbe(weights, basis[:, _probes(bins.omega, knots, count - degree)]),
        unit,
    )


def _probes(omega: jax.Array, knots: jax.Array, intervals: jax.Array) -> jax.Array | slice:
    """Every bin if they are few. Else three in each knot interval and the last, which bound the
    rest because log s is smooth."""
    size = 16 * -(-3 * len(knots) // 16)
    if len(omega) <= size:
        return slice(None)
    places = jnp.interp(jnp.linspace(0, intervals, size), jnp.arange(len(knots)), knots)
    return jnp.minimum(jnp.searchsorted(omega, places, method="compare_all"), jnp.argmax(omega))
