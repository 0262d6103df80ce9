"""`fit_cross` beside LogPSplinePSD, and its cost by the number of channels and values.

    python -m experiments.speed.cross [rival] [growth]

The rival needs `pip install LogPSplinePSD`. Each fits its own model with its default settings, to
the same recordings of three channels. ESS is the smallest bulk ESS over frequency of the log
spectra and the coherences. Times are those of whole calls after a first one.
"""

import argparse
import warnings

import numpy as np

import jpsd
from experiments.cross.processes import PROCESSES
from experiments.ess import bulk_ess
from experiments.speed.measure import timed

_N, _COUNT = 1024, 2
_MORE = 2 * 63  # cycles that thin=3 adds to a default run


def _ours(x: np.ndarray) -> tuple[np.ndarray, float, float]:
    post, seconds = timed(lambda: jpsd.fit_cross(x, progress=False))
    draws, more = timed(post.draws)
    return draws, seconds, seconds + more


def _theirs(x: np.ndarray) -> tuple[np.ndarray, float, float]:
    from log_psplines import StationaryConfig, TimeSeries, fit

    result, seconds = timed(lambda: fit(TimeSeries(x.T), StationaryConfig(verbose=False)))
    return result.spectral_density, seconds, seconds


def _smallest_ess(matrices: np.ndarray) -> float:
    power = np.diagonal(matrices, 0, -2, -1).real
    i, j = np.triu_indices(power.shape[-1], 1)
    coherence = np.abs(matrices[..., i, j]) ** 2 / (power[..., i] * power[..., j])
    watched = np.concatenate([np.log(power), coherence], axis=-1)
    return float(bulk_ess(watched.transpose(2, 3, 0, 1)).min())


def rival() -> None:
    recordings = PROCESSES["source"].simulate(_N, 1 + _COUNT, 0)
    print("| | first call s | later s | ESS | ESS/s | with all matrices |\n" + "| --- " * 6 + "|")
    for name, call in {"jpsd": _ours, "LogPSplinePSD": _theirs}.items():
        (_, cold, _), *rest = ((_smallest_ess(x), *times) for x, *times in map(call, recordings))
        ess, seconds, whole = np.median(rest, axis=0)
        print(
            f"| {name} | {cold:.0f} | {seconds:.2f} | {ess:.0f} | {ess / seconds:,.1f} | "
            f"{ess / whole:,.1f} |",
            flush=True,
        )


def growth() -> None:
    """A cycle's cost is the difference between a long run and a short one."""
    print("| channels | values | fit s | ms a cycle |\n" + "| --- " * 4 + "|")
    for channels, n in [(2, 2048), (8, 2048), (2, 2**14), (2, 2**17)]:
        x = jpsd.simulate.arma([0.5], n=n, batch=channels)

        def run(thin: int, x: np.ndarray = x) -> float:
            sampler = jpsd.HMC(num_steps=3, thin=thin, max_doublings=0)
            return timed(lambda: jpsd.fit_cross(x, sampler=sampler, progress=False))[1]

        _, short, long = map(run, (1, 1, 3))
        print(
            f"| {channels} | {n:,} | {short:.1f} | {1e3 * (long - short) / _MORE:.1f} |", flush=True
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["rival", "growth"])
    warnings.simplefilter("ignore")
    for part in parser.parse_args().parts:
        {"rival": rival, "growth": growth}[part]()
