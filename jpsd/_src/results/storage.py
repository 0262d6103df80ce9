"""Records in a file: a NumPy .npz archive with a JSON header and no pickle."""

import dataclasses
import io
import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from jpsd._src.data.periodogram import Periodogram
from jpsd._src.models.base import Curve
from jpsd._src.results.record import Record, Skipped


def encode(file: IO[bytes], records: Sequence[Record | Skipped], batch: bool) -> None:
    arrays: dict[str, Any] = {}

    def fields(item: Any, prefix: str) -> dict[str, Any]:
        out = {}
        for field in dataclasses.fields(item):
            value = getattr(item, field.name)
            if isinstance(value, np.ndarray):
                arrays[f"{prefix}/{field.name}"] = value
            elif dataclasses.is_dataclass(value):
                out[field.name] = fields(value, f"{prefix}/{field.name}")
            else:
                out[field.name] = value
        return {**out, "kind": item.kind} if isinstance(item, Curve) else out

    header = {"batch": batch, "series": [fields(r, str(i)) for i, r in enumerate(records)]}
    np.savez(file, header=np.frombuffer(json.dumps(header).encode(), np.uint8), **arrays)


def decode(file: IO[bytes]) -> tuple[list[Record | Skipped], bool]:
    with np.load(file) as archive:
        header = json.loads(archive["header"].tobytes())
        for name in archive.files[1:]:
            index, *path, last = name.split("/")
            target = header["series"][int(index)]
            (target[path[0]] if path else target)[last] = archive[name]
    records: list[Record | Skipped] = []
    for item in header["series"]:
        if "reason" in item:
            records.append(Skipped(**item))
            continue
        item["periodogram"]["domain"] = tuple(item["periodogram"]["domain"])
        item["periodogram"] = Periodogram(**item["periodogram"])
        item["curve"] = Curve.kinds[item["curve"].pop("kind")](**item["curve"])
        records.append(Record(**{**item, "warnings": tuple(item["warnings"])}))
    return records, header["batch"]


def write(
    path: str | os.PathLike[str],
    records: Sequence[Record | Skipped],
    *,
    batch: bool,
    overwrite: bool,
) -> None:
    if Path(path).exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True.")
    buffer = io.BytesIO()
    encode(buffer, records, batch)
    Path(f"{path}.part").write_bytes(buffer.getvalue())
    os.replace(f"{path}.part", path)


def read(path: str | os.PathLike[str]) -> tuple[list[Record | Skipped], bool]:
    with open(path, "rb") as file:
        return decode(file)
