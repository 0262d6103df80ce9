"""Tables 1-4 of the paper, ours beside theirs, as CSV and Markdown.

After an interruption, the same command carries on. To start afresh, name another --out.
"""

import sys
from collections.abc import Sequence

import pandas as pd

from experiments import script
from experiments.paper import report
from experiments.paper.study import CELLS, LENGTHS, PROCESSES, RIVAL_CELLS, SAMPLERS, Run


def main(argv: Sequence[str] | None = None) -> None:
    parser = script.parser(__doc__, "paper")
    parser.add_argument(
        "--sampler",
        choices=SAMPLERS,
        default="hmc",
        help='"paper" is Metropolis with the paper\'s schedule (default: hmc)',
    )
    parser.add_argument(
        "--replications", type=script.at_least(2), default=300, help="(default: 300)"
    )
    parser.add_argument(
        "--band-replications",
        type=script.at_least(0),
        default=96,
        help="how many of them are fitted again with the 7,500 draws that the R package's band "
        "needs; 0 leaves that band out (default: 96)",
    )
    parser.add_argument(
        "--rival-replications",
        type=script.at_least(0),
        default=100,
        help="how many of them the two Dirichlet processes and LogSpline fit (default: 100)",
    )
    parser.add_argument(
        "--sweeps",
        type=script.at_least(64),
        default=7500,
        help="of a Dirichlet process, after a third as many to warm up; the paper has 75000 "
        "(default: 7500)",
    )
    parser.add_argument("--process", nargs="+", choices=PROCESSES, default=PROCESSES)
    parser.add_argument("--n", nargs="+", type=int, choices=LENGTHS, default=LENGTHS)
    args = parser.parse_args(argv)

    cells, rivals = (
        [cell for cell in group if cell.process in args.process and cell.n in args.n]
        for group in (CELLS, RIVAL_CELLS)
    )
    runs = [
        Run(cells, args.sampler, args.replications, args.seed),
        Run(rivals, args.sampler, args.rival_replications, args.seed, True, args.sweeps),
        Run(cells, args.sampler, min(args.band_replications, args.replications), args.seed, True),
    ]
    first, second, third = (
        run.scores(args.out / "fits") if run.replications else pd.DataFrame() for run in runs
    )
    entries = report.tabulate(pd.concat([first, second]), pd.concat([second, third]))
    text, stem = report.markdown(entries), args.out / f"tables-{args.sampler}"
    entries.to_csv(stem.with_suffix(".csv"), index=False, float_format="%.4f")
    stem.with_suffix(".md").write_text(text, encoding="utf-8")
    print(text)
    print(f"Table 1's {len(first):,} fits took {first['seconds'].sum():.0f} s.")
    if len(second):
        print(second.groupby("method")["seconds"].sum().round().to_string())
    print(f"Wrote {stem}.csv and {stem}.md")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command carries on from here.")
