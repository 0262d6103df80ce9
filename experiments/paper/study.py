"""The paper's simulation study: its cells, and what is scored for each fit."""

import hashlib
import itertools
import time
import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from tqdm.auto import tqdm

import jpsd
from experiments.paper.package_band import NUM_DRAWS, package_band

PROCESSES = {"ar1": (0.9,), "ar4": (0.9, -0.9, 0.9, -0.9)}
LENGTHS = (128, 256, 512)
SAMPLERS = {
    "hmc": jpsd.HMC(),
    "mala": jpsd.MALA(),
    "metropolis": jpsd.Metropolis(),
    "paper": jpsd.Metropolis.paper(),
}


class Cell(NamedTuple):
    """One entry of a table. The four cells of a process and length fit the same series."""

    process: str
    n: int
    method: str
    penalty_order: int

    @property
    def name(self) -> str:
        return f"{self.process}-{self.n}-{self.method}-{self.penalty_order}"

    @property
    def model(self) -> Any:
        return jpsd.Mixture(knots=self.method, penalty_order=self.penalty_order)

    def series(self, count: int, seed: int) -> np.ndarray:
        """(count, n); a row does not depend on `count`."""
        seed = _seed(self.process, self.n, seed)
        return jpsd.simulate.arma(ar=PROCESSES[self.process], n=self.n, batch=count, seed=seed)

    def truth(self, freq: np.ndarray) -> np.ndarray:
        return jpsd.simulate.arma_psd(freq, ar=PROCESSES[self.process])


CELLS = [
    Cell(*key) for key in itertools.product(PROCESSES, LENGTHS, ("equidistant", "quantile"), (1, 2))
]


class Run(NamedTuple):
    """One pass over some cells. With `package`, it keeps the draws for the R package's band."""

    cells: Sequence[Cell]
    sampler: str
    replications: int
    seed: int
    package: bool = False

    def scores(self, folder: Path) -> pd.DataFrame:
        """One row a fit. Each block of fits is kept in `folder`, and is never made twice."""
        folder.mkdir(parents=True, exist_ok=True)
        size = 320 if self.sampler == "hmc" and not self.package else 32
        label = f"{self.sampler}, {NUM_DRAWS} draws" if self.package else self.sampler
        total, blocks = len(self.cells) * self.replications, []
        with tqdm(desc=label, total=total, unit="fit", disable=None) as bar:
            for start, cell in itertools.product(range(0, self.replications, size), self.cells):
                stop = min(start + size, self.replications)
                kind = "package" if self.package else "formula"
                path = folder / f"{cell.name}_{self.sampler}_{kind}_{self.seed}_{start}-{stop}.csv"
                if not path.exists():
                    draft = path.with_suffix(".part")
                    self._block(cell, start, stop).to_csv(draft, index=False)
                    draft.replace(path)
                blocks.append(pd.read_csv(path))
                bar.update(stop - start)
        return pd.concat(blocks, ignore_index=True)

    def _block(self, cell: Cell, start: int, stop: int) -> pd.DataFrame:
        series, sampler = cell.series(stop, self.seed)[start:], SAMPLERS[self.sampler]
        if self.package:
            sampler = replace(sampler, num_draws=NUM_DRAWS // sampler.num_chains)
        seed, began = _seed(cell.name, start, self.sampler, self.seed), time.perf_counter()
        with warnings.catch_warnings():  # both are counted below
            warnings.simplefilter("ignore", jpsd.ConvergenceWarning)
            warnings.simplefilter("ignore", jpsd.FitWarning)
            batch = jpsd.fit_batch(
                series, model=cell.model, sampler=sampler, seed=seed, progress=False
            )
        seconds, truth = time.perf_counter() - began, cell.truth(batch.freq)
        if self.package:
            lower, upper = np.stack(list(map(package_band, batch, series)), axis=1)
        else:
            lower, upper = batch.band(0.9)
        return pd.DataFrame(
            {
                **cell._asdict(),
                "replication": range(start, stop),
                "iae": jpsd.iae(batch.median, truth, batch.freq),
                "share_inside": np.mean((lower <= truth) & (truth <= upper), axis=1),
                "converged": batch.converged,
                "log10_phi": [np.log10(np.median(post.params["phi"])) for post in batch],
                "seconds": seconds / len(series),
            }
        )


def _seed(*parts: object) -> int:
    return int(hashlib.sha256(repr(parts).encode()).hexdigest()[:7], 16)
