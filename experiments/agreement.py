"""Every sampler against the authors' R package, and convergence over the paper's design.

python -m experiments.agreement reference FOLDER   # holds the package's *_d1.json, *_d2.json
python -m experiments.agreement convergence
"""

import argparse
import itertools
import json
from pathlib import Path

import numpy as np
from jpsd._src.results.diagnostics import bulk_ess

import jpsd

PROCESSES = {"AR(1)": [0.9], "AR(4)": [0.9, -0.9, 0.9, -0.9]}


def reference(folder):
    """The largest errors over frequency: of the median in posterior sds, and of that sd."""
    print("| case | HMC | MALA | Metropolis |\n| --- | --- | --- | --- |")
    for path in sorted(folder.glob("*_d?.json")):
        case, cells = json.loads(path.read_text()), []
        model = jpsd.Mixture(**{key: case[key] for key in ("knots", "penalty", "penalty_order")})
        for sampler in (jpsd.HMC(), jpsd.MALA(), jpsd.Metropolis()):
            post = jpsd.fit(case["series"], model=model, sampler=sampler)
            median = np.abs(np.log(post.median) - case["log_psd_median"]) / case["log_psd_sd"]
            spread = np.abs(np.log(post.draws()).std(axis=(0, 1)) / case["log_psd_sd"] - 1)
            cells.append(f"{median.max():.2f}, {spread.max():.0%}")
        print(f"| {path.stem} | {' | '.join(cells)} |", flush=True)


def convergence(count):
    """The ESS here is computed afresh at every frequency, not read from the fit."""
    print("| process | n | knots | d | ESS ≥ 400 | smallest ESS | finite |\n" + "| --- " * 7 + "|")
    design = itertools.product((128, 256, 512), PROCESSES, ("equidistant", "quantile"), (1, 2))
    for seed, (n, name, knots, order) in enumerate(design):
        series = jpsd.simulate.arma(PROCESSES[name], n=n, batch=count, seed=seed)
        batch = jpsd.fit_batch(series, model=jpsd.Mixture(knots=knots, penalty_order=order))
        # bulk_ess is 0 for draws that are not finite.
        ess = np.array([bulk_ess(np.moveaxis(np.log(post.draws()), -1, 0)).min() for post in batch])
        row = name, n, knots, order, f"{np.mean(ess >= 400):.0%}", f"{ess.min():.0f}", ess.all()
        print(f"| {' | '.join(map(str, row))} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("reference").add_argument("folder", type=Path)
    commands.add_parser("convergence").add_argument("--series", type=int, default=100)
    args = parser.parse_args()
    reference(args.folder) if args.command == "reference" else convergence(args.series)
