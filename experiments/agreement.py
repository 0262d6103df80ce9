"""Every sampler against the authors' R package, and whether short chains can be trusted.

python -m experiments.agreement reference FOLDER   # holds the package's *_d1.json, *_d2.json
python -m experiments.agreement rivals FOLDER      # holds *_dp_*.json
python -m experiments.agreement convergence
python -m experiments.agreement scatter
"""

import argparse
import itertools
import json
import warnings
from pathlib import Path

import jax
import numpy as np

import jpsd
from experiments.ess import bulk_ess

PROCESSES = {"AR(1)": [0.9], "AR(4)": [0.9, -0.9, 0.9, -0.9]}


def reference(folder):
    """The largest errors over frequency: of the median in posterior sds, and of that sd."""
    print("| case | HMC | MALA | Metropolis |\n| --- | --- | --- | --- |")
    for path in sorted(folder.glob("*_d?.json")):
        case, cells = json.loads(path.read_text()), []
        model = jpsd.Mixture(**{key: case[key] for key in ("knots", "penalty", "penalty_order")})
        for sampler in (jpsd.HMC(), jpsd.MALA(), jpsd.Metropolis()):
            x = np.float32(case["series"])
            logs = np.asarray(
                jpsd.sample(jax.random.key(0), x, model=model, sampler=sampler).log_psd
            )
            median = np.abs(np.median(logs, (0, 1)) - case["log_psd_median"]) / case["log_psd_sd"]
            spread = np.abs(logs.std(axis=(0, 1)) / case["log_psd_sd"] - 1)
            cells.append(f"{median.max():.2f}, {spread.max():.0%}")
        print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)


def rivals(folder):
    """With default settings: the largest errors of the median in sds, and of the 5-95% range."""
    models = {"bspline_dp": jpsd.BSplineDP(), "bernstein_dp": jpsd.BernsteinDP()}
    print("| case | median | range | mean of k | ESS | sweeps |\n" + "| --- " * 6 + "|")
    for path in sorted(folder.glob("*_dp_*.json")):
        case = json.loads(path.read_text())
        post = jpsd.fit(case["series"], model=models[case["model"]])
        low, median, high = np.quantile(np.log(post.draws()), [0.05, 0.5, 0.95], axis=(0, 1))
        errors = np.abs(median - case["log_psd_median"]) / case["log_psd_sd"]
        ranges = np.abs((high - low) / np.subtract(case["log_psd_q95"], case["log_psd_q05"]) - 1)
        print(
            f"| {path.stem} | {errors.max():.2f} | {ranges.max():.0%} | "
            f"{post.params['k'].mean():.1f} ({case['k_mean']:.1f}) | {post.ess:.0f} | "
            f"{4 * post._record.cycles:,} |",
            flush=True,
        )


def convergence(count):
    """The ESS here is computed afresh at every frequency, not read from the fit."""
    print(
        "| process | n | knots | d | converged | ESS ≥ 400 | smallest ESS |\n" + "| --- " * 7 + "|"
    )
    design = itertools.product((128, 256, 512), PROCESSES, ("equidistant", "quantile"), (1, 2))
    for seed, (n, name, knots, order) in enumerate(design):
        series = jpsd.simulate.arma(PROCESSES[name], n=n, batch=count, seed=seed)
        batch = jpsd.fit_batch(series, model=jpsd.Mixture(knots=knots, penalty_order=order))
        ess = np.array([bulk_ess(np.moveaxis(np.log(post.draws()), -1, 0)).min() for post in batch])
        row = name, n, knots, order, batch.converged.sum(), np.sum(ess >= 400), f"{ess.min():.0f}"
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def scatter_ratios(x, runs):
    """At each frequency, the variance of the median of log f over runs, over what the ESS implies.

    The median is put on the scale of probability, where that variance is 1/(4 ESS) for any shape.
    """
    batch = jpsd.fit_batch([x] * runs, progress=False)
    logs = np.stack([np.float32(np.log(post.draws())) for post in batch])
    below = np.mean(logs < np.median(logs[:, :, ::5], axis=(0, 1, 2)), axis=(1, 2))
    return below.var(axis=0, ddof=1) / np.mean(0.25 / batch.ess)


def scatter(runs):
    print("| series | median over frequency | largest |\n| --- | --- | --- |")
    for name, ar in {**PROCESSES, "white noise": []}.items():
        with warnings.catch_warnings(action="ignore", category=jpsd.FitWarning):
            ratios = scatter_ratios(jpsd.simulate.arma(ar, n=256, seed=1), runs)
        print(f"| {name} | {np.median(ratios):.2f} | {ratios.max():.2f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    for name in ("reference", "rivals"):
        commands.add_parser(name).add_argument("folder", type=Path)
    commands.add_parser("convergence").add_argument("--series", dest="count", type=int, default=100)
    commands.add_parser("scatter").add_argument("--runs", type=int, default=200)
    options = vars(parser.parse_args())
    globals()[options.pop("command")](**options)
