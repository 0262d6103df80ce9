"""Drives the chains of one chunk of series, a stretch at a time: start, warm-up, draws."""

from collections.abc import Callable, Iterable
from typing import Any

import jax
import numpy as np

from jpsd._src.engine.placement import double, narrow, setup_device, single
from jpsd._src.models.base import Problem
from jpsd._src.samplers import programs
from jpsd._src.samplers.base import STRETCH, Sampler
from jpsd._src.samplers.density import MAX_U
from jpsd._src.samplers.frame import History
from jpsd._src.samplers.programs import ACCEPTANCE, DELTA, TAU, Control, Point, U

_NUM_POINTS = 8  # draws over which a frame's curvature is averaged


class Chains:
    """The chains of one chunk. They take turns, so that they share frame and step size.

    Args:
        problem: float64, with the series on the first axis.
        keys: (S, 2) the key of each lane's random stream.
        tick: called after every stretch; it may raise to stop the run.
    """

    def __init__(
        self,
        problem: Problem,
        keys: np.ndarray,
        sampler: Sampler,
        device: Any,
        tick: Callable[[], None],
    ) -> None:
        self._sampler, self._device, self._tick = sampler, device, tick
        self._on_cpu = setup_device(device).platform == "cpu"
        with double(device):
            self._exact = jax.device_put(problem, setup_device(device))
        self._problem, self._keys = narrow((problem, keys), device)
        self._counter = self._age = 0
        first, self._max_step_size = sampler.step_sizes(problem.start.shape[1])
        self._step_size = narrow(np.full(len(keys), first), device)
        self._points: list[Point] = []

    def start(self, seed: np.ndarray) -> None:
        """Scatter the chains about the mode, each in a direction of its own."""
        with double(self._device):
            v, u = map(np.asarray, programs.modes(self._exact, self._on_cpu))
        rows = np.column_stack([v, u, np.zeros((len(u), 4))])
        self._fit_frame(np.repeat(rows[:, None], _NUM_POINTS, axis=1), count=0)
        axes = np.asarray(self._frame.axes)
        for chain in range(self._sampler.num_chains):
            z = np.random.default_rng([*seed, chain]).uniform(-1, 1, v.shape[1] + 1)
            spread = np.minimum(u + z[-1], MAX_U)
            point = Point(v + z[:-1] @ axes, spread, np.exp(-u), np.ones_like(u))
            self._points.append(narrow(point, self._device))

    def resume(self, history: np.ndarray, ends: np.ndarray) -> None:
        """Carry on from `ends`, (S, chains, D + 5), in a frame fitted to the draws `history`."""
        self._fit_frame(history, count=history.shape[1])
        for last in ends.swapaxes(0, 1):
            point = Point(last[:, :U], last[:, U], last[:, DELTA], last[:, TAU])
            self._points.append(narrow(point, self._device))

    def warm_up(self, windows: list[int]) -> None:
        """Tune the step size throughout, and fit a new frame between windows."""
        num_chains, thin, turn = self._sampler.num_chains, self._sampler.thin, 0
        for number, length in enumerate(windows, start=1):
            turns, turn = range(turn, turn + length), turn + length
            runs = self._run((chain % num_chains for chain in turns), tune=True)
            seen = [rows[:, :: min(thin, 10)].copy() for rows in runs]
            if number < len(windows):
                by_chain = (np.hstack(seen[c::num_chains]) for c in range(min(length, num_chains)))
                rows = np.hstack([run[:, run.shape[1] // 4 :] for run in by_chain])
                self._fit_frame(rows, count=rows.shape[1])

    def draw(self, count: int, thin: int) -> np.ndarray:
        """(S, chains, count, D + 5). The last two columns are means over all cycles of a chain."""
        num_series, size = self._problem.start.shape
        draws = np.empty((num_series, self._sampler.num_chains, count, size + 5), np.float32)
        length = -(-count * thin // STRETCH)
        for chain in range(self._sampler.num_chains):
            done, totals = 0, np.zeros((num_series, 2))
            for number, rows in enumerate(self._run([chain] * length, tune=False)):
                kept = rows[:, (-number * STRETCH - 1) % thin :: thin][:, : count - done]
                draws[:, chain, done : done + kept.shape[1]] = kept
                done += kept.shape[1]
                totals += rows[..., ACCEPTANCE:].mean(axis=1)
            draws[:, chain, :, ACCEPTANCE:] = totals[:, None] / length
        return draws

    def _run(self, chains: Iterable[int], tune: bool) -> Iterable[np.ndarray]:
        """One stretch of each chain named. The next is under way while one is read."""
        wide = self._sampler.kernel.wide and self._device.platform == "cpu"
        stretch, waiting = programs.wide_stretch if wide else programs.stretch, None
        for chain in chains:
            control = Control(
                np.uint32(self._counter),
                np.int32(self._sampler.steps()),
                *np.array(
                    [self._sampler.target_acceptance, self._max_step_size, tune, self._age], "f4"
                ),
            )
            self._counter, self._age = self._counter + 1, self._age + STRETCH
            with single(self._device):
                self._points[chain], self._step_size, rows = stretch(
                    self._sampler.kernel,
                    control,
                    self._problem,
                    self._frame,
                    self._keys,
                    self._points[chain],
                    self._step_size,
                )
            if waiting is not None:
                yield np.asarray(waiting)
            waiting = rows
            self._tick()
        if waiting is not None:
            yield np.asarray(waiting)

    def _fit_frame(self, rows: np.ndarray, count: int) -> None:
        v, u = rows[..., :U], rows[..., U].astype(float)
        covariance = None
        if self._sampler.kernel.pilot:
            centred = v - v.mean(axis=1, keepdims=True, dtype=float)
            covariance = centred.swapaxes(1, 2) @ centred / v.shape[1]
        picks = np.linspace(0, v.shape[1] - 1, _NUM_POINTS).astype(int)
        counts = np.full(len(v), float(count))
        history = History(v[:, picks].astype(float), counts, covariance, u.mean(1), u.var(1))
        with double(self._device):
            self._frame = jax.device_put(
                programs.frames(self._exact, history, self._on_cpu), self._device
            )
        self._age = 0
