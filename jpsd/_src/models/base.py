"""What a model gives to the samplers, the engine and the results.

Every model has the form f = τ s(v), with v | φ ∝ exp(−φ vᵀPv / 2) and the hierarchy of `Prior`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple, Protocol

import jax
import numpy as np

from jpsd._src.data.periodogram import Periodogram
from jpsd._src.data.series import Series


class Likelihood(Protocol):
    """One series' Whittle likelihood: a pytree of arrays, used in float64 and in float32."""

    def sums(self, v: jax.Array) -> tuple[jax.Array, jax.Array]:
        """(A, E) such that the log likelihood is −A − W log τ − (W + E)/τ, up to a constant.

        With bin weights w that sum to W, A = Σ w log s and E = Σ w (I/s − 1). A also carries minus
        any fixed log prior of v, such as the standard normal one that padding needs. Both should
        be sums of small terms near the mode, or float32 loses them on long series.
        """

    def curvature(self, v: jax.Array) -> jax.Array:
        """(D, D) expected negative Hessian, with τ integrated out. Positive semi-definite."""


class Probe(Protocol):
    """A pytree that gives log s at the frequencies where convergence is judged."""

    def log_shape(self, v: jax.Array) -> jax.Array:
        """(N, P) from (N, D); an offset that is constant for each frequency does not matter."""


class Problem(NamedTuple):
    """One series' posterior, as the samplers see it. D counts the coefficients with padding."""

    likelihood: Likelihood
    penalty: jax.Array  # (D, D) P
    rank: jax.Array  # of P
    total_weight: jax.Array  # W
    # (6,) the fields of `Prior` in order, with beta_tau divided by `Setup.tau_unit`
    prior: jax.Array
    start: jax.Array  # (D,) where the search for the mode begins
    # (D,) an eigenvector of P along which the likelihood has a wall below and is flat above
    flat: jax.Array | None


class Curve(ABC):
    """Turns one series' coefficients into spectra, on the host and in float64.

    Subclasses are frozen dataclasses whose fields are NumPy arrays or JSON values: the fields are
    what gets saved, under the name `kind`, so both belong to the file format.
    """

    kind: ClassVar[str]
    kinds: ClassVar[dict[str, type["Curve"]]] = {}
    follows_lines: ClassVar[bool] = False  # whether advice need not point to another model
    knots: np.ndarray  # internal knots from 0 to 1 over the fitted range

    def __init_subclass__(cls) -> None:
        Curve.kinds[cls.kind] = cls

    def __setstate__(self, state: dict[str, object]) -> None:
        """A field that is newer than the pickle takes its default, as it does in a saved file."""
        vars(self).update(vars(type(self)(**state)))

    @property
    @abstractmethod
    def num_coefficients(self) -> int:
        """The length of v without padding."""

    @abstractmethod
    def log_shape(self, v: np.ndarray, lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
        """(len(lam), N) log s from (N, num_coefficients), with f = τ s in the paper's units."""

    def params(self, v: np.ndarray) -> dict[str, np.ndarray]:
        """The coefficients, on the last axis of `v`, under the names that users see."""
        return {"v": v}

    def warnings(self, v: np.ndarray, periodogram: Periodogram) -> list[str]:
        """What has gone wrong in this fit, each with its remedy. Called for every series."""
        return []


class Setup(NamedTuple):
    """A chunk of series, ready to sample. Every array has the series on its first axis."""

    problem: Problem
    probe: Probe
    active: np.ndarray  # (S, D) False for padding
    tau_unit: np.ndarray  # (S,) the standardised series' τ is this times the sampled one
    curves: Sequence[Curve]
    # (F,) each: the periodogram that the fit is checked against, in the units of `power`
    evidence: Sequence[np.ndarray]
    # If the draws have a say in the curve: from (N, ...) v and log τ to the curve and evidence
    amendments: Sequence[Callable[[np.ndarray, np.ndarray], tuple[Curve, np.ndarray]]] = ()


class Model(ABC):
    """A prior on the spectrum. `capacity` bounds the number of bins, and fixes all shapes."""

    @abstractmethod
    def check(self, series: Series) -> None:
        """Raise a ValueError, with a predicate as its message, if the series does not suit."""

    @abstractmethod
    def size(self, capacity: int) -> tuple[int, int]:
        """About how many coefficients and (pooled) bins a likelihood has, to plan memory."""

    @abstractmethod
    def prepare(self, chunk: Sequence[Series], capacity: int) -> Setup:
        """Build a chunk's arrays. Runs with float64 enabled, on a device that has it."""
