"""What every reader returns, and the flags that steer reading."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass, field

import numpy as np

SHORTEST = 20  # fewer values are not a series, which tells a table's time axis from its other one


@dataclass(frozen=True)
class ReadOptions:
    """The flags that say how to read a file. Each field is named after its flag."""

    column: tuple[str, ...] = ()
    dataset: str | None = None
    fs: float | None = None
    time: str | None = None
    time_unit: str | None = None
    date_format: str | None = None
    ignore_time: bool = False
    sort: bool = False
    missing: str = "raise"
    missing_value: tuple[str, ...] = ()
    missing_where: tuple[tuple[str, str], ...] = ()
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
    series_in: str | None = None


@dataclass(frozen=True, eq=False)
class Column:
    """One column: `values` if it holds numbers, `cells` if it was text, or both."""

    number: int
    name: str = ""
    values: np.ndarray | None = None
    cells: np.ndarray | None = None
    unit: str = ""
    problem: str | None = None  # why `values` cannot be trusted; matters only if the column is used

    @property
    def label(self) -> str:
        return f"column {self.number}" + (f" ({quoted(self.name)})" if self.name else "")


@dataclass
class Table:
    """Columns of one length, with where each row stands in the file."""

    columns: list[Column]
    rows: np.ndarray
    row_word: str = "sample"
    fs: float | None = None  # in Hz, where the file states it
    channels: bool = False  # every column is a signal: none holds times or flags
    notes: list[str] = field(default_factory=list)

    def place(self, index: int | np.integer) -> str:
        return f"{self.row_word} {self.rows[index]}"

    def find(self, wanted: str, flag: str) -> list[Column]:
        """The columns that a name or a 1-based number stands for."""
        named = [c for c in self.columns if c.name == wanted]
        named = named or [c for c in self.columns if c.name and fold(c.name) == fold(wanted)]
        numbered = [c for c in self.columns if str(c.number) == wanted.strip()]
        if named and numbered and named != numbered:
            self.notes.append(
                f"{flag} {wanted} is taken as a position; the column named "
                f"{quoted(wanted)} is number {named[0].number}"
            )
        if numbered or named:
            return numbered or named
        known = listed([f"{c.number} {quoted(c.name)}" for c in self.columns if c.name])
        have = f"the columns are {known}" if known else f"give a number, 1 to {len(self.columns)}"
        raise ValueError(f"{flag} {quoted(wanted)} matches no column; {have}")


def fold(name: str) -> str:
    """A name without its letter case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def quoted(text: str) -> str:
    """A short, printable form of text from a file."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listed(items: list[str], most: int = 8) -> str:
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
