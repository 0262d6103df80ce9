"""Read every file, and give each series a name of its own."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from jpsd._src.cli.messages import explain
from jpsd._src.files.extract import Series, extract_series
from jpsd._src.files.formats.detect import read_table
from jpsd._src.files.table import ReadOptions, fold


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
    taken: set[str] = set()
    return [_read(path, options, taken) for pattern in paths for path in _expand(pattern)]


def unique(name: str, taken: set[str]) -> str:
    """`name`, or `name-2` and so on, added to `taken`. Letter case does not tell names apart."""
    candidate, count = name, 1
    while fold(candidate) in taken:
        count += 1
        candidate = f"{name}-{count}"
    taken.add(fold(candidate))
    return candidate


def _expand(pattern: str) -> list[str]:
    """Windows shells leave *.csv to the program."""
    return [pattern] if os.path.lexists(pattern) else sorted(glob.glob(pattern)) or [pattern]


def _read(path: str, options: ReadOptions, taken: set[str]) -> Source:
    try:
        table = read_table(path, options)
        found = extract_series(table, options)
    except (ValueError, OSError) as error:
        return Source(path, problem=explain(error).removeprefix(f"{Path(path)}: "))
    source = Source(path, notes=table.notes)
    stem = "stdin" if path == "-" else Path(re.sub(r"(?i)\.(gz|bz2|xz|zip)$", "", path)).stem
    stem = stem.encode(errors="replace").decode()  # a file's name need not be valid Unicode
    for series in found:
        column = series.column.name or series.column.number
        name = stem if len(table.columns) == 1 else f"{stem}:{column}"
        source.series[unique(name, taken)] = series
    return source
