"""Make a table of the named arrays in a NumPy, HDF5 or MATLAB file."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from jpsd._src.files import limits
from jpsd._src.files.table import SHORTEST, Column, ReadOptions, Table, fold, listed, quoted
from jpsd._src.files.vocabulary import is_time_name

_RATE = re.compile(r"fs|sr|srate|sfreq|rate|sampl(e|ing)_?(rate|freq|frequency)(_?hz)?")
_STEP = re.compile(r"dt|dx|delta_?t|xspacing")


@dataclass(frozen=True, eq=False)
class Stored:
    """An array in a file, not loaded until it is chosen."""

    name: str
    shape: tuple[int, ...]
    dtype: np.dtype
    load: Callable[[], np.ndarray]
    fs: float | None = None
    unit: str = ""

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def axes(self) -> tuple[int, ...]:
        return tuple(length for length in self.shape if length != 1)

    @property
    def leaf(self) -> str:
        return re.split(r"[/.]", self.name)[-1]

    def is_called(self, wanted: str) -> bool:
        return fold(wanted) in (fold(self.name), fold(self.leaf))


def fields(array: Stored) -> list[Stored]:
    """An array of records as one array a field; any other array as it is."""
    if not array.dtype.names:
        return [array]
    load = cache(array.load)

    def field(name: str) -> Stored:
        dtype = array.dtype[name]
        path = f"{array.name}.{name}".lstrip(".")
        return Stored(path, array.shape + dtype.shape, dtype.base, lambda: load()[name], array.fs)

    return [field(name) for name in array.dtype.names]


def stated_rate(scalars: Mapping[str, Any]) -> float | None:
    """The rate in Hz that an attribute or variable such as `fs` or `dt` gives."""
    for pattern, power in ((_RATE, 1), (_STEP, -1)):
        for name in filter(lambda name: pattern.fullmatch(fold(name)), scalars):
            value = np.asarray(scalars[name])
            if value.size == 1 and value.dtype.kind in "iuf" and 0 < value.item() < np.inf:
                return float(value.item()) ** power
    return None


def table_of_arrays(arrays: list[Stored], options: ReadOptions) -> Table:
    chosen = _choose(arrays, options)
    limits.check_values(sum(array.size for array in chosen))
    times = [array.size for array in chosen if len(array.axes) == 1 and is_time_name(array.leaf)]
    columns: list[Column] = []
    for array in chosen:
        columns += _columns(array, len(columns) + 1, times, options)
    lengths = {len(c.cells if c.values is None else c.values) for c in columns}  # type: ignore[arg-type]
    rates = {array.fs for array in chosen if array.fs}
    if len(lengths) > 1 or len(rates) > 1:
        raise ValueError(f"its arrays differ in length or rate; {_offer(chosen)}")
    scalars = {a.leaf: a.load() for a in arrays if a.size == 1 and a.dtype.kind in "iuf"}
    fs = rates.pop() if rates else stated_rate(scalars)
    return Table(columns, np.arange(1, lengths.pop() + 1), fs=fs)


def _offer(arrays: list[Stored]) -> str:
    return "choose one with --dataset: " + listed([f"{quoted(a.name)} {a.shape}" for a in arrays])


def _choose(arrays: list[Stored], options: ReadOptions) -> list[Stored]:
    """The arrays to fit, and those beside them that hold their times or flags."""
    usable = [a for a in arrays if a.dtype.kind in "biufcM" and a.size and a.axes]
    usable = [a for a in usable if max(a.axes) >= SHORTEST] or usable
    if not usable:
        raise ValueError("it holds no array of numbers (arrays of text or objects are not read)")
    if options.dataset is not None:
        wanted = options.dataset.lstrip("/")
        chosen = [a for a in usable if a.name == wanted]
        chosen = chosen or [a for a in usable if a.is_called(wanted)]
        if len(chosen) != 1:
            count = "several arrays" if chosen else "no array"
            raise ValueError(f"--dataset {quoted(wanted)} matches {count}; {_offer(usable)}")
    else:
        chosen = [a for a in usable if any(map(a.is_called, options.column))]
        chosen = chosen or [a for a in usable if a.name == "strain/Strain"]  # GWOSC
    if not chosen:
        signals = [a for a in usable if not is_time_name(a.leaf)]
        if len(signals) > 1 and any(len(a.axes) > 1 for a in signals):
            raise ValueError(f"it holds several arrays; {_offer(signals)}")
        chosen = signals or usable
    named = [column for column, _ in options.missing_where] + [options.time or ""]
    lengths = {length for array in chosen for length in array.axes}
    folders = {array.name.removesuffix(array.leaf) for array in chosen} | {""}

    def belongs(array: Stored) -> bool:
        is_near = array.name.removesuffix(array.leaf) in folders
        holds_times = is_near and (is_time_name(array.leaf) or array.dtype.kind == "M")
        is_named = bool(array.name) and any(map(array.is_called, named))
        return len(array.axes) == 1 and array.size in lengths and (holds_times or is_named)

    return chosen + [array for array in usable if array not in chosen and belongs(array)]


def _columns(array: Stored, first: int, times: list[int], options: ReadOptions) -> list[Column]:
    what = quoted(array.name) if array.name else "the array"
    if array.dtype.kind == "c":
        raise ValueError(f"{what} is complex; save its real part or its modulus")
    if len(array.axes) > 2:
        raise ValueError(f"{what} has shape {array.shape}; save a slice with one or two axes")
    if len(array.axes) == 1:
        # A name given in --column is kept as it was typed, whether whole or its last part.
        typed = [*options.column, options.time or "", *(c for c, _ in options.missing_where)]
        short = is_time_name(array.leaf) or fold(array.leaf) in map(fold, typed)
        name = array.leaf if short else array.name
        values = array.load().reshape(-1)
        if array.dtype.kind == "M":
            return [Column(first, name, cells=np.datetime_as_string(values).astype(object))]
        return [Column(first, name, values.astype(float), unit=array.unit)]
    in_rows = _series_in_rows(array.axes, what, times, options)
    matrix = array.load().reshape(array.axes).astype(float)
    return [Column(first + i, values=x) for i, x in enumerate(matrix if in_rows else matrix.T)]


def _series_in_rows(
    shape: tuple[int, ...], what: str, times: list[int], options: ReadOptions
) -> bool:
    rows, columns = shape
    if options.series_in:
        return options.series_in == "rows"
    if (rows in times) != (columns in times):
        return columns in times
    if min(shape) < SHORTEST:
        return rows < columns
    raise ValueError(
        f"{what} has shape {shape}, so either axis could be time; give --series-in rows "
        f"({rows} series of {columns} values) or --series-in columns"
    )
