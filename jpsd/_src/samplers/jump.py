"""A long move along the flat direction.

Raising all of the paper's v together only shrinks the last weight. That level has a steep wall on
one side and, on the other, a tail tens of units long which only the prior bounds. No step size
suits both, so it gets a Metropolis-Hastings move of its own.
"""

import jax
import jax.numpy as jnp

from jpsd._src.models.base import Problem
from jpsd._src.samplers.base import State, decide, pick
from jpsd._src.samplers.density import log_likelihood
from jpsd._src.samplers.frame import Frame, level


def jump(problem: Problem, frame: Frame, uniform: jax.Array, state: State) -> State:
    """Propose a level whose distance from the wall is log-uniform. Takes two uniforms."""
    if problem.flat is None:
        return state
    direction = frame.y(problem.flat)
    precision = jnp.exp(state.u) * frame.roughness(direction)
    reach = 4 + 2.5 * jax.lax.rsqrt(precision)
    v = frame.v(state.y)
    current = level(problem, v)
    old, new = current - frame.wall + 1, reach ** uniform[0]
    shift = new - old
    value, excess = log_likelihood(problem, v + shift * problem.flat)
    log_ratio = (
        value
        - state.log_likelihood
        - precision * shift * (current + shift / 2)
        + jnp.log(new / old)
    )
    accept = decide(log_ratio, uniform[1])[0] & (old >= 1) & (old <= reach)
    proposal = state._replace(y=state.y + shift * direction, log_likelihood=value, excess=excess)
    return pick(accept, proposal, state)
