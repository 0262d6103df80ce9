"""HDF5 files, among them GWOSC strain, netCDF-4 and MATLAB 7.3."""

from __future__ import annotations

import io
import math
from functools import partial
from typing import Any

import numpy as np

from jpsd._src.files import limits
from jpsd._src.files.formats.arrays import Stored, fields, stated_rate, table_of_arrays
from jpsd._src.files.table import ReadOptions, Table, quoted


def is_hdf5(data: bytes) -> bool:
    return any(data.startswith(b"\x89HDF\r\n\x1a\n", start) for start in (0, 512, 1024, 2048))


def read_hdf5(data: bytes, options: ReadOptions) -> Table:
    import h5py

    arrays: list[Stored] = []

    def collect(name: str, node: Any) -> None:
        is_text = _text(node.attrs.get("MATLAB_class", "")) == "char" or name.startswith("#refs#")
        if isinstance(node, h5py.Dataset) and node.shape is not None and not is_text:
            arrays.extend(_describe(name, node))

    with limits.reading("HDF5 file"):
        file = h5py.File(io.BytesIO(data), "r")
    with file:
        with limits.reading("HDF5 file"):
            file.visititems(collect)  # it follows no link to another file
        return table_of_arrays(arrays, options)


def _describe(name: str, dataset: Any) -> list[Stored]:
    rates = (stated_rate(node.attrs) for node in (dataset, dataset.parent, dataset.file))
    fs = next(filter(None, rates), None)
    shape, dtype = dataset.shape, dataset.dtype
    if "MATLAB_class" in dataset.attrs:
        shape = shape[::-1]
        dtype = np.dtype(complex) if dtype.names == ("real", "imag") else dtype
    unit = _text(dataset.attrs.get("units", "")).partition(" since ")[0]
    return fields(Stored(name, shape, dtype, partial(_load, name, dataset), fs, unit))


def _load(name: str, dataset: Any) -> np.ndarray:
    with limits.reading("HDF5 file"):
        if dataset.external or dataset.is_virtual:
            raise limits.Refused(f"{quoted(name)} is kept in another file; give that file")
        largest = max(dataset.size, math.prod(dataset.chunks or ()))
        limits.check_bytes(largest * dataset.dtype.itemsize)
        values, attributes = np.asarray(dataset[()]), dataset.attrs
        if values.dtype.kind in "iuf":  # netCDF's conventions for gaps and packing
            for marker in ("_FillValue", "missing_value"):
                if marker in attributes:
                    values = np.where(np.isin(values, attributes[marker]), np.nan, values)
            values = values * np.float64(np.squeeze(attributes.get("scale_factor", 1)))
            values = values + np.float64(np.squeeze(attributes.get("add_offset", 0)))
        return values.T if "MATLAB_class" in attributes else values


def _text(attribute: Any) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)
