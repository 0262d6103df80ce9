"""From the scores of single fits to the paper's tables, ours beside theirs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from experiments.paper.study import Cell
from experiments.script import markdown_table

_KEYS = list(Cell._fields)
_NAMES = {"bspline_dp": "B-spline DP", "bernstein_dp": "Bernstein DP", "log_spline": "`LogSpline`"}
# Each table's caption, the published column that it is compared with, and its decimals.
TABLES = {
    "1": ("Median integrated absolute error", "median_iae", 3),
    "2-package": ("Uniform coverage of the R package's band", "uniform_coverage", 2),
    "2-formula": ("Uniform coverage of the paper's formula", "uniform_coverage", 2),
    "3-package": (
        "Median share of frequencies inside the R package's band",
        "median_pointwise_proportion",
        3,
    ),
    "3-formula": (
        "Median share of frequencies inside the paper's formula",
        "median_pointwise_proportion",
        3,
    ),
    "4": (
        "Time a fit: ours in seconds of wall clock, the paper's in minutes on other hardware",
        "median_minutes",
        3,
    ),
    "4-ess": ("Seconds for an ESS of 400: the median over fits", None, 3),
    "converged": ("Share of fits that converged", None, 3),
}


def median_and_error(values: np.ndarray) -> tuple[float, float]:
    """The median, and its standard error by the bootstrap."""
    resampled = np.random.default_rng(0).choice(values, (2000, len(values)))
    return np.median(values), np.median(resampled, axis=1).std()


def share_and_error(hits: np.ndarray) -> tuple[float, float]:
    """A proportion, and its standard error after Agresti and Coull, which is never zero."""
    count = len(hits) + 4
    padded = (hits.sum() + 2) / count
    return hits.mean(), np.sqrt(padded * (1 - padded) / count)


def tabulate(formula: pd.DataFrame, package: pd.DataFrame) -> pd.DataFrame:
    """One row for each entry of each table, from the scores of fits with each band."""
    formula = formula.assign(cost=400 * formula["seconds"] / formula["ess"])
    tables = {
        "1": _estimates(formula, "iae", median_and_error),
        "4": _estimates(formula, "seconds", lambda seconds: (seconds.mean(), np.nan)),
        "4-ess": _estimates(formula, "cost", lambda costs: (np.median(costs), np.nan)),
        "converged": _estimates(formula, "converged", share_and_error),
    }
    for band, scores in {"package": package, "formula": formula}.items():
        if len(scores):
            tables[f"2-{band}"] = _estimates(scores, band, lambda x: share_and_error(x == 1))
            tables[f"3-{band}"] = _estimates(scores, band, median_and_error)
    published = pd.read_csv(Path(__file__).with_name("published_tables.csv"), comment="#")
    published = published.fillna({"penalty_order": 0}).astype({"penalty_order": int})
    parts = []
    for name, (_, column, _) in TABLES.items():
        if name in tables:
            theirs = published[_KEYS].assign(paper=published.get(column, np.nan))
            parts.append(tables[name].merge(theirs, how="left").assign(table=name))
    return pd.concat(parts)[["table", *_KEYS, "replications", "ours", "standard_error", "paper"]]


def agreement(entries: pd.DataFrame) -> pd.DataFrame:
    """The entries that have a counterpart, each with the difference that Monte Carlo error or the
    table's precision allows. The paper's medians are taken to be as noisy as ours at its 300."""
    entries = entries[
        entries["paper"].notna() & entries["table"].isin(["1", "2-package", "3-package"])
    ]
    noise = entries["standard_error"] * np.sqrt(1 + entries["replications"].astype(float) / 300)
    fixed = entries["table"].map({"2-package": 0.15, "3-package": 0.02})
    allowed = fixed.fillna(np.maximum(0.08 * entries["paper"], 3 * noise))
    return entries.assign(allowed=allowed, close=abs(entries["ours"] - entries["paper"]) <= allowed)


def markdown(entries: pd.DataFrame) -> str:
    """The tables in the paper's layout."""
    text = ["Each entry is ours ± its standard error, with the paper's in brackets."]
    compared = agreement(entries)
    for name, table in entries.groupby("table", sort=False):
        caption, column, digits = TABLES[name]
        title = f"Table {name[0]}. {caption}" if column else caption
        rows = {}
        for entry in table.itertuples():
            prior = _NAMES.get(entry.method, f"{entry.method}, d = {entry.penalty_order}")
            key = f"AR({entry.process[2:]})", prior
            rows.setdefault(key, []).append(_entry(entry, digits))
        head = ["process", "prior", *(f"n = {n}" for n in table["n"].unique())]
        text += [
            f"### {title}",
            markdown_table(head, [[*key, *cells] for key, cells in rows.items()]),
            _remark(table, compared[compared["table"] == name]),
        ]
    return "\n\n".join(text) + "\n"


def _estimates(scores: pd.DataFrame, column: str, estimate: Callable) -> pd.DataFrame:
    rows = [
        (*key, len(values), *estimate(values.to_numpy()))
        for key, values in scores.groupby(_KEYS)[column]
    ]
    return pd.DataFrame(rows, columns=[*_KEYS, "replications", "ours", "standard_error"])


def _entry(entry: tuple, digits: int) -> str:
    forms = {"{}": entry.ours, "± {}": entry.standard_error, "({})": entry.paper}
    return " ".join(form.format(f"{x:.{digits}f}") for form, x in forms.items() if pd.notna(x))


def _remark(table: pd.DataFrame, compared: pd.DataFrame) -> str:
    remark = f"{' or '.join(map(str, sorted(set(table['replications']))))} replications."
    if len(compared):
        remark += f" {compared['close'].sum()} of {len(compared)} entries agree with the paper's."
    if table["table"].iloc[0] == "1":
        ratio = compared["ours"] / compared["paper"]
        remark += (
            f" Ours over the paper's is {ratio.mean():.3f} on average, and runs from "
            f"{ratio.min():.2f} to {ratio.max():.2f}."
        )
    return remark
