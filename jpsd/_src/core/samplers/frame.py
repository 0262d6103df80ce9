"""Coordinates in which the likelihood's curvature H and the penalty P are both diagonal.

With v = T y, TᵀHT = diag(h) and TᵀPT = diag(p), the Gaussian approximation of y given φ has
precision d = h + φp and mean b/d. So z = √d (y − b/d) is close to a standard normal for every φ,
which removes the funnel between v and φ.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core.arithmetic import times, total
from jpsd._src.core.linalg import eigenvectors, factor
from jpsd._src.core.samplers.mode import flat_curvature
from jpsd._src.core.samplers.problem import Problem, log_likelihood, slope

_NUM_POINTS = 8  # over which the curvature is averaged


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

    def v(self, y: jax.Array) -> jax.Array:
        return times(y, self.axes)

    def y(self, v: jax.Array) -> jax.Array:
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


def fit_frame(
    problem: Problem, points: jax.Array, u_mean: jax.Array, u_variance: jax.Array, count: jax.Array
) -> Frame:
    """The frame for H and the gradient averaged over `points` in v, and `count` draws of u."""
    some = points[:: -(-len(points) // _NUM_POINTS)]
    curvature, _ = lax.scan(
        lambda running, v: (running + problem.likelihood.curvature(v) / len(some), None),
        flat_curvature(problem),
        some,
    )
    centre, ascent = points.mean(axis=0), jax.vmap(partial(slope, problem))(points).mean(axis=0)
    phi = jnp.exp(u_mean)
    lower, whitener = factor(curvature + phi * problem.root.T @ problem.root)
    root = problem.root @ whitener.T
    rotation = eigenvectors(phi * root.T @ root)
    axes, inverse = rotation.T @ whitener, lower @ rotation
    # Small eigenvalues are lost in float32, and the norms of these columns are not.
    p = jnp.sum((root @ rotation) ** 2, axis=0)
    h = jnp.maximum(jnp.sum(axes @ curvature * axes, axis=1), 1e-9)

    # The Laplace variance of u counts as ten draws.
    information = jnp.sum(jnp.where(phi * p > 1e-9, (1 - phi * p) ** 2, 0)) / 2 + 0.1
    return Frame(
        axes=axes,
        inverse=inverse,
        h=h,
        p=p,
        b=h * (centre @ inverse) + axes @ ascent,
        spring=(jnp.sum(axes @ flat_curvature(problem) * axes, axis=1) < 0.01).astype(h.dtype),
        u_mean=u_mean,
        u_scale=jnp.sqrt((count * u_variance + 10 / information) / (count + 10)),
        wall=_find_wall(problem, centre),
    )


def level(problem: Problem, v: jax.Array) -> jax.Array:
    """The coordinate of v along the flat direction."""
    assert problem.flat is not None
    return v @ problem.flat / (problem.flat @ problem.flat)


def _find_wall(problem: Problem, v: jax.Array) -> jax.Array:
    """The lowest level at which the likelihood is within e⁻³ of its best along the flat line."""
    if problem.flat is None:
        return jnp.zeros((), v.dtype)
    levels = jnp.linspace(-15, 15, 41, dtype=v.dtype)
    trials = v[None, :] + (levels - level(problem, v))[:, None] * problem.flat[None, :]
    values = jnp.nan_to_num(jax.vmap(lambda v: log_likelihood(problem, v)[0])(trials), nan=-jnp.inf)
    return levels[jnp.argmax(values > values.max() - 3)] - 0.5
