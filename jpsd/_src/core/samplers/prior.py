"""The hyperparameters of the φ, δ, τ hierarchy."""

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from jpsd._src.core import checks

MAX_PHI = 1e10


class Hyper(NamedTuple):
    """A `Prior` as a pytree."""

    alpha_phi: Any
    beta_phi: Any
    alpha_delta: Any
    beta_delta: Any
    alpha_tau: Any
    beta_tau: Any


@dataclass(frozen=True, kw_only=True)
class Prior:
    """Hyperpriors, as shapes α and rates β. The defaults are the paper's.

        φ | δ ~ Gamma(alpha_phi, δ · beta_phi)
        δ     ~ Gamma(alpha_delta, beta_delta)
        τ     ~ InverseGamma(alpha_tau, beta_tau), for the standardised series

    Unlike in the paper, the joint prior is cut off at φ = 1e10.
    """

    alpha_phi: float = 1.0
    beta_phi: float = 1.0
    alpha_delta: float = 1e-4
    beta_delta: float = 1e-4
    alpha_tau: float = 1e-3
    beta_tau: float = 1e-3

    def __post_init__(self) -> None:
        fields = asdict(self).items()
        checks.settle(self, **{name: checks.number(name, x, above=0) for name, x in fields})

    def _hyper(self, tau_unit: Any) -> Hyper:
        """For a τ that is counted in `tau_unit`."""
        return Hyper(**asdict(self))._replace(beta_tau=self.beta_tau / tau_unit)
