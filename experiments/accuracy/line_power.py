"""How well `LogSpline` measures the power of a sinusoid in white noise of unit variance.

The ratio is the posterior median of `band_power` within five bins of the line, over the truth.
"""

import argparse
import warnings

import numpy as np

import jpsd


def measure(amplitude, n, count, rng):
    """One row of the table."""
    centres, phases = rng.uniform(0.3, 2.8, count), rng.uniform(0, 2 * np.pi, (count, 1))
    series = amplitude * np.cos(np.outer(centres, range(n)) + phases) + rng.normal(size=(count, n))
    reach = 5 * 2 * np.pi / n
    powers = [
        post.band_power(centre - reach, centre + reach).ravel()
        for post, centre in zip(
            jpsd.fit_batch(series, model=jpsd.LogSpline()), centres, strict=True
        )
    ]
    truth = amplitude**2 / 2 + 2 * reach / np.pi
    lower, ratio, upper = np.quantile(powers, [0.05, 0.5, 0.95], axis=1) / truth
    figures = np.median(ratio), ratio.min(), ratio.max(), np.mean((lower < 1) & (upper > 1))
    return [f"{amplitude:g}", *(f"{figure:.2f}" for figure in figures)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--amplitudes", nargs="+", type=float, default=[0.5, 1, 2, 4, 30, 1000])
    parser.add_argument("--n", type=int, default=256)
    parser.add_argument("--series", type=int, default=96)
    args = parser.parse_args()
    warnings.simplefilter("ignore", jpsd.FitWarning)
    rng = np.random.default_rng(1)
    print("amplitude | median ratio | least | greatest | coverage of the 90% interval")
    for amplitude in args.amplitudes:
        print(*measure(amplitude, args.n, args.series, rng), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
