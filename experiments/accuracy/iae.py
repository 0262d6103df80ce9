"""The median integrated absolute error of `LogSpline` in the six columns of the paper's Table 1."""

import argparse

import numpy as np

import jpsd

AR = {"AR(1)": [0.9], "AR(4)": [0.9, -0.9, 0.9, -0.9]}
# The lowest entry of each column, from Maturana-Russel and Meyer.
PAPER = {
    "AR(1)": {128: 0.698, 256: 0.609, 512: 0.527},
    "AR(4)": {128: 2.517, 256: 1.843, 512: 1.486},
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--n", type=int, nargs="+", choices=(128, 256, 512), default=(128, 256, 512)
    )
    parser.add_argument("--series", type=int, default=300)
    args = parser.parse_args()
    print("process | n | the paper's best | LogSpline | standard error")
    for n in args.n:
        for name, ar in AR.items():
            series = jpsd.simulate.arma(ar, n=n, batch=args.series, seed=n)
            fit = jpsd.fit_batch(series, model=jpsd.LogSpline())
            errors = jpsd.iae(fit.median, jpsd.simulate.arma_psd(fit.freq, ar), fit.freq)
            resampled = np.random.default_rng(0).choice(errors, (1000, len(errors)))
            figures = PAPER[name][n], np.median(errors), np.median(resampled, axis=1).std()
            print(name, n, *(f"{x:.3f}" for x in figures), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
