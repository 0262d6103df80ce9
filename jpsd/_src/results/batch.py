"""The posteriors of many series."""

import operator
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from jpsd._src.data.inputs import label
from jpsd._src.data.memory import require_memory
from jpsd._src.results import storage
from jpsd._src.results.posterior import Posterior
from jpsd._src.results.record import Record, Skipped


def _stacked(name: str) -> Any:
    """The property `name` of every posterior, on a first axis."""
    doc = f"`Posterior.{name}` of every series on a first axis; NaN for those skipped."
    return property(lambda batch: batch._stack(name, operator.attrgetter(name)), doc=doc)


class PosteriorBatch(Sequence[Posterior]):
    """A sequence of `Posterior`s, as `fit_batch` returns it. Index it by position, slice or name.

    Scalars come stacked as (B,). Arrays come stacked on a first axis where their shapes agree.
    Skipped series have NaN rows, and no `Posterior`.
    """

    def __init__(self, records: Sequence[Record | Skipped]) -> None:
        self._records = list(records)
        self._fitted = {i: Posterior(r) for i, r in enumerate(records) if isinstance(r, Record)}

    def __len__(self) -> int:
        return len(self._records)

    @overload
    def __getitem__(self, key: int | str) -> Posterior: ...
    @overload
    def __getitem__(self, key: slice) -> "PosteriorBatch": ...
    def __getitem__(self, key: int | str | slice) -> "Posterior | PosteriorBatch":
        if isinstance(key, slice):
            return PosteriorBatch(self._records[key])
        if isinstance(key, str):
            if (count := self.names.count(key)) != 1:
                raise KeyError(
                    f"{count} series are named {key!r}. See names, or index by position."
                )
            key = self.names.index(key)
        record = self._records[key]
        index = operator.index(key) % len(self)
        if isinstance(record, Skipped):
            raise ValueError(
                f"There is no posterior for {label(record.name, index)} ({record.reason}) "
                "Check status before indexing."
            )
        return self._fitted[index]

    def __iter__(self) -> Iterator[Posterior]:
        return (self[index] for index in range(len(self)))

    @property
    def names(self) -> list[str | None]:
        """Each series' name, or None."""
        return [record.name for record in self._records]

    @property
    def status(self) -> np.ndarray:
        """(B,) strings: "ok", "not converged", or why a series was skipped."""
        return np.array(
            [
                record.reason if isinstance(record, Skipped) else self._fitted[index].status
                for index, record in enumerate(self._records)
            ]
        )

    @property
    def converged(self) -> np.ndarray:
        """(B,) booleans; False for skipped series."""
        return self.status == "ok"

    @property
    def freq(self) -> np.ndarray:
        """(F,) the frequencies that all series share."""
        self._require_one_grid("freq")
        return self._first.freq

    @property
    def units(self) -> str:
        """The convention, in words."""
        return "; or ".join(dict.fromkeys(post.units for post in self._fitted.values()))

    ess = _stacked("ess")
    rhat = _stacked("rhat")
    acceptance = _stacked("acceptance")
    dic = _stacked("dic")
    knots = _stacked("knots")
    periodogram = _stacked("periodogram")
    median = _stacked("median")
    mean = _stacked("mean")

    @property
    def params(self) -> Mapping[str, np.ndarray]:
        """`Posterior.params`, each (B, chains, draws, ...)."""
        return MappingProxyType(
            {
                name: self._stack("params", lambda post, name=name: post.params[name])  # type: ignore[misc]
                for name in self._first.params
            }
        )

    def band(
        self, level: float = 0.9, kind: str = "uniform", scale: str = "log"
    ) -> tuple[np.ndarray, np.ndarray]:
        """`(lower, upper)`, each (B, F); see `Posterior.band`."""
        edges = self._stack("band", lambda post: post.band(level, kind, scale))
        return edges[:, 0], edges[:, 1]

    def draws(self, freq: ArrayLike | None = None) -> np.ndarray:
        """(B, chains, draws, F). With `freq`, it serves series of unequal lengths too."""
        return self._stack("draws", lambda post: post.draws(freq))

    def band_power(self, lo: float, hi: float) -> np.ndarray:
        """(B, chains, draws); see `Posterior.band_power`."""
        return self._stack("band_power", lambda post: post.band_power(lo, hi))

    def peak(self, lo: float | None = None, hi: float | None = None) -> np.ndarray:
        """(B, chains, draws); see `Posterior.peak`."""
        return self._stack("peak", lambda post: post.peak(lo, hi))

    def summary(self) -> str:
        """How many series converged, the diagnostics, and the series that need a look, as text."""
        status, limit = self.status, 10
        ok, skipped = int(self.converged.sum()), len(self) - len(self._fitted)
        lines = [
            f"{len(self)} series: {ok} ok, {len(self) - ok - skipped} not converged, "
            f"{skipped} skipped"
        ]
        if self._fitted:
            lines.append(
                f"ESS: median {np.nanmedian(self.ess):.0f}, smallest {np.nanmin(self.ess):.0f}; "
                f"largest R-hat {np.nanmax(self.rhat):.3f}"
            )
        remarks = [
            f"{label(name, index)}: {note}"
            for index, name in enumerate(self.names)
            for note in (
                self._fitted[index].notes[:1] if index in self._fitted else [status[index]]
            )
        ]
        lines += remarks[:limit]
        if len(remarks) > limit:
            lines.append(f"... and {len(remarks) - limit} more: see status and batch[i].notes")
        return "\n".join(lines)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write to exactly `path`, atomically; `jpsd.load` reads it back."""
        storage.write(path, self._records, batch=True, overwrite=overwrite)

    @property
    def _first(self) -> Posterior:
        if not self._fitted:
            raise ValueError("No series of this batch was fitted. See status for the reasons.")
        return next(iter(self._fitted.values()))

    def _require_one_grid(self, name: str) -> None:
        records = (record for record in self._records if isinstance(record, Record))
        if len({(record.periodogram.n, record.periodogram.fs) for record in records}) > 1:
            raise _unequal(name)

    def _stack(self, name: str, read: Callable[[Posterior], ArrayLike]) -> np.ndarray:
        if not self._fitted and name in ("ess", "rhat", "acceptance", "dic"):
            return np.full(len(self), np.nan)
        first = np.asarray(read(self._first))
        require_memory(len(self) * first.nbytes, f"{name} of all series", "Take one at a time.")
        result = np.full((len(self), *first.shape), np.nan)
        for index, post in self._fitted.items():
            value = first if post is self._first else np.asarray(read(post))
            if value.shape != first.shape:
                raise _unequal(name)
            result[index] = value
        return result


def _unequal(name: str) -> ValueError:
    return ValueError(
        f"The series differ in length, rate or basis, so {name} cannot be stacked. Take "
        f"batch[i].{name}, or put all on one grid with batch.draws(freq)."
    )


def load(path: str | os.PathLike[str]) -> Posterior | PosteriorBatch:
    """Read what `Posterior.save` or `PosteriorBatch.save` wrote.

    Raises:
        ValueError: if the file is damaged, not jpsd's, or from a newer release.
    """
    records, batch = storage.read(path)
    return PosteriorBatch(records) if batch else PosteriorBatch(records)[0]
