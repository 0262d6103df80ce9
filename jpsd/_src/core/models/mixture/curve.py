"""The spectra of the paper's model: s = Σ w_k b_k, with w = softmax(v_1, …, v_{K−1}, 0)."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp

from jpsd._src.core.fourier.periodogram import unit_interval
from jpsd._src.core.splines.basis import densities

_LEAST_LOG_WEIGHT = -80.0  # the last weight alone sets s at the upper end, and can underflow


class MixtureShape(NamedTuple):
    """The b_k at fixed frequencies. Those of the padding are zero."""

    basis: jax.Array  # (D, F)
    used: jax.Array  # K

    def log_shape(self, v: jax.Array) -> jax.Array:
        rank = jnp.arange(len(self.basis))[None, :]
        v = jnp.where(rank < self.used - 1, v, jnp.where(rank < self.used, 0, -jnp.inf))
        weights = jnp.exp(jnp.maximum(v - v.max(axis=1, keepdims=True), _LEAST_LOG_WEIGHT))
        return jnp.log((weights / weights.sum(axis=1, keepdims=True)) @ self.basis)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class MixtureCurve:
    """The knots, padded."""

    kind: ClassVar[str] = "mixture"
    knots: Any
    count: Any  # K
    domain: Any
    degree: int = field(metadata={"static": True})

    def at(self, lam: jax.Array) -> MixtureShape:
        omega = unit_interval(lam, self.domain)
        return MixtureShape(densities(omega, self.knots, self.degree), self.count)
