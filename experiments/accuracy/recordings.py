"""Forecast scores on real recordings: fit the first half, and predict the second's periodogram.

The score is the mean of log f + I/f, with I under a Hann taper, less that of Welch's estimate at
the segment length that is best in hindsight. Lower is better. Burg's order goes up to 2√n.
"""

import argparse
import math
import warnings
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from scipy import signal

import jpsd
from experiments.accuracy.methods import burg, multitaper, segment_lengths, welch


def strain(folder):
    with h5py.File(folder / "H-H1_LOSC_4_V2-1126259446-32.hdf5") as file:
        return file["strain/Strain"][:]


def tide(folder):
    table = pd.read_csv(folder / "can1998.dtf", sep=r"\s+", header=None)
    return table[5].mask(table[6] == 2)


READERS = {
    "LIGO": strain,
    "EEG": lambda folder: np.loadtxt(folder / "data_N2_spindles_15sec_200Hz.txt"),
    "tide": tide,
    "sunspots": lambda folder: pd.read_csv(folder / "SN_m_tot_V2.0.csv", sep=";", header=None)[3],
    "carinae": lambda folder: pd.read_csv(folder / "s_carinae.csv", skip_blank_lines=False).value,
}


def scores(values):
    """Of multitaper, Burg, `Mixture` and `LogSpline`. Gaps are interpolated."""
    x = pd.Series(values).interpolate(limit_direction="both").to_numpy(float)
    n = len(x) // 2
    past, future = x[:n], x[n : 2 * n]
    power = signal.periodogram(future, 2 * np.pi, "hann")[1][1 : (n + 1) // 2] / 2

    def score(estimate):
        return np.mean(np.log(estimate) + power / estimate)

    yardstick = min(score(welch(past, size)) for size in segment_lengths(n))
    estimates = [
        multitaper(past),
        burg(past, 2 * math.isqrt(n)),
        *(jpsd.fit(past, model=model).median for model in (jpsd.Mixture(), jpsd.LogSpline())),
    ]
    return [score(estimate) - yardstick for estimate in estimates]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the recordings")
    parser.add_argument("--recordings", nargs="+", choices=READERS, default=list(READERS))
    args = parser.parse_args()
    warnings.simplefilter("ignore", jpsd.FitWarning)
    print("recording | multitaper | Burg | Mixture | LogSpline")
    for name in args.recordings:
        row = scores(READERS[name](args.folder))
        print(name, *(f"{score:+.3f}" for score in row), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
