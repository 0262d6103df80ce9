"""Name and write each series' CSV, PNG and saved posterior."""

from __future__ import annotations

import argparse
import os
import re
import sys
import unicodedata
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from jpsd._src.cli.messages import complain
from jpsd._src.files.table import Names
from jpsd._src.results.atomic import replacing

if TYPE_CHECKING:
    from jpsd import Posterior

_STEM_BYTES = 120  # well inside every file system's limit for a name
MANY_FILES = 2000


class Outputs(NamedTuple):
    csv: Path
    png: Path
    posterior: Path


def plan_outputs(
    names: Iterable[str], folder: Path, inputs: Iterable[str], force: bool, suffix: str = "psd"
) -> dict[str, Outputs]:
    """Where each series' files go. What would stop them is raised now, not after the fit."""
    taken = Names()
    stems = {name: taken.add(file_stem(name)) for name in names}
    plan = {
        name: Outputs(*(folder / f"{stem}_{suffix}.{kind}" for kind in ("csv", "png", "npz")))
        for name, stem in stems.items()
    }
    check_writable(folder)
    existing = [path for outputs in plan.values() for path in outputs if os.path.lexists(path)]
    read = {os.path.realpath(path) for path in inputs}
    for path in existing:
        if path.is_dir() or os.path.realpath(path) in read:
            raise ValueError(f"{path} is an input or a folder, so it stays; give another --out")
    if existing and not force:
        raise ValueError(
            f"{existing[0]} already exists; give --force to overwrite it, or another --out"
        )
    if (count := len(Outputs._fields) * len(plan)) > MANY_FILES:
        complain(
            "warning",
            f"about to fit {len(plan):,} series and write {count:,} files to {folder}; if that is "
            "not meant, press Ctrl-C, and choose series with --column or --series-in",
        )
    return plan


def check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise ValueError(f"{nearest} is not a folder that can be written to; give another --out")


def file_stem(name: str) -> str:
    """Letters, digits and -_. only, so that no name can leave the folder or trouble a shell."""
    plain = re.sub(r"(?:[^\w.-]|\.{2,})+", "_", unicodedata.normalize("NFKC", name)).strip("._-")
    encoding = sys.getfilesystemencoding()
    return plain.encode(encoding, "ignore")[:_STEM_BYTES].decode(encoding, "ignore") or "series"


def write_outputs(post: Posterior, outputs: Outputs, args: argparse.Namespace) -> None:
    outputs.posterior.parent.mkdir(parents=True, exist_ok=True)
    post.save(outputs.posterior, overwrite=args.force)
    lower, upper = post.band(args.level, kind=args.band)
    table = np.column_stack([post.freq, post.periodogram, post.median, lower, upper])
    with replacing(outputs.csv, overwrite=args.force) as file:
        header = "freq,periodogram,median,lower,upper"
        np.savetxt(file, table, fmt="%.15g", delimiter=",", header=header, comments="")
    settings = {"level": args.level, "kind": args.band, "log_freq": args.log_freq}
    save_plot(post, outputs.png, args.force, **settings)


def save_plot(post: Posterior, path: Path, overwrite: bool = False, **settings: Any) -> None:
    from matplotlib.figure import Figure  # not pyplot, which would look for a display

    figure = Figure(figsize=(8, 4.5), layout="constrained")
    post.plot(ax=figure.subplots(), **settings)
    save_figure(figure, path, overwrite)


def save_figure(figure: Any, path: Path, overwrite: bool, dpi: int = 150) -> None:
    with replacing(path, overwrite=overwrite) as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure.savefig(file, format="png", dpi=dpi)
