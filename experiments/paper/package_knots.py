"""Table 2's cells for AR(1) with quantile knots and d = 2, on the knots of the authors' R package.

There the penalty all but fixes the weights, so the estimate and its coverage follow the knots.
"""

import warnings

import numpy as np
from tqdm.auto import tqdm

import jpsd
from experiments import script
from experiments.paper.package_band import NUM_DRAWS, package_band
from experiments.paper.report import median_and_error, share_and_error
from experiments.paper.study import LENGTHS, Cell


def package_knots(series: np.ndarray, count: int) -> np.ndarray:
    """The paper's rule, on the n real Fourier coefficients instead of the periodogram.

    The package counts time from 1, which sets how each bin splits into its two coefficients.
    """
    n = len(series)
    transform = np.fft.rfft(np.roll(series - series.mean(), 1))
    transform[1 : (n + 1) // 2] *= np.sqrt(2)
    sizes = np.abs(transform.view(float)[1 : n + 1])
    mass = np.cumsum(np.abs(sizes - sizes.mean()))
    return np.interp(np.linspace(0, mass[-1], count), mass, np.linspace(0, 1, n))


def score(cell: Cell, series: np.ndarray, seed: int) -> tuple[bool, float]:
    """Whether the package's band holds the whole truth, and the IAE."""
    model = jpsd.Mixture(knots=package_knots(series, min(cell.n // 4, 40) - 2), penalty_order=2)
    sampler = jpsd.HMC(num_draws=NUM_DRAWS // 4)
    post = jpsd.fit(series, model=model, sampler=sampler, seed=seed, progress=False)
    (lower, upper), truth = package_band(post, series), cell.truth(post.freq)
    return np.all((lower <= truth) & (truth <= upper)), jpsd.iae(post.median, truth, post.freq)


def main() -> None:
    parser = script.parser(__doc__, "paper")
    parser.add_argument("--replications", type=script.at_least(2), default=300)
    args = parser.parse_args()
    warnings.simplefilter("ignore", jpsd.FitWarning)  # it says what the description above says
    rows = []
    for cell in (Cell("ar1", n, "quantile", 2) for n in LENGTHS):
        series = tqdm(cell.series(args.replications, args.seed), desc=cell.name, disable=None)
        inside, iae = np.transpose([score(cell, x, args.seed) for x in series])
        coverage = "{:.2f} ± {:.2f}".format(*share_and_error(inside))
        rows.append([str(cell.n), coverage, "{:.3f} ± {:.3f}".format(*median_and_error(iae))])
    text = script.markdown_table(["n", "uniform coverage", "median IAE"], rows) + "\n"
    args.out.mkdir(parents=True, exist_ok=True)
    (args.out / "package-knots.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
