"""Coordinates in which the likelihood's curvature H and the penalty P are both diagonal.

With v = T y, TᵀHT = diag(h) and TᵀPT = diag(p), the Gaussian approximation of y given φ has
precision d = h + φp and mean b/d. So z = √d (y − b/d) is close to a standard normal for every φ,
which removes the funnel between v and φ. Frames are built in float64 and used in float32.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import solve_triangular

from jpsd._src.models.arithmetic import times, total
from jpsd._src.models.base import Problem
from jpsd._src.samplers.density import log_likelihood
from jpsd._src.samplers.mode import flat_curvature


class History(NamedTuple):
    """What a stretch of warm-up has shown of one series' posterior."""

    points: Any  # (M, D) a few draws of v
    num_draws: Any  # how many draws the rest is taken from
    covariance: Any  # (D, D) of v for a sampler that has a pilot run; else None
    u_mean: Any
    u_variance: Any


class PilotAxes(NamedTuple):
    """The axes of β, in which a pilot run's covariance is the identity and P is diagonal.

    They do not serve as the frame itself: a move to a far smaller φ magnifies their noise.
    """

    in_v: jax.Array  # (D, D) an axis to a row
    in_y: jax.Array  # (D, D)
    h: jax.Array  # the diagonal of H
    p: jax.Array


class Frame(NamedTuple):
    """See the module's description."""

    axes: jax.Array  # (D, D) Tᵀ
    inverse: jax.Array  # (D, D) T⁻ᵀ
    h: jax.Array
    p: jax.Array
    b: jax.Array
    spring: jax.Array  # 1 where z is held near 0; 0 along the flat direction
    u_mean: jax.Array
    u_scale: jax.Array
    wall: jax.Array  # where the likelihood falls away, in units of `Problem.flat`
    pilot: Any  # `PilotAxes` for a sampler that has a pilot run; else None

    def v(self, y: jax.Array) -> jax.Array:
        return times(y, self.axes)

    def y(self, v: Any) -> jax.Array:
        return v @ self.inverse

    def precision(self, u: jax.Array) -> jax.Array:
        return self.h + jnp.exp(u) * self.p

    def whiten(self, y: jax.Array, u: jax.Array) -> jax.Array:
        d = self.precision(u)
        return (y * d - self.b) * lax.rsqrt(d)

    def colour(self, z: jax.Array, u: jax.Array) -> jax.Array:
        root = lax.rsqrt(self.precision(u))
        return (self.b * root + z) * root

    def roughness(self, y: jax.Array) -> jax.Array:
        """vᵀPv as a sum of squares, which cannot cancel."""
        return total(self.p * y * y)


def fit_frame(problem: Problem, history: History) -> Frame:
    """The frame for H and the gradient averaged over `history.points`."""

    def add(sums: tuple[jax.Array, jax.Array], v: jax.Array) -> tuple[tuple, None]:
        slope = jax.grad(lambda v: log_likelihood(problem, v)[0])(v)
        return (sums[0] + problem.likelihood.curvature(v), sums[1] + slope), None

    centre, phi, size = history.points.mean(axis=0), jnp.exp(history.u_mean), len(problem.start)
    zero = jnp.zeros_like(problem.penalty), jnp.zeros_like(centre)
    curvature, slope = (x / len(history.points) for x in lax.scan(add, zero, history.points)[0])
    curvature += flat_curvature(problem)
    precision = curvature + phi * problem.penalty
    precision += 1e-13 * jnp.diag(jnp.diag(precision))

    lower = jnp.linalg.cholesky(precision)
    whitener = solve_triangular(lower, jnp.eye(size), lower=True)
    share, rotation = jnp.linalg.eigh(phi * whitener @ problem.penalty @ whitener.T)
    share = jnp.maximum(share, 0)
    axes, inverse = rotation.T @ whitener, lower @ rotation
    h = jnp.maximum(jnp.sum(axes @ curvature * axes, axis=1), 1e-9)

    # The Laplace variance of u counts as ten draws.
    information = jnp.sum((1 - share) ** 2 * (share > 1e-9)) / 2 + 0.1
    variance = (history.num_draws * history.u_variance + 10 / information) / (
        history.num_draws + 10
    )
    frame = Frame(
        axes=axes,
        inverse=inverse,
        h=h,
        p=share / phi,
        b=h * (centre @ inverse) + axes @ slope,
        spring=jnp.sum(axes @ flat_curvature(problem) * axes, axis=1) < 0.01,
        u_mean=history.u_mean,
        u_scale=jnp.sqrt(variance),
        wall=_find_wall(problem, centre),
        pilot=None,
    )
    return frame if history.covariance is None else frame._replace(pilot=_pilot(frame, history))


def _pilot(frame: Frame, history: History) -> PilotAxes:
    """The Gaussian approximation, whose covariance of y is the identity, is mixed into the
    pilot's, since a short pilot's is singular."""
    trust = history.num_draws / (history.num_draws + 10 * len(frame.p))
    covariance = frame.inverse.T @ history.covariance @ frame.inverse
    lower = jnp.linalg.cholesky(trust * covariance + (1 - trust) * jnp.eye(len(frame.p)))
    rows = (lower @ jnp.linalg.eigh(lower.T @ (frame.p[:, None] * lower))[1]).T
    return PilotAxes(rows @ frame.axes, rows, rows**2 @ frame.h, rows**2 @ frame.p)


def level(problem: Problem, v: jax.Array) -> jax.Array:
    """The coordinate of v along the flat direction."""
    assert problem.flat is not None
    return v @ problem.flat / (problem.flat @ problem.flat)


def _find_wall(problem: Problem, v: jax.Array) -> jax.Array:
    """The lowest level at which the likelihood is within e⁻³ of its best along the flat line."""
    if problem.flat is None:
        return jnp.zeros(())
    levels = jnp.linspace(-15, 15, 41)
    trials = v[None, :] + (levels - level(problem, v))[:, None] * problem.flat[None, :]
    values = jnp.nan_to_num(jax.vmap(lambda v: log_likelihood(problem, v)[0])(trials), nan=-jnp.inf)
    return levels[jnp.argmax(values > values.max() - 3)] - 0.5
