"""Read every file, and give each series a name of its own."""

from __future__ import annotations

import glob
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jpsd._src.cli.messages import explain
from jpsd._src.files.extract import Series
from jpsd._src.files.options import ReadOptions
from jpsd._src.files.recording import read_series, stem
from jpsd._src.files.table import Names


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
