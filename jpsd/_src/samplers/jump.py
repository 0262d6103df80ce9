"""Long Metropolis-Hastings moves in the two directions that no step size suits.

The level: raising all of the paper's v together only shrinks the last weight, so that level has a
steep wall on one side and, on the other, a tail tens of units long which only the prior bounds.

log φ: where the data ask for no roughness, its posterior has a mode and then a long plateau.
"""

import jax
import jax.numpy as jnp
from jax import lax

from jpsd._src.models.arithmetic import total
from jpsd._src.models.base import Problem
from jpsd._src.samplers.base import State, decide, pick
from jpsd._src.samplers.density import MAX_U, log_likelihood, log_prior
from jpsd._src.samplers.frame import Frame, level

_LONGEST_U_JUMP = 12.0


def _propose_u(frame: Frame, uniform: jax.Array, state: State) -> tuple[State, jax.Array]:
    """A symmetric move of log φ that holds z still, and the log of its Jacobian."""
    u = state.u + _LONGEST_U_JUMP * (2 * uniform - 1) * jnp.abs(2 * uniform - 1)
    y = frame.colour(frame.whiten(state.y, state.u), u)
    jacobian = total(jnp.log(frame.precision(state.u) / frame.precision(u))) / 2
    return state._replace(y=y, u=u), jnp.where(u <= MAX_U, jacobian, -jnp.inf)


def _propose_level(
    problem: Problem, frame: Frame, uniform: jax.Array, state: State
) -> tuple[State, jax.Array]:
    """A level whose distance from the wall is log-uniform, and the log Hastings ratio."""
    direction, reading = frame.y(problem.flat), level(problem, frame.axes)
    reach = 4 + 2.5 * lax.rsqrt(jnp.exp(state.u) * (frame.p @ direction**2))
    old, new = total(state.y * reading) - frame.wall + 1, jnp.exp(uniform * jnp.log(reach))
    ratio = jnp.where((old >= 1) & (old <= reach), jnp.log(new / old), -jnp.inf)
    return state._replace(y=state.y + (new - old) * direction), ratio


def jump(problem: Problem, frame: Frame, uniform: jax.Array, state: State) -> State:
    """One of the two moves, with τ and δ integrated out. Takes three uniforms."""
    proposal, correction = _propose_u(frame, uniform[0], state)
    if problem.flat is not None:
        other, hastings = _propose_level(problem, frame, uniform[0], state)
        proposal = pick(uniform[1] < 0.5, other, proposal)
        correction = jnp.where(uniform[1] < 0.5, hastings, correction)
    value, excess = log_likelihood(problem, frame.v(proposal.y))
    log_ratio = (
        (value - state.log_likelihood)
        + log_prior(problem, frame.roughness(proposal.y), proposal.u)
        - log_prior(problem, frame.roughness(state.y), state.u)
        + correction
    )
    accept = decide(log_ratio, uniform[2])[0]
    return pick(accept, proposal._replace(log_likelihood=value, excess=excess), state)
