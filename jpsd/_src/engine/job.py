"""The unit of work: one chunk of series, from periodograms (or earlier draws) to records."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from jpsd._src.data.series import Series
from jpsd._src.engine.chains import Chains
from jpsd._src.engine.convergence import diagnose
from jpsd._src.engine.placement import double
from jpsd._src.models.base import Curve, Model, Setup
from jpsd._src.results.record import Record
from jpsd._src.samplers.base import Sampler
from jpsd._src.samplers.programs import ACCEPTANCE, DELTA, FAILED, TAU, U
from jpsd._src.samplers.variates import threefry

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

    def work(self, stage: int) -> float:
        """What a stage costs, in first runs."""
        return self._stretches(self.sampler, stage) / self._stretches(self.sampler, 0)

    def width(self, size: int, stage: int) -> int:
        """How many lanes of a chunk a series takes. The few that run on put their chains side by
        side, so that one slow series does not cost as much as a full chunk."""
        return math.gcd(size, self.sampler.num_chains) if stage else 1

    def run(
        self,
        chunk: Chunk,
        stage: int,
        earlier: Sequence[Record],
        device: Any,
        tick: Callable[[float], None],
    ) -> list[Record]:
        """A first run (`stage` 0), or a doubling of the run that gave `earlier`.

        `tick` is told of each piece of work done, in first runs, and may raise to stop.
        """
        width = self.width(chunk.size, stage)
        slots, parts = np.divmod(np.arange(chunk.size), width)
        members = slots % len(chunk.series)  # spare room repeats series
        padded = [chunk.series[member] for member in members]
        with double(device):
            setup = self.model.prepare(padded, chunk.capacity)
        if not all(map(_same_fit, earlier, setup.curves[::width], setup.evidence[::width])):
            earlier = []
            for redone in range(stage):
                earlier = self.run(chunk, redone, earlier, device, lambda _: tick(0))
        counters = np.array([[series.index for series in padded], parts * 16 + stage], np.uint32)
        keys = np.column_stack(threefry(self.seed, *counters))
        sampler = replace(self.sampler, num_chains=self.sampler.num_chains // width)
        piece = len(chunk.series) * self.work(stage) / self._stretches(sampler, stage)
        chains = Chains(setup.problem, keys, sampler, device, partial(tick, piece))

        if stage:
            old = np.stack([_rows(earlier[k], setup, lane) for lane, k in enumerate(members)])
            ends = old[:, :, -1].reshape(chunk.size, width, sampler.num_chains, -1)
            chains.resume(
                old.reshape(chunk.size, -1, old.shape[-1]), ends[range(chunk.size), parts]
            )
        else:
            chains.start(self.seed)
        chains.warm_up(_windows(sampler, stage))
        draws = chains.draw(*self._new_draws(stage))
        if stage:
            draws = draws.reshape(-1, self.sampler.num_chains, *draws.shape[2:])[slots]
            draws = np.concatenate([old[:, :, 1::2], draws], axis=2)
        ess, rhat = diagnose(setup.probe, draws, device)
        return [
            self._record(series, setup, lane, draws[lane], ess[lane], rhat[lane], stage)
            for lane, series in zip(range(0, chunk.size, width), chunk.series, strict=False)
        ]

    def _stretches(self, sampler: Sampler, stage: int) -> int:
        count, thin = self._new_draws(stage)
        return sum(_windows(sampler, stage)) + sampler.stretches(count * thin)

    def _new_draws(self, stage: int) -> tuple[int, int]:
        """How many, and how thinned. A doubling keeps every other earlier draw."""
        count = self.sampler.num_draws
        return count - count // 2 if stage else count, self.sampler.thin * 2**stage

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
        v = rows[..., :U].compress(setup.active[lane], axis=-1)
        curve, evidence = setup.curves[lane], setup.evidence[lane]
        if setup.amendments and np.isfinite(rhat):
            log_tau = np.log(rows[..., TAU].ravel().astype(float) * setup.tau_unit[lane])
            curve, evidence = setup.amendments[lane](v.reshape(len(log_tau), -1), log_tau)
        return Record(
            name=series.name,
            periodogram=series.periodogram,
            evidence=evidence,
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


def _windows(sampler: Sampler, stage: int) -> list[int]:
    """A doubling starts in a good frame, and only has the step size to tune."""
    windows = sampler.windows()
    return [windows[-1] * (stage + 1)] if stage else windows


def _same_fit(record: Record, curve: Curve, evidence: np.ndarray) -> bool:
    """Whether the record's draws leave the same residuals under `curve` and `evidence`. Those in a
    checkpoint of another release may have other knots or another filter: they cannot carry on."""
    if record.curve.num_coefficients != curve.num_coefficients:
        return False
    gram, v = record.periodogram, np.outer([0, 1], record.v[0, -1])
    picks = slice(None, None, -(-len(gram.lam) // 256))
    old, new = (
        power[picks, None] * np.exp(-one.log_shape(v, gram.lam[picks], gram.domain))
        for one, power in ((record.curve, record.evidence), (curve, evidence))
    )
    return bool(np.allclose(old, new, rtol=1e-3, atol=0))


def _rows(record: Record, setup: Setup, lane: int) -> np.ndarray:
    """A record's draws in the padded layout of `Chains.draw`, and in the lane's unit of τ."""
    active, tau = setup.active[lane], record.tau * float(record.tau_unit / setup.tau_unit[lane])
    rows = np.zeros((*record.tau.shape, len(active) + 5), np.float32)
    rows[..., np.flatnonzero(active)] = record.v
    rows[..., U], rows[..., DELTA], rows[..., TAU] = record.log_phi, record.delta, tau
    return rows
