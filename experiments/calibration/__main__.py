"""Checks that each sampler draws from the posterior it claims, and that planted errors are caught.

After an interruption, the same command carries on. To start afresh, name another --out.
"""

import itertools
import json
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import stats
from tqdm.auto import tqdm

import jpsd
from experiments import script
from experiments.calibration import quadrature, ranks
from experiments.calibration.faults import FAULTS
from experiments.calibration.verdict import Verdict

SAMPLERS = ("HMC", "MALA", "Metropolis")
_NUM_BINS = 10


class Check(NamedTuple):
    """One sampler on one case of `ranks` or `quadrature`, perhaps with a planted error."""

    method: str
    case: str
    sampler: str
    fault: str = ""

    @property
    def name(self) -> str:
        return re.sub(r"[^A-Za-z0-9]+", "-", " ".join(self).strip())


def checks() -> Iterator[Check]:
    for method, module in {"ranks": ranks, "quadrature": quadrature}.items():
        for case, sampler in itertools.product(module.CASES, SAMPLERS):
            yield Check(method, case, sampler)
    for name, fault in FAULTS.items():
        yield Check("ranks", "Mixture, d = 1", fault.sampler.__name__, name)
        case = "Mixture" if fault.sampler is jpsd.Metropolis else "Mixture, two modes"
        yield Check("quadrature", case, fault.sampler.__name__, name)


@cache
def _exact(case: str) -> Any:
    return quadrature.integrate(quadrature.CASES[case])


def perform(check: Check, replications: int, copies: int, seed: int) -> dict[str, Any]:
    """The verdict, and for ranks a histogram of each quantity's."""
    with FAULTS[check.fault].planted() if check.fault else nullcontext():
        if check.method == "quadrature":
            case, sampler = quadrature.CASES[check.case], getattr(jpsd, check.sampler)()
            return {"verdict": quadrature.verdict(case, _exact(check.case), sampler, copies, seed)}
        case, sampler = ranks.CASES[check.case], ranks.SAMPLERS[check.sampler]
        shares = ranks.ranks(case, sampler, replications, seed)
    counts = {name: np.histogram(x, _NUM_BINS, (0, 1))[0].tolist() for name, x in shares.items()}
    return {"verdict": ranks.verdict(shares), "counts": counts}


def remembered(path: Path, compute: Callable[[], Any]) -> Any:
    if not path.exists():
        draft = path.with_suffix(".part")
        draft.write_text(json.dumps(compute()))
        draft.replace(path)
    return json.loads(path.read_text())


def report(verdicts: dict[Check, Verdict]) -> str:
    """Two Markdown tables: the samplers as they are, and with each error."""

    def entry(verdict: Verdict) -> str:
        p_value = format(verdict.p_value, ".2f" if verdict.p_value >= 0.01 else ".0e")
        return f"{'passes' if verdict.passed else 'fails'} (p = {p_value}, z = {verdict.z:+.1f})"

    right: dict[tuple[str, str], list[str]] = {}
    wrong: dict[tuple[str, str], list[str]] = {}
    for check, verdict in verdicts.items():
        rows, key = (wrong, (check.fault, check.sampler)) if check.fault else (right, check[:2])
        rows.setdefault(key, list(key)).append(entry(verdict))
    first = script.markdown_table(["check", "model", *SAMPLERS], list(right.values()))
    second = script.markdown_table(
        ["planted error", "sampler", "ranks", "quadrature"], list(wrong.values())
    )
    return f"{first}\n\n{second}\n"


def histograms(counts: dict[Check, dict[str, list[int]]]) -> Figure:
    """The ranks of φ for each check, against the range that holds 99% of uniform counts."""
    figure = Figure(figsize=(9, 1.6 * -(-len(counts) // 3)), layout="constrained")
    axes = figure.subplots(-(-len(counts) // 3), 3, sharex=True).ravel()
    for ax, (check, histogram) in zip(axes, counts.items(), strict=False):
        name = FAULTS[check.fault].shows_in if check.fault else "φ"
        ax.stairs(
            histogram[name],
            np.linspace(0, 1, _NUM_BINS + 1),
            fill=True,
            color="C3" if check.fault else "C0",
        )
        ax.axhspan(
            *stats.binom.interval(0.99, sum(histogram[name]), 1 / _NUM_BINS), color="k", alpha=0.2
        )
        ax.set_title(f"{check.sampler}: {check.fault or check.case}", fontsize=8)
        ax.set_xlabel(f"rank of {name}", fontsize=8)
        ax.set(xlim=(0, 1), xticks=[], yticks=[])
    return figure


def main(argv: Sequence[str] | None = None) -> int:
    parser = script.parser(__doc__, "calibration")
    parser.add_argument(
        "--replications", type=script.at_least(16), default=1024, help="for ranks (default: 1024)"
    )
    parser.add_argument(
        "--copies", type=script.at_least(16), default=32, help="for quadrature (default: 32)"
    )
    args = parser.parse_args(argv)
    sizes = args.replications, args.copies, args.seed
    folder = args.out / "checks-{}-{}-{}".format(*sizes)
    folder.mkdir(parents=True, exist_ok=True)

    # Short runs are wanted here, and the slowest series have to stay in.
    warnings.simplefilter("ignore", jpsd.ConvergenceWarning)
    warnings.simplefilter("ignore", jpsd.FitWarning)
    results = {
        check: remembered(folder / f"{check.name}.json", partial(perform, check, *sizes))
        for check in tqdm(list(checks()), unit="check", disable=None)
    }
    verdicts = {check: Verdict(*result["verdict"]) for check, result in results.items()}
    text = report(verdicts)
    print(text)
    (args.out / "calibration.md").write_text(text, encoding="utf-8")
    counts = {check: result["counts"] for check, result in results.items() if "counts" in result}
    histograms(counts).savefig(args.out / "calibration.png", dpi=90)

    failed = {check.fault for check, verdict in verdicts.items() if not verdict.passed}
    return 0 if failed == set(FAULTS) else 1


if __name__ == "__main__":
    sys.exit(main())
