"""A Dirichlet process with M = 1, cut off after 20 sticks, and binned.

An atom's location matters only through its bin, so that is all the state holds of it. Every move
takes standard uniform variates, and gives a proposal with the log of its prior and Hastings ratio.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jpsd._src.core.arithmetic import log, total

ATOMS = 21
HEAVY = 12  # atoms that get moves of their own; the rest seldom hold 1e-5 of the mass together
_STEPS = (0.03, 4.0)  # of a log mass: the range that proposals are drawn from, evenly in the log
_LOG_2 = math.log(2)
_RANK = np.arange(ATOMS)
_LATER = np.tri(ATOMS, dtype=bool)  # [j, i]: atom j is not before atom i


class Measure(NamedTuple):
    """(ATOMS,) each, in the order of the sticks."""

    masses: Any
    bins: Any  # from 0, as floats


def even(size: Any, dtype: Any) -> Measure:
    """Equal masses, spread over `size` bins so that the first few already span them all."""
    places = jnp.asarray((_RANK * 8 % ATOMS + 0.5) / ATOMS, dtype)
    return Measure(jnp.full(ATOMS, 1 / ATOMS, dtype), jnp.floor(places * size))


def _remaining(masses: jax.Array) -> jax.Array:
    return masses @ _LATER.astype(masses.dtype)


def reweigh(measure: Measure, atom: Any, noise: jax.Array) -> tuple[Measure, jax.Array]:
    """Scale one mass at the cost of all others, or of one other, which moves fewer knots."""
    old, other = measure.masses, jnp.floor(noise[0] * 3 * HEAVY / 2)
    step = _STEPS[0] * (_STEPS[1] / _STEPS[0]) ** noise[1] * jnp.sign(noise[2] - 0.5)
    group = (atom == _RANK) | (other == _RANK) | (other >= HEAVY) | (other == atom)
    new = old * jnp.where(atom == _RANK, jnp.exp(step), 1)
    new = jnp.where(group, new * (total(old * group) / total(new * group)), old)
    new /= total(new)
    # The density of the log ratios of the masses is their product over that of what is left.
    left = jnp.where(_RANK < ATOMS - 1, _remaining(old) / _remaining(new), 1)
    return measure._replace(masses=new), total(log(new / old * left))


def relocate(measure: Measure, atom: Any, size: Any, noise: jax.Array) -> Measure:
    """Move one atom round the circle of bins: mostly near, sometimes far. The ratio is 1."""
    step = jnp.floor((size / 2 + 1) ** noise[0] ** 2) * jnp.sign(noise[1] - 0.5)
    moved = measure.bins + step
    moved += size * ((moved < 0) * 1 - (moved >= size))
    return measure._replace(bins=jnp.where(atom == _RANK, moved, measure.bins))


def renew(measure: Measure, first: Any, size: Any, noise: jax.Array) -> Measure:
    """Draw the atoms from the `first` on from their prior, given (2, ATOMS). The ratio is 1."""
    tail, sticks = first <= _RANK, jnp.where(_RANK < ATOMS - 1, noise[0], 1)
    before = jnp.log1p(-jnp.where(tail, noise[0], 0)) @ (~_LATER).astype(noise.dtype)
    masses = total(measure.masses * tail) * sticks * jnp.exp(before)
    bins = jnp.minimum(jnp.floor(noise[1] * size), size - 1)
    return Measure(jnp.where(tail, masses, measure.masses), jnp.where(tail, bins, measure.bins))


def rebin(measure: Measure, old: Any, new: Any, noise: jax.Array) -> Measure:
    """From `old` bins to `new`, at locations that are drawn within the bins. The ratio is 1."""
    bins = jnp.floor((measure.bins + noise) * (new / old))
    return measure._replace(bins=jnp.minimum(bins, new - 1))


def split(measure: Measure, old: Any, new: Any, at: Any, noise: jax.Array) -> tuple[Measure, Any]:
    """One bin more, by halving the bin `at`; or one fewer, by joining it to the next."""
    bins, grows = measure.bins, new > old
    bins += jnp.where(grows, (bins > at) | ((bins == at) & (noise < 0.5)), -1.0 * (bins > at))
    shared = total((jnp.where(grows, measure.bins, bins) == at).astype(bins.dtype))
    return measure._replace(bins=bins), ATOMS * jnp.log(old / new) + (new - old) * shared * _LOG_2


def reorder(measure: Measure, noise: jax.Array) -> Measure:
    """The same measure, with its atoms in a new order, given (ATOMS,).

    The last keeps its place, and the rest are a size-biased sample: that order is proposed, and
    the last atom's share in what is left at each pick decides.
    """
    times = jnp.where(_RANK < ATOMS - 1, -jnp.log(noise) / measure.masses, jnp.inf)
    ties = (times[None, :] == times[:, None]) & (_RANK[None, :] < _RANK[:, None])
    place = jnp.sum((times[None, :] < times[:, None]) | ties, axis=1)
    new = Measure(*(x @ (place[:, None] == _RANK[None, :]).astype(x.dtype) for x in measure))

    def weight(masses: jax.Array) -> jax.Array:
        left = _remaining(masses * (_RANK < ATOMS - 1))[:-1]
        return -total(jnp.log1p(masses[-1] / left))

    accept = jnp.log(noise[-1]) < weight(new.masses) - weight(measure.masses)
    return jax.tree.map(lambda x, y: jnp.where(accept, x, y), new, measure)
