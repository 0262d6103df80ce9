"""The spectra of `LogSpline`: s = b · exp(spline + the filter's change − constant) + lines.

v holds the relative change of each sinusoid's amplitude; then the first K − 1 coefficients of the
spline, the last being 0; then the filter's; and then padding.
"""

import math
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.core import filters
from jpsd._src.core.arithmetic import namespace
from jpsd._src.core.fourier.periodogram import unit_interval
from jpsd._src.core.splines.basis import bsplines
from jpsd._src.core.splines.knots import interpolate

_LINE_WIDTH = 0.5  # standard deviation in bins: about the least whose sum over bins is its area


def bells(lam: Any, centres: Any, spacing: Any) -> Any:
    """(L, F) how a line is drawn: a Gaussian bell of unit area, for bins `spacing` apart."""
    width = _LINE_WIDTH * spacing
    away = (lam[None, :] - centres[:, None]) / width
    return namespace(away).exp(-(away**2) / 2) / (width * math.sqrt(2 * math.pi))


class LogSplineShape(NamedTuple):
    """The terms at fixed frequencies."""

    offset: jax.Array  # (F,) log b
    basis: jax.Array  # (D, F)
    lines: jax.Array  # (L, F)

    def log_shape(self, v: jax.Array) -> jax.Array:
        def with_lines(smooth: jax.Array) -> jax.Array:
            return jnp.logaddexp(smooth, jnp.log((1 + v[:, : len(self.lines)]) ** 2 @ self.lines))

        smooth = v @ self.basis + self.offset[None, :]
        return lax.cond(self.lines.any(), with_lines, lambda x: x, smooth)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LogSplineCurve:
    """Knots, filter and lines, padded."""

    kind: ClassVar[str] = "filtered_spline"
    knots: Any
    count: Any  # K
    domain: Any  # over which the filter's θ runs from 0 to π
    spacing: Any  # of the bins, in λ
    reflection: Any  # (P,)
    order: Any  # how many of the filter's coefficients are in use
    template: Any  # (2, F) λ and what is added to log b; or None
    centre: Any  # (D,) the constant is v times this
    mode: Any  # (D,) of v
    widen: Any  # by which the spline's departures from its mode are multiplied
    lines: Any  # (2, L) the centre of each, and its area; 0 for padding
    degree: int = field(metadata={"static": True})

    @property
    def blur(self) -> jax.Array:
        return filters.BLUR * self.spacing * jnp.pi / (self.domain[1] - self.domain[0])

    def log_filter(self, omega: jax.Array) -> jax.Array:
        """(F,) the filter's part of log b."""
        taps = filters.polynomials(self.reflection)[0]
        return -jnp.log(filters.response(taps, jnp.pi * omega, self.blur)[1])

    def basis(self, omega: jax.Array) -> jax.Array:
        """(D, F) before it is centred."""

        def placed(rows: jax.Array, used: Any) -> jax.Array:
            room = self.lines.shape[1], len(self.centre) - self.lines.shape[1] - len(rows)
            return jnp.pad(rows * (jnp.arange(len(rows)) < used)[:, None], (room, (0, 0)))

        splines = placed(bsplines(omega, self.knots, self.degree)[:-1], self.count - 1)
        changes = placed(filters.tangents(self.reflection, jnp.pi * omega, self.blur), self.order)
        return splines + jnp.roll(changes, self.count - 1, axis=0)

    def at(self, lam: jax.Array) -> LogSplineShape:
        omega = unit_interval(lam, self.domain)
        offset, basis = self.log_filter(omega), self.basis(omega)
        if self.template is not None:
            offset += interpolate(lam, *self.template)
        lines = self.lines[1][:, None] * bells(lam, self.lines[0], self.spacing)
        basis, rank = basis - self.centre[:, None], jnp.arange(len(basis)) - len(lines)
        more = (self.widen - 1) * ((rank >= 0) & (rank < self.count - 1))
        return LogSplineShape(offset - more * self.mode @ basis, (1 + more)[:, None] * basis, lines)
