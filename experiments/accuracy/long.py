"""Time, peak memory and error of `LogSpline` on one long series, compilation included.

Give a power of two for a simulated `eeg` spectrum, or the folder that holds the LIGO recording.
"""

import argparse
import resource
import sys
import time
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

import jpsd
from experiments.accuracy.cases import SPECTRA
from experiments.accuracy.recordings import strain


def timed_fit(x, **options):
    start = time.perf_counter()
    post = jpsd.fit(x, model=jpsd.LogSpline(), **options)
    fitted = time.perf_counter()
    median = post.median
    print(f"fit {fitted - start:.1f} s, median {time.perf_counter() - fitted:.1f} s")
    print(f"{post.status}: ESS {post.ess:.0f}, R-hat {post.rhat:.3f}")
    return post, median


def simulated(power):
    post, median = timed_fit(jpsd.simulate.from_psd(SPECTRA["eeg"], n=2**power))
    print(f"log error {np.abs(np.log(median / SPECTRA['eeg'](post.freq))).mean():.4f}")
    return post


def ligo(folder):
    x = strain(folder)
    post, median = timed_fit(x, fs=4096, fmin=20)
    freq, welch = signal.welch(x, fs=4096, nperseg=4 * 4096)
    between = (welch < 2 * ndimage.median_filter(welch, 201)) & (freq >= 20)
    ratio = np.interp(freq, post.freq, median)[between] / welch[between]
    print(f"between the lines, the median of fit/Welch is {np.median(ratio):.3f}")
    for line in (60, 332, 502):
        near, around = (np.abs(post.freq - line) < width for width in (1, 20))
        height = median[near].max() / np.median(median[around])
        top = post.freq[near][median[near].argmax()]
        print(f"line at {top:.2f} Hz, {height:.0f} times the floor")
    return post


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--power", type=int, help="simulate 2^POWER samples")
    source.add_argument("--ligo", type=Path, metavar="FOLDER")
    parser.add_argument("--plot", type=Path, help="write the plot to this file")
    args = parser.parse_args()
    post = ligo(args.ligo) if args.ligo else simulated(args.power)
    unit = 1 if sys.platform == "darwin" else 1024
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9:.2f} GB")
    if args.plot:
        post.plot(log_freq=True).figure.savefig(args.plot, dpi=150)


if __name__ == "__main__":
    main()
