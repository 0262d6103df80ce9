"""Errors planted in the samplers, to show that the checks can fail."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock

import blackjax
import jax
import jax.numpy as jnp

import jpsd
from jpsd._src.samplers import hmc, jump, mala, programs
from jpsd._src.samplers.base import Info
from jpsd._src.samplers.conditionals import update_phi
from jpsd._src.samplers.density import log_likelihood


class Fault(NamedTuple):
    """Each wrong function stands in for one of `module`, which it gets as its first argument."""

    sampler: type
    module: ModuleType
    wrong: dict[str, Callable[..., Any]]
    shows_in: str = "φ"  # the quantity whose ranks are drawn

    @contextmanager
    def planted(self) -> Iterator[None]:
        """Inside, the sampler has this error."""
        wrong = {name: partial(f, getattr(self.module, name)) for name, f in self.wrong.items()}
        # A kernel of its own, or the right and the wrong sampler would share a compiled program.
        kernel = self.sampler.kernel._replace(cycle=partial(self.sampler.kernel.cycle))
        with (
            mock.patch.multiple(self.module, **wrong),
            mock.patch.object(self.sampler, "kernel", kernel),
        ):
            yield


def _shape_off(name: str, amount: float, right: Callable, problem: Any) -> Any:
    shapes = right(problem)
    return shapes._replace(**{name: getattr(shapes, name) + amount})


def _energy_without_jacobian(right: Callable, problem: Any, frame: Any, y, u, phase) -> Any:
    return right(problem, frame, y, u, phase) - jnp.log(frame.precision(u)).sum() / 2


def _without_correction(right: Callable, *args: Any) -> Any:
    proposal, correction = right(*args)
    return proposal, jnp.where(jnp.isfinite(correction), 0.0, correction)


def _stale_gradient(right: Callable, problem: Any, frame: Any, tuning, noise, state) -> Any:
    """φ moves between BlackJAX's caching of the gradient and the step that uses it."""

    def log_density(u: Any, z: Any) -> Any:
        y = frame.colour(z, u)
        return log_likelihood(problem, frame.v(y))[0] - jnp.exp(u) * frame.roughness(y) / 2

    stale = jax.grad(partial(log_density, state.u))(frame.whiten(state.y, state.u))
    state = update_phi(problem, frame, noise.gamma, state)
    kernel = blackjax.mala(partial(log_density, state.u), tuning.step_size)
    start = kernel.init(frame.whiten(state.y, state.u))._replace(logdensity_grad=stale)
    moved, info = kernel.step(jax.random.wrap_key_data(noise.key, impl="threefry2x32"), start)
    y = frame.colour(moved.position, state.u)
    value, excess = log_likelihood(problem, frame.v(y))
    state = state._replace(y=y, log_likelihood=value, excess=excess)
    return state, Info(info.acceptance_rate, info.acceptance_rate == 0)


FAULTS = {
    "Gamma shape of φ too large by ½": Fault(
        jpsd.Metropolis, programs, {"gamma_shapes": partial(_shape_off, "phi", 0.5)}
    ),
    "Gamma shape of τ too large by 1": Fault(
        jpsd.HMC, programs, {"gamma_shapes": partial(_shape_off, "tau", 1.0)}, "τ"
    ),
    "no Jacobian in the energy": Fault(jpsd.HMC, hmc, {"energy": _energy_without_jacobian}),
    "no Jacobian in the jump of φ": Fault(jpsd.HMC, jump, {"_propose_u": _without_correction}),
    "no Hastings ratio in the jump of the level": Fault(
        jpsd.HMC, jump, {"_propose_level": _without_correction}, "level of v"
    ),
    "stale gradient": Fault(
        jpsd.MALA,
        mala,
        {"langevin_step": _stale_gradient, "update_phi": lambda right, *args: args[-1]},
    ),
}
