"""What `jpsd fit` prints: a summary for people, or JSON for programs."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

from jpsd._src.cli.inputs import Source
from jpsd._src.cli.messages import printable, with_flags
from jpsd._src.cli.outputs import Outputs
from jpsd._src.cli.peaks import find_peaks
from jpsd._src.files.extract import Series
from jpsd._src.results.units import units_of

if TYPE_CHECKING:
    from jpsd import Posterior


def print_summary(
    sources: list[Source], posteriors: dict[str, Posterior], plan: dict[str, Outputs]
) -> None:
    blocks = []
    for source in sources:
        notes = source.notes
        for name in filter(posteriors.__contains__, source.series):
            series, post = source.series[name], posteriors[name]
            rate = series.rate
            unknown = "unknown, so frequencies are in radians a sample; --fs sets it"
            lines = [
                row("read", f"{source.label}, {series.column.label}"),
                row("rate", f"{rate}, from {rate.source}" if rate else unknown),
                *summary_rows(post, notes + series.notes),
                *_peak_lines(post),
                row("wrote", ", ".join(map(str, plan[name]))),
            ]
            blocks.append("\n".join(map(printable, lines)))
            notes = []  # once a file
    print("\n\n".join(blocks))


def print_json(
    sources: list[Source], posteriors: dict[str, Posterior], plan: dict[str, Outputs]
) -> None:
    fitted = []
    skipped: list[dict[str, Any]] = []
    for source in sources:
        if source.problem:
            skipped.append({"file": source.path, "column": None, "reason": source.problem})
        for name, series in source.series.items():
            origin = {"file": source.path, "column": series.column.number}
            if name not in posteriors:
                skipped.append(origin | {"reason": series.problem})
                continue
            outputs = {kind: str(path) for kind, path in plan[name]._asdict().items()}
            facts = _facts(posteriors[name], series, source.notes)
            fitted.append({"name": name, **origin, **facts, "outputs": outputs})
    print(json.dumps({"series": fitted, "skipped": skipped}, indent=2, allow_nan=False))


def _facts(post: Posterior, series: Series, notes: list[str]) -> dict[str, Any]:
    return {
        "column_name": series.column.name or None,
        "n": len(series.values),
        "fs": series.rate and series.rate.fs,
        "time_unit": series.rate and series.rate.unit,
        "fs_from": series.rate and series.rate.source,
        **diagnostics(post, "dic"),
        "peaks": [peak._asdict() for peak in find_peaks(post)],
        "notes": [*notes, *series.notes, *map(with_flags, post.notes)],
    }


def diagnostics(post: Any, *more: str) -> dict[str, Any]:
    """What the JSON of every command says of a fit, with `more` of its numbers."""
    scalars = {name: float(getattr(post, name)) for name in ("ess", "rhat", "acceptance", *more)}
    return {
        "units": post.units,
        "method": post._record.method,
        "status": str(post.status),
        "converged": bool(post.converged),
        **{name: value if math.isfinite(value) else None for name, value in scalars.items()},
    }


def summary_rows(post: Any, notes: list[str]) -> list[str]:
    """The notes on the input, and then the fit's own summary, with flags for keywords."""
    own = [with_flags(x) if x.startswith("note") else x for x in post.summary().splitlines()]
    return [row("note", note) for note in notes] + own


def row(label: str, text: str) -> str:
    return f"{label:13}{text}"  # aligned with the summary


def _peak_lines(post: Posterior) -> list[str]:
    units = units_of(post._record)
    lines: list[str] = []
    for peak in find_peaks(post):
        period = f"{peak.period:.4g} {units.time}"
        if units.time == "days" and peak.period < 2:
            period = f"{24 * peak.period:.4g} hours"
        text = f"{peak.freq:.5g} {units.frequency}, period {period}, density {peak.density:.3g}"
        lines.append(row("" if lines else "local peaks", text))
    return lines
