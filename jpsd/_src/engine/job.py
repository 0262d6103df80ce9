"""The unit of work: one chunk of series, from periodograms (or earlier draws) to records."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jpsd._src.data.series import Series
from jpsd._src.engine.chains import Chains
from jpsd._src.engine.convergence import diagnose
from jpsd._src.engine.placement import double
from jpsd._src.models.base import Model, Setup
from jpsd._src.results.record import Record
from jpsd._src.samplers.base import Sampler
from jpsd._src.samplers.programs import ACCEPTANCE, DELTA, FAILED, TAU, U

MAX_RHAT = 1.05
_LEAST_ESS = 100
_MARGIN = 1.05  # between the probes the ESS can be a little lower


class Chunk(NamedTuple):
    """Series that share a compiled program, which has room for `size` series of `capacity` bins."""

    series: Sequence[Series]
    size: int
    capacity: int


@dataclass(frozen=True, eq=False)
class Job:
    """What is asked of every series of a batch."""

    model: Model
    sampler: Sampler
    seed: np.ndarray

    @property
    def _wanted_ess(self) -> float:
        return min(self.sampler.min_ess, 0.4 * self.sampler.num_chains * self.sampler.num_draws)

    def runs_on(self, record: Record, stage: int) -> bool:
        """Whether a series that has had `stage` doublings gets another."""
        enough = record.converged and record.ess >= _MARGIN * self._wanted_ess
        hopeless = self.sampler.num_chains * self.sampler.num_draws < _LEAST_ESS
        finite = np.isfinite(record.tau).all()
        return bool(stage < self.sampler.max_doublings and finite and not enough and not hopeless)

    def stretches(self, stage: int) -> int:
        """How often `run` calls `tick`."""
        count, thin = self._new_draws(stage)
        return sum(self._windows(stage)) + self.sampler.stretches(count * thin)

    def run(
        self,
        chunk: Chunk,
        stage: int,
        earlier: Sequence[Record],
        device: Any,
        tick: Callable[[], None],
    ) -> list[Record]:
        """A first run (`stage` 0), or a doubling of the run that gave `earlier`."""
        lanes = np.arange(chunk.size) % len(chunk.series)  # spare room repeats series
        padded = [chunk.series[lane] for lane in lanes]
        with double(device):
            setup = self.model.prepare(padded, chunk.capacity)
        indices = np.array([series.index for series in padded])
        chains = Chains(setup.problem, indices, self.sampler, self.seed, stage, device, tick)
        if stage:
            old = np.stack([_rows(earlier[k], setup.active[k]) for k in lanes])
            chains.resume(old)
        else:
            chains.start()
        chains.warm_up(self._windows(stage))
        draws = chains.draw(*self._new_draws(stage))
        if stage:
            draws = np.concatenate([old[:, :, 1::2], draws], axis=2)
        ess, rhat = diagnose(setup.probe, draws, device)
        return [
            self._record(series, setup, lane, draws[lane], ess[lane], rhat[lane], stage)
            for lane, series in enumerate(chunk.series)
        ]

    def _new_draws(self, stage: int) -> tuple[int, int]:
        """How many, and how thinned. A doubling keeps every other earlier draw."""
        count = self.sampler.num_draws
        return count - count // 2 if stage else count, self.sampler.thin * 2**stage

    def _windows(self, stage: int) -> list[int]:
        windows = self.sampler.windows()
        return [windows[-1] * stage] if stage else windows

    def _record(
        self,
        series: Series,
        setup: Setup,
        lane: int,
        rows: np.ndarray,
        ess: float,
        rhat: float,
        stage: int,
    ) -> Record:
        curve, v = setup.curves[lane], rows[..., :U].compress(setup.active[lane], axis=-1)
        return Record(
            name=series.name,
            periodogram=series.periodogram,
            evidence=setup.evidence[lane],
            curve=curve,
            v=v,
            log_phi=rows[..., U].copy(),
            delta=rows[..., DELTA].copy(),
            tau=rows[..., TAU].copy(),
            tau_unit=float(setup.tau_unit[lane]),
            ess=float(ess),
            rhat=float(rhat),
            acceptance=float(rows[:, -1, ACCEPTANCE].mean()),
            failures=float(rows[:, -1, FAILED].mean()),
            converged=bool(ess >= max(self._wanted_ess, _LEAST_ESS) and rhat < MAX_RHAT),
            cycles=self.sampler.num_draws * self.sampler.thin * 2**stage,
            warnings=tuple(curve.warnings(v, series.periodogram)),
            method=f"{type(self.model).__name__} with {len(curve.knots)} knots, "
            f"{type(self.sampler).__name__}",
        )


def _rows(record: Record, active: np.ndarray) -> np.ndarray:
    """A record's draws in the padded layout of `Chains.draw`."""
    rows = np.zeros((*record.tau.shape, len(active) + 5), np.float32)
    rows[..., np.flatnonzero(active)] = record.v
    rows[..., U], rows[..., DELTA], rows[..., TAU] = record.log_phi, record.delta, record.tau
    return rows
