"""Error and coverage of both models, Welch, multitaper and Burg on known spectra.

The log error is the median over series of the mean over frequency of |log f̂ − log f|. Welch gets
the segment length that is best in hindsight for each spectrum. Bands are at 90%. The level is the
median over series of the mean of f̂/f. The later columns have a figure for each model.
"""

import argparse
import warnings

import numpy as np

import jpsd
from experiments.accuracy.cases import SPECTRA
from experiments.accuracy.methods import (
    burg,
    fourier_frequencies,
    multitaper,
    segment_lengths,
    welch,
)

COLUMNS = "spectrum Welch multitaper Burg models pointwise uniform converged level"
MODELS = {"Mixture": jpsd.Mixture(), "LogSpline": jpsd.LogSpline()}


def log_error(estimates, truth):
    return np.median(np.abs(np.log(np.asarray(estimates) / truth)).mean(axis=1))


def coverage(batch, truth, kind):
    """(B, F) where the band holds the truth."""
    lower, upper = batch.band(0.9, kind=kind)
    return (lower <= truth) & (truth <= upper)


def compare(name, n, count, taper, models):
    """One row of the table."""
    series = jpsd.simulate.from_psd(SPECTRA[name], n=n, batch=count, seed=list(SPECTRA).index(name))
    truth = SPECTRA[name](fourier_frequencies(n))
    fits = [jpsd.fit_batch(series, model=MODELS[model], taper=taper) for model in models]
    errors = [
        min(log_error([welch(x, size) for x in series], truth) for size in segment_lengths(n)),
        *(log_error(list(map(method, series)), truth) for method in (multitaper, burg)),
    ]
    return [
        name,
        *(f"{error:.3f}" for error in errors),
        " / ".join(f"{log_error(fit.median, truth):.3f}" for fit in fits),
        " / ".join(f"{coverage(fit, truth, 'pointwise').mean():.3f}" for fit in fits),
        " / ".join(f"{coverage(fit, truth, 'uniform').all(axis=1).mean():.2f}" for fit in fits),
        " / ".join(f"{fit.converged.mean():.2f}" for fit in fits),
        " / ".join(f"{np.median((fit.median / truth).mean(axis=1)):.3f}" for fit in fits),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spectra", nargs="+", choices=SPECTRA, default=list(SPECTRA))
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--n", type=int, default=256)
    parser.add_argument("--series", type=int, default=200)
    parser.add_argument("--tukey", type=float, help="taper with this Tukey window; 1 is Hann's")
    args = parser.parse_args()
    warnings.simplefilter("ignore", jpsd.FitWarning)
    taper = args.tukey and ("tukey", args.tukey)
    print(" | ".join(COLUMNS.split()).replace("models", " / ".join(args.models)))
    for name in args.spectra:
        print(*compare(name, args.n, args.series, taper, args.models), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
