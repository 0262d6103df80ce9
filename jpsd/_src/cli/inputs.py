"""Read every file, and give each series a name of its own."""

from __future__ import annotations

import glob
import math
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from jpsd._src.cli.messages import explain
from jpsd._src.files.extract import Series
from jpsd._src.files.options import ReadOptions
from jpsd._src.files.recording import read_series, stem
from jpsd._src.files.table import Names, listed


@dataclass
class Source:
    """One file: its series by name, or the `problem` that kept it from being read."""

    path: str
    series: dict[str, Series] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: str | None = None

    @property
    def label(self) -> str:
        return "standard input" if self.path == "-" else self.path

    def problems(self) -> list[str]:
        if self.problem:
            return [f"{self.label}: {self.problem}"]
        bad = [series for series in self.series.values() if series.problem]
        return [f"{self.label}, {series.column.label}: {series.problem}" for series in bad]


@dataclass
class Pooled(Series):
    """Several series as the segments of one. `values` are theirs, end to end."""

    pieces: list[np.ndarray] = field(default_factory=list)


def require_one_rate(named: list[tuple[str, Series]], purpose: str, tolerance: float) -> None:
    (name, first), *others = named
    for other, series in others:
        (fs, unit), (its_fs, its_unit) = (
            (x.rate.fs, x.rate.unit) if x.rate else (0, "") for x in (first, series)
        )
        if unit != its_unit or not math.isclose(fs, its_fs, rel_tol=tolerance):
            raise ValueError(
                f"{purpose} needs one rate, but the rate of {name} is {first.rate or 'unknown'} "
                f"and that of {other} is {series.rate or 'unknown'}; choose with --column, or "
                "give --fs if they are the same"
            )


def pooled(sources: list[Source]) -> list[Source]:
    """One source with all the sound series as segments; then what was wrong with the rest."""
    sound = [(x, n, s) for x in sources for n, s in x.series.items() if not s.problem]
    (source, _, first), used = sound[0], list({id(x): x for x, _, _ in sound}.values())
    require_one_rate([(name, series) for _, name, series in sound], "--segments", 1e-4)
    pieces = [series.values for _, _, series in sound]
    notes = [f"{name}: {note}" for _, name, series in sound for note in series.notes]
    notes = [note for note in notes if "left as NaN" not in note]
    if len(sound) > 1:
        notes.insert(0, f"the segments, numbered from 0, are {listed([n for _, n, _ in sound])}")
    whole = Pooled(first.column, np.concatenate(pieces), first.rate, True, notes, pieces=pieces)
    name = "segments" if len(used) > 1 or source.path == "-" else stem(source.path)
    notes = list(dict.fromkeys(note for x in used for note in x.notes))
    rest = [replace(x, series={n: s for n, s in x.series.items() if s.problem}) for x in sources]
    return [Source(source.path, {name: whole}, notes), *rest]


def read_sources(paths: Sequence[str], options: ReadOptions) -> list[Source]:
    names = Names()
    return [_read(path, options, names) for pattern in paths for path in _expand(pattern)]


def _expand(pattern: str) -> list[str]:
    """Windows shells leave *.csv to the program."""
    return [pattern] if os.path.lexists(pattern) else sorted(glob.glob(pattern)) or [pattern]


def _read(path: str, options: ReadOptions, names: Names) -> Source:
    try:
        found, notes = read_series(sys.stdin.buffer if path == "-" else path, options)
    except (ValueError, OSError, ImportError) as error:
        return Source(path, problem=explain(error).removeprefix(f"{Path(path)}: "))
    source = Source(path, notes=notes)
    base = "stdin" if path == "-" else stem(path)
    for series in found:
        column = series.column.name or series.column.number
        source.series[names.add(base if series.alone else f"{base}:{column}")] = series
    return source
