"""HDF5 (with GWOSC strain, netCDF-4 and MATLAB 7.3), and classic netCDF with its conventions."""

import io
import math
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from jpsd._src.files import limits
from jpsd._src.files.formats.arrays import Stored, fields, stated_rate, table_of_arrays
from jpsd._src.files.options import ReadOptions
from jpsd._src.files.table import Table, quoted
from jpsd._src.files.vocabulary import SECONDS, unit_named


def read_hdf5(data: bytes, options: ReadOptions) -> Table:
    import h5py

    arrays: list[Stored] = []

    def collect(name: str, node: Any) -> None:
        if _text(node.attrs, "MATLAB_class") == "char" or name.startswith("#refs#"):
            return
        if isinstance(node, h5py.Dataset) and node.shape is not None:
            arrays.extend(_describe(name, node))
        if not getattr(node, "shape", ()):
            arrays.extend(_rate(name, node.attrs))

    with limits.reading("an HDF5 file"):
        file = h5py.File(io.BytesIO(data), "r")
        collect("", file)
        file.visititems(collect)  # it follows no link to another file
    with file:
        return table_of_arrays(arrays, options)


def read_netcdf(data: bytes, options: ReadOptions) -> Table:
    from scipy.io import netcdf_file

    with limits.reading("a netCDF file"), netcdf_file(io.BytesIO(data)) as file:
        arrays = _rate("", file._attributes)
        for name, variable in file.variables.items():
            values, attributes = variable.data, variable._attributes
            load, dtype = partial(_unpack, values, attributes), values.dtype
            unit = _text(attributes, "units")
            since = re.match(r"(\w+) since (\d{1,4})-(\d\d?)-(\d\d?)", unit)
            if since and unit_named(since[1]) not in (None, "month", "year"):
                load, dtype = partial(_dates, load, since), np.dtype("M8[us]")
            arrays.append(Stored(name, values.shape, dtype, load, stated_rate(attributes), unit))
    return table_of_arrays(arrays, options)


def _rate(group: str, attributes: Mapping[str, Any]) -> list[Stored]:
    """A group's attribute that gives a rate, as if it were a number stored in the group."""
    fs = stated_rate(attributes)
    return [Stored.of(f"{group}/fs".lstrip("/"), fs)] if fs else []


def _describe(name: str, dataset: Any) -> list[Stored]:
    shape, dtype, attributes = dataset.shape, dataset.dtype, dataset.attrs
    if "MATLAB_class" in attributes:
        shape = shape[::-1]
        dtype = np.dtype(complex) if dtype.names == ("real", "imag") else dtype

    def load() -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise limits.Refused(f"{quoted(name)} is kept in another file; give that file")
        limits.check_bytes(max(dataset.size, math.prod(dataset.chunks or ())) * dtype.itemsize)
        values = _unpack(np.asarray(dataset[()]), attributes)
        return values.T if "MATLAB_class" in attributes else values

    unit = _text(attributes, "units").partition(" since ")[0]
    return fields(Stored(name, shape, dtype, load, stated_rate(attributes), unit))


def _unpack(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """Apply netCDF's conventions for gaps, sign and packing."""
    if values.dtype.kind not in "iuf":
        return values
    markers = [attributes[key] for key in ("_FillValue", "missing_value") if key in attributes]
    stored = values
    if values.dtype.kind == "i" and _text(attributes, "_Unsigned").lower() == "true":
        values = values.view(values.dtype.str.replace("i", "u"))
    for marker in markers:
        values = np.where(np.isin(stored, marker) | np.isin(values, marker), np.nan, values)
    values = values * np.float64(np.squeeze(attributes.get("scale_factor", 1)))
    return values + np.float64(np.squeeze(attributes.get("add_offset", 0)))


def _dates(load: Any, since: re.Match[str]) -> np.ndarray:
    origin = np.datetime64("{:0>4}-{:0>2}-{:0>2}".format(*since.groups()[1:]), "us")
    return origin + np.round(load() * SECONDS[unit_named(since[1]) or ""] * 1e6).astype("m8[us]")


def _text(attributes: Mapping[str, Any], name: str) -> str:
    value = attributes.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
