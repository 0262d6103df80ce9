"""Runs a model whose set-up is NumPy on the host."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jpsd._src.core.models import base
from jpsd._src.engine.job import Job


class Setup(NamedTuple):
    """A chunk of series, ready to sample."""

    problem: Any
    probe: Any
    active: np.ndarray
    tau_unit: np.ndarray
    curves: Sequence[Any]
    evidence: Sequence[np.ndarray]
    amendments: Sequence[Any]


@dataclass(frozen=True, eq=False)
class HostJob(Job):
    """A `Job` for such a model."""

    amendments: dict[int, Any] = field(default_factory=dict)

    def check(self, series: Any) -> None:
        super().check(series)
        self.method.model._log_template(series.periodogram)  # type: ignore[attr-defined]

    def pack(self, chunk: Sequence[Any], room: Any) -> Any:
        setup = self.method.model.prepare_on_host(chunk, room.bins)  # type: ignore[attr-defined]
        self.amendments.update(zip((x.index for x in chunk), setup.amendments, strict=True))
        unit = setup.tau_unit
        return base.Setup(setup.problem, setup.probe, unit, setup.active, unit, unit)

    def record(self, series: Any, outcome: Any, converged: bool, cycles: int) -> Any:
        amend, setup = self.amendments.pop(series.index), outcome.setup
        curve, evidence = amend.args[:2]
        if np.isfinite(outcome.found.rhat):
            log_tau = np.log(outcome.draws.tau.ravel().astype(float) * setup.tau_unit)
            v = outcome.draws.v[..., : curve.num_coefficients]
            curve, evidence = amend(v.reshape(len(log_tau), -1), log_tau)
        outcome = outcome._replace(setup=setup._replace(curve=curve, evidence=evidence))
        return super().record(series, outcome, converged, cycles)
