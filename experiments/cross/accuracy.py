"""`fit_cross` beside a VAR by AIC and Welch's estimate: errors, coverage and false alarms.

python -m experiments.cross.accuracy [--lengths 256 1024] [--count 20] [--only var2 vma1]
"""

import argparse
from itertools import combinations

import numpy as np

import jpsd
from experiments.cross.processes import PROCESSES, Process
from experiments.cross.rivals import kl, l2, var_by_aic, welch
from experiments.script import at_least, markdown_table

HEAD = ["process", "n", "KL", "VAR", "Welch", "ratio", "L2", "spectra", "coherence", "phase"]
HEAD += ["false alarms", "converged"]


def coverage(post: jpsd.CrossPosterior, truth: np.ndarray) -> dict[str, list[float]]:
    """The shares of frequencies in the pointwise 90% bands. Where the truth is no coherence at all,
    or no partial coherence, the share that is called significant."""
    shares = {name: [] for name in HEAD[7:11]}

    def covered(name: str, curve, value: np.ndarray) -> None:
        lower, upper = curve.band(0.9, "pointwise")
        value = lower + (value - lower) % (2 * np.pi) if name == "phase" else value
        shares[name].append(np.mean((lower <= value) & (value <= upper)))

    power, inverse = np.diagonal(truth, 0, 1, 2).real.T, np.linalg.inv(truth)
    for i, own in enumerate(power):
        covered("spectra", post.psd(i), own)
    for i, j in combinations(range(len(power)), 2):
        if not (cross := truth[:, i, j]).any():
            shares["false alarms"].append(post.significant(i, j).mean())
            continue
        covered("coherence", post.coherence(i, j), np.abs(cross) ** 2 / (power[i] * power[j]))
        covered("phase", post.phase(i, j), np.angle(cross))
        if np.abs(inverse[:, i, j]).max() < 1e-9:
            shares["false alarms"].append(post.significant(i, j, partial=True).mean())
    return shares


def study(process: Process, n: int, count: int, seed: int, sampler: jpsd.HMC) -> list[str]:
    """One row of the table. KL is a mean over the recordings, and L2 a median, as published."""
    recordings = process.simulate(n, count, [seed, n])
    batch = jpsd.fit_cross_batch(recordings, sampler=sampler, seed=seed)
    truth = process.matrix(lam := batch[0].freq)
    shares, means = zip(*((coverage(x, truth.conj()), x.mean.conj()) for x in batch), strict=True)
    own = np.mean([kl(mean, truth) for mean in means])
    var = np.mean([kl(var_by_aic(x, lam), truth) for x in recordings])
    lengths = [size for size in 2 ** np.arange(3, 10) if size <= n // 4]
    best = min(np.mean([kl(welch(x, size), truth) for x in recordings]) for size in lengths)
    return [
        *(f"{x:.3f}" for x in (own, var, best)),
        f"{own / min(var, best):.2f}",
        f"{np.median([l2(mean, truth) for mean in means]):.3f}",
        *(
            f"{np.mean([x[name] for x in shares]):.3f}" if shares[0][name] else ""
            for name in HEAD[7:11]
        ),
        f"{batch.converged.sum()}/{count}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lengths", type=at_least(64), nargs="+", default=[256, 1024])
    parser.add_argument("--only", choices=PROCESSES, nargs="+", default=list(PROCESSES))
    parser.add_argument("--count", type=at_least(1), default=20, help="recordings for each row")
    parser.add_argument("--draws", type=at_least(32), default=128, help="of each of four chains")
    parser.add_argument("--seed", type=at_least(0), default=0)
    args = parser.parse_args()
    sampler = jpsd.HMC(num_draws=args.draws, num_steps=3)
    print(markdown_table(HEAD, []))
    for n in args.lengths:
        for name in args.only:
            row = [name, str(n), *study(PROCESSES[name], n, args.count, args.seed, sampler)]
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
