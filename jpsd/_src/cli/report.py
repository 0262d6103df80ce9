"""What `jpsd fit` prints: a summary for people, or JSON for programs."""

from __future__ import annotations

import json
import math
from typing import TYPE_CHECKING, Any

from jpsd._src.cli.inputs import Source
from jpsd._src.cli.messages import printable, with_flags
from jpsd._src.cli.outputs import Outputs
from jpsd._src.cli.peaks import find_peaks
from jpsd._src.cli.series.extract import Series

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
            lines = [
                f"read         {source.label}, {series.column.label}: {len(series.values):,} values",
                f"rate         {rate}, from {rate.source}"
                if rate
                else "rate         unknown, so frequencies are in radians a sample; --fs sets it",
                *(f"note         {note}" for note in notes + series.notes),
                *(
                    with_flags(row) if row.startswith("note") else row
                    for row in post.summary().splitlines()
                ),
                *_peak_lines(post, series),
                "wrote        " + ", ".join(map(str, plan[name])),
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
    scalars = {name: float(getattr(post, name)) for name in ("ess", "rhat", "acceptance", "dic")}
    return {
        "column_name": series.column.name or None,
        "n": len(series.values),
        "fs": series.rate and series.rate.fs,
        "time_unit": series.rate and series.rate.unit,
        "fs_from": series.rate and series.rate.source,
        "units": post.units,
        "status": str(post.status),
        "converged": bool(post.converged),
        **{name: value if math.isfinite(value) else None for name, value in scalars.items()},
        "peaks": [peak._asdict() for peak in find_peaks(post)],
        "notes": [*notes, *series.notes, *map(with_flags, post.notes)],
    }


def _peak_lines(post: Posterior, series: Series) -> list[str]:
    unit = series.rate.unit if series.rate else None
    per = {None: "radians a sample", "second": "Hz"}.get(unit, f"cycles per {unit}")
    return [
        f"{'' if i else 'local peaks':13}{peak.freq:.5g} {per}, period {_span(peak.period, unit)}, "
        f"{peak.prominence:.3g} times its surroundings"
        for i, peak in enumerate(find_peaks(post))
    ]


def _span(period: float, unit: str | None) -> str:
    if unit == "day" and period < 2:
        return f"{24 * period:.4g} hours"
    return f"{period:.4g} {unit or 'sample'}s"
