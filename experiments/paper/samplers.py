"""One AR(4) cell of Table 1 with each sampler, on the same series.

After an interruption, the same command carries on.
"""

from collections.abc import Sequence

import numpy as np

from experiments import script
from experiments.paper.report import median_and_error
from experiments.paper.study import Cell, Run

CELL = Cell("ar4", 256, "quantile", 1)
NAMES = {"paper": "`Metropolis.paper()`", "mala": "`MALA()`", "hmc": "`HMC()`"}


def main(argv: Sequence[str] | None = None) -> None:
    parser = script.parser(__doc__, "paper")
    parser.add_argument("--replications", type=script.at_least(2), default=48, help="(default: 48)")
    args = parser.parse_args(argv)

    runs = {
        name: Run([CELL], name, args.replications, args.seed).scores(args.out / "fits")
        for name in NAMES
    }
    base = runs["paper"]["iae"].to_numpy()
    picks = np.random.default_rng(0).integers(len(base), size=(2000, len(base)))
    rows = []
    for name, scores in runs.items():
        iae = scores["iae"].to_numpy()
        gaps = np.median(iae[picks], axis=1) - np.median(base[picks], axis=1)
        percent = 100 * (iae / base - 1)
        paired = [
            f"{np.median(iae) - np.median(base):+.3f} ± {gaps.std():.3f}",
            f"{percent.mean():+.2f}% ± {percent.std(ddof=1) / len(iae) ** 0.5:.2f}%",
        ]
        rows.append(
            [
                NAMES[name],
                "{:.3f} ± {:.3f}".format(*median_and_error(iae)),
                *(["", ""] if name == "paper" else paired),
                f"{scores['converged'].sum()} of {len(iae)}",
            ]
        )
    head = ["sampler", "median IAE", "less the first", "mean change, series by series", "converged"]
    text = script.markdown_table(head, rows) + "\n"
    (args.out / "samplers.md").write_text(text, encoding="utf-8")
    print(text)


if __name__ == "__main__":
    main()
