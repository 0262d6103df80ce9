"""The hyperparameters of the φ, δ, τ hierarchy."""

from dataclasses import asdict, dataclass

from jpsd._src.data import checks

MAX_PHI = 1e10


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
