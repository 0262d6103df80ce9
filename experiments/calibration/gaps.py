"""Simulation-based calibration of `missing="sample"`: the spectrum and the missing values.

    python -m experiments.calibration.gaps

Series are drawn in the time domain, from spectra of `LogSpline`'s prior, and lose a fifth of their
values. The exit status says whether the block passes, and each planted error fails.
"""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from unittest import mock

import numpy as np

import jpsd
from experiments.calibration import cases, ranks
from jpsd._src.core.gaps import kernel, model

CASE = ranks.CASES["LogSpline"]
_SEEN = 20  # values at the start that are never missing
MISSING = np.array([22, 25, 26, 31, 36, 37, 38, 39, 40, 46, 51, 53, 57])
_DYNAMIC_RANGE = 1e3
FAULTS = {"fills without noise": 0.0, "fills with too little noise": 0.8}


@contextmanager
def planted(name: str) -> Iterator[None]:
    """Inside, the block has this error."""
    right = kernel.redraw
    with (
        mock.patch.object(kernel, "redraw", lambda noise, *x: right(FAULTS[name] * noise, *x)),
        # A class of its own, or the right and the wrong kernel would share a compiled program.
        mock.patch.object(model, "Filling", type("Wrong", (kernel.Filling,), {})),
    ):
        yield


def simulate(count: int, seed: int) -> tuple[np.ndarray, ...]:
    """Spectra, φ and whole series. Those are kept whose first values show a moderate range: a
    choice that looks only at what the fit sees leaves its posterior as it is."""
    rng = np.random.default_rng(seed)
    v, phi, _ = cases.from_prior(CASE, 4 * count, rng)
    f = np.exp(CASE.log_shape(v).clip(-100, 100))
    noise = np.fft.rfft(rng.standard_normal((len(f), cases.N)))
    x = np.fft.irfft(noise * np.sqrt(2 * np.pi * np.pad(f, ((0, 0), (1, 1)), "edge")))
    power = np.abs(np.fft.rfft(np.diff(x[:, :_SEEN]) * np.hanning(_SEEN - 1))[:, 2:]) ** 2
    kept = np.flatnonzero(np.ptp(np.log(power), axis=1) < np.log(_DYNAMIC_RANGE))[:count]
    return f[kept], phi[kept], x[kept]


def _of_spectrum(f: np.ndarray, phi: np.ndarray) -> dict[str, np.ndarray]:
    logs = np.log(f)
    watched = {f"f at bin {index + 1}": logs[..., index] for index in cases.WATCHED}
    return watched | {"level": logs.mean(axis=-1), "φ": np.log(phi)}


def _of_series(x: np.ndarray) -> dict[str, np.ndarray]:
    watched = {f"value {index}": x[..., index] for index in MISSING[::3]}
    return watched | {"roughness": np.log(np.sum(np.diff(x) ** 2, axis=-1))}


def shares(count: int, seed: int = 0) -> dict[str, np.ndarray]:
    """As `ranks.shares`."""
    f, phi, whole = simulate(count, seed)
    rows = whole.copy()
    rows[:, MISSING] = np.nan
    sampler = jpsd.HMC(num_draws=100, num_strands=2, num_warmup=32, max_doublings=0)
    batch = jpsd.fit_batch(rows, model=CASE.model, sampler=sampler, missing="sample", seed=seed)
    drawn = []
    for row, post in zip(rows, batch, strict=True):
        filled = np.tile(row, (4, 2, 1))
        filled[..., post.filled.positions] = post.filled.draws().reshape(4, 2, -1)
        drawn.append(_of_spectrum(post.draws(), post.params["phi"]) | _of_series(filled))
    return ranks.shares(_of_spectrum(f, phi) | _of_series(whole), drawn)


def main(count: int = 512) -> int:
    warnings.simplefilter("ignore", jpsd.ConvergenceWarning)
    warnings.simplefilter("ignore", jpsd.FitWarning)
    verdicts = {"as it is": ranks.verdict(shares(count))}
    for name in FAULTS:
        with planted(name):
            verdicts[name] = ranks.verdict(shares(count))
    for name, verdict in verdicts.items():
        print(f"{name}: {'passes' if verdict.passed else 'fails'}, {verdict}")
    return int({name for name, verdict in verdicts.items() if not verdict.passed} != set(FAULTS))


if __name__ == "__main__":
    sys.exit(main())
