"""From the containers that users hold to named float64 vectors, with NaN for what is missing."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from jpsd._src.core.fourier.selection import MIN_LENGTH

MAX_LENGTH = 2**24


def label(name: str | None, index: int | None) -> str:
    """How messages refer to a series."""
    if name is not None:
        return f"series {name!r}"
    return "the series" if index is None else f"series {index}"


def _is_pandas(value: Any, kind: str) -> bool:
    pandas = sys.modules.get("pandas")  # whoever holds a pandas object has imported it
    return pandas is not None and isinstance(value, getattr(pandas, kind))


def name_of(x: Any) -> str | None:
    """The name that a pandas Series or a one-column DataFrame carries."""
    if _is_pandas(x, "DataFrame") and x.shape[1] == 1:
        return str(x.columns[0])
    return str(x.name) if _is_pandas(x, "Series") and x.name is not None else None


def as_vector(x: Any) -> np.ndarray:
    """One series as float64. Messages are predicates: the caller puts the series' label first."""
    if _is_pandas(x, "DataFrame") and x.shape[1] == 1:
        x = x.iloc[:, 0]
    if _is_pandas(x, "Series") and x.dtype.kind in "biuf":
        x = x.to_numpy(dtype=float, na_value=np.nan)
    try:
        array = np.asanyarray(x)
    except ValueError:
        raise ValueError(
            "holds sequences of unequal lengths. Pass several series to fit_batch."
        ) from None
    if array.ndim == 2 and 1 in array.shape:
        array = array.reshape(-1)
    if array.ndim == 0:
        raise TypeError(f"is a single {type(x).__name__}. Pass a 1-D array of numbers.")
    if array.ndim > 1:
        raise ValueError(
            f"has shape {array.shape}, but a series is 1-D. "
            "Pass several series to fit_batch, one a row."
        )
    if len(array) < MIN_LENGTH:
        raise ValueError(f"is too short: it has {len(array)} values. Pass at least {MIN_LENGTH}.")
    if len(array) > MAX_LENGTH:
        raise ValueError(
            f"is too long: it has {len(array):,} values, and the limit is {MAX_LENGTH:,}. "
            "Decimate it, or cut it into pieces for fit_batch."
        )
    if array.dtype.kind == "c":
        raise TypeError("is complex. Fit its real and imaginary parts as two real series.")
    values = _as_float(np.ma.getdata(array))
    return np.where(array.mask, np.nan, values) if np.ma.is_masked(array) else values


def _as_float(array: np.ndarray) -> np.ndarray:
    if np.can_cast(array.dtype, float, "same_kind"):
        return np.asarray(array, dtype=float)
    values = np.full(len(array), np.nan)
    for position, item in enumerate(array):
        if item is None or type(item).__name__ == "NAType":
            continue
        if isinstance(item, str | bytes | complex) or array.dtype.kind != "O":
            item = str(item)
        if not hasattr(item, "__float__"):
            raise TypeError(
                f"holds {item!r} at position {position}, which is not a real number. "
                "Convert it to numbers first, for example with astype(float)."
            )
        values[position] = float(item)
    return values


def split_batch(series: Any) -> tuple[list[Any], list[str | None]]:
    """The series of a batch, still unchecked, and their names."""
    names: list[str | None]
    if _is_pandas(series, "DataFrame"):
        rows = [series.iloc[:, column] for column in range(series.shape[1])]
        names = [str(name) for name in series.columns]
    elif isinstance(series, Mapping):
        rows, names = list(series.values()), [str(name) for name in series]
    else:
        rows = _rows(series)
        names = [name_of(row) for row in rows]
    if not rows:
        raise ValueError("The batch is empty. Pass at least one series.")
    if all(np.isscalar(row) or getattr(row, "shape", None) == () for row in rows):
        raise ValueError(
            "fit_batch got one 1-D series. Call fit for a single series, or pass [series]."
        )
    return rows, names


def _rows(series: Any) -> list[Any]:
    if isinstance(series, str | bytes) or not isinstance(series, Iterable):
        raise TypeError(
            "fit_batch takes a (B, n) array, a sequence or mapping of series, or a DataFrame, "
            f"not a {type(series).__name__}."
        )
    if not hasattr(series, "shape"):
        return list(series)
    array = np.asanyarray(series)
    if array.ndim > 2 or array.ndim == 0:
        raise ValueError(
            f"The batch has shape {array.shape}. Reshape it to (B, n), one series a row."
        )
    if array.ndim == 2 and array.shape[1] < MIN_LENGTH <= array.shape[0]:
        raise ValueError(
            f"The batch has shape {array.shape}, which looks transposed: its rows are too short "
            f"to be series (at least {MIN_LENGTH} values). Pass series.T, one series a row."
        )
    return list(array)
