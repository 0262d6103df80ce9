"""Everything that is known of one fitted series: what a `Posterior` reads and what gets saved."""

from dataclasses import dataclass

import numpy as np

from jpsd._src.data.periodogram import Periodogram
from jpsd._src.results.curves.base import Curve


@dataclass(frozen=True, eq=False)
class Record:
    """Draws are float32 as sampled, (chains, draws, ...), and refer to the standardised series.

    Attributes:
        evidence: (F,) the periodogram that the fit is checked against.
        tau, tau_unit: τ is their product.
        failures: the share of cycles whose proposal had no finite density.
        cycles: how many cycles of each chain the kept draws span.
        warnings: what the model found wrong with the fit, each with its remedy.
        method: the model and sampler, in words.
        time_unit: what the sampling rate counts values per, such as "year". It only names units.
    """

    name: str | None
    periodogram: Periodogram
    evidence: np.ndarray
    curve: Curve
    v: np.ndarray
    log_phi: np.ndarray
    delta: np.ndarray
    tau: np.ndarray
    tau_unit: float
    ess: float
    rhat: float
    acceptance: float
    failures: float
    converged: bool
    cycles: int
    warnings: tuple[str, ...]
    method: str
    time_unit: str = "second"

    @property
    def finite(self) -> bool:
        """Whether the chains have stayed in range, so that a longer run may help."""
        return bool(np.isfinite(self.tau).all())


@dataclass(frozen=True)
class Skipped:
    """A series that was not fitted, and why."""

    name: str | None
    reason: str
