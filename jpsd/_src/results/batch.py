"""The posteriors of many series."""

import operator
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from jpsd._src.core.summaries.bands import check_band
from jpsd._src.data.inputs import label
from jpsd._src.results import storage
from jpsd._src.results.compiled import CompiledSummaries
from jpsd._src.results.posterior import Posterior
from jpsd._src.results.record import Record, Skipped
from jpsd._src.results.stacking import Params, in_threads, stack

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")
_NONE_FITTED = "No series of this batch was fitted. See status for the reasons."
_DOC = "`Posterior.{}` of every series on a first axis; NaN for those skipped."


def _scalar(name: str) -> Any:
    def read(batch: "PosteriorBatch") -> np.ndarray:
        return np.array([getattr(record, name, np.nan) for record in batch._records], float)

    return property(read, doc=_DOC.format(name))


def _spectrum(name: str) -> Any:
    def read(batch: "PosteriorBatch") -> np.ndarray:
        return batch._stack_spectra(name, operator.attrgetter(name))

    return property(read, doc=_DOC.format(name))


class PosteriorBatch(Sequence[Posterior]):
    """A sequence of `Posterior`s, as `fit_batch` returns it.

    A position or a name gives one `Posterior`; a slice, a list or a mask gives a smaller batch.
    Scalars come stacked as (B,), and spectra on a first axis where the lengths agree. Skipped
    series have NaN rows, and no `Posterior`.
    """

    _noun = "series"
    _times: np.ndarray | None = None

    def __init__(self, records: Sequence[Record | Skipped]) -> None:
        self._records = list(records)
        self._fitted = {i: Posterior(r) for i, r in enumerate(records) if isinstance(r, Record)}

    def __repr__(self) -> str:
        from jpsd._src.views import report

        return f"<{type(self).__name__} of {report.tally(self)}>"

    def _repr_html_(self) -> str:
        from jpsd._src.views import report

        return report.batch_table(self)

    def __len__(self) -> int:
        return len(self._records)

    @overload
    def __getitem__(self, key: int | str) -> Posterior: ...
    @overload
    def __getitem__(self, key: slice | list[Any] | np.ndarray) -> "PosteriorBatch": ...
    def __getitem__(self, key: Any) -> "Posterior | PosteriorBatch":
        if isinstance(key, slice) or np.asarray(key).dtype == bool:
            return self._take(np.arange(len(self))[key].reshape(-1).tolist())
        if isinstance(key, list) or np.ndim(key) > 0:
            return self._take([self._position(one) for one in key])
        index = self._position(key)
        if isinstance(record := self._records[index], Skipped):
            raise ValueError(
                f"There is no posterior for {label(record.name, index)}, which was "
                f"{record.reason} Check status first, or take batch[batch.converged]."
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
            ],
            dtype=str,
        )

    @property
    def converged(self) -> np.ndarray:
        """(B,) booleans; False for skipped series."""
        return self.status == "ok"

    @property
    def freq(self) -> np.ndarray:
        """(F,) the frequencies that all series share."""
        if not self._on_one_grid(rate=True):
            raise _unequal("freq")
        return self._first.freq

    @property
    def units(self) -> str:
        """The convention, in words."""
        return "; or ".join(dict.fromkeys(post.units for post in self._fitted.values()))

    ess = _scalar("ess")
    rhat = _scalar("rhat")
    acceptance = _scalar("acceptance")
    periodogram = _spectrum("periodogram")
    mean = _spectrum("mean")

    @property
    def median(self) -> np.ndarray:
        """(B, F) `Posterior.median` of every series; NaN for those skipped."""
        if self._compiled is None:
            return self._stack_spectra("median", lambda post: post.median)
        return self._placed(self._compiled.median())

    @property
    def dic(self) -> np.ndarray:
        """(B,) each series' DIC."""
        if not self._fitted:
            return np.full(len(self), np.nan)
        return self._stack("dic", lambda post: post.dic)

    @property
    def knots(self) -> np.ndarray:
        """(B, most knots); a series with fewer ends in NaN."""
        return self._stack("knots", lambda post: post.knots)

    @property
    def params(self) -> Mapping[str, np.ndarray]:
        """`Posterior.params`, each (B, chains, draws, ...); a shorter vector ends in NaN."""
        return Params(self._first.params, lambda name: self._stack(name, lambda x: x.params[name]))

    def band(
        self, level: float = 0.9, kind: str = "uniform", scale: str = "log"
    ) -> tuple[np.ndarray, np.ndarray]:
        """`(lower, upper)`, each (B, F); see `Posterior.band`."""
        level = check_band(level, kind, scale)
        if self._compiled is not None:
            lower, upper = map(self._placed, self._compiled.band(level, kind, scale))
            return lower, upper
        edges = self._stack_spectra("band", lambda post: post.band(level, kind, scale))
        return edges[:, 0], edges[:, 1]

    def draws(self, freq: ArrayLike | None = None) -> np.ndarray:
        """(B, chains, draws, F). With `freq`, it serves series of unequal lengths too."""
        stacker = self._stack_spectra if freq is None else self._stack
        return stacker("draws", lambda post: post.draws(freq))

    def band_power(self, lo: float, hi: float) -> np.ndarray:
        """(B, chains, draws); see `Posterior.band_power`."""
        return self._stack("band_power", lambda post: post.band_power(lo, hi))

    def peak(self, lo: float | None = None, hi: float | None = None) -> np.ndarray:
        """(B, chains, draws); see `Posterior.peak`."""
        return self._stack("peak", lambda post: post.peak(lo, hi))

    def summary(self) -> str:
        """How many series converged, the diagnostics, and the series that need a look, as text."""
        from jpsd._src.views import report

        return report.batch_summary(self)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        level: float = 0.9,
        kind: str = "uniform",
        log_freq: bool = False,
    ) -> "Axes":
        """Draw every series' median; up to six get a colour, a band and a name each.

        The arguments are those of `Posterior.plot`.
        """
        from jpsd._src.views import plots

        return plots.overview(self, ax, level, kind, log_freq)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write one file, as `Posterior.save` does; `jpsd.load` reads it back."""
        storage.write(path, self._records, batch=True, overwrite=overwrite, times=self._times)

    def to_arviz(self, freq: ArrayLike | None = None) -> Any:
        """As `Posterior.to_arviz`, with a dimension `series` after `chain` and `draw`."""
        from jpsd._src.views.inference_data import to_arviz

        return to_arviz(self, freq, self._series_labels())

    @cached_property
    def _compiled(self) -> CompiledSummaries | None:
        records = [post._record for post in self._fitted.values()]
        return CompiledSummaries.of(records) if self._on_one_grid(rate=False) else None

    def _placed(self, rows: np.ndarray) -> np.ndarray:
        """The rows of the fitted series, among NaN for those skipped."""
        result = np.full((len(self), rows.shape[1]), np.nan)
        result[list(self._fitted)] = rows
        return result

    def _series_labels(self) -> list[Any]:
        names = self.names
        distinct = None not in names and len(set(names)) == len(names)
        return list(names if distinct else range(len(names)))

    def _position(self, key: Any) -> int:
        if isinstance(key, str):
            if (count := self.names.count(key)) != 1:
                raise KeyError(f"{count} series are named {key!r}. See names, or give a position.")
            return self.names.index(key)
        if not -len(self) <= operator.index(key) < len(self):
            raise IndexError(f"There is no position {key} in a batch of {len(self)}.")
        return operator.index(key) % len(self)

    def _take(self, indices: list[int]) -> "PosteriorBatch":
        return PosteriorBatch([self._records[index] for index in indices])

    @property
    def _first(self) -> Posterior:
        if not self._fitted:
            raise ValueError(_NONE_FITTED)
        return next(iter(self._fitted.values()))

    def _on_one_grid(self, rate: bool) -> bool:
        """Whether all series have the same bins, and with `rate` the same frequencies."""
        grams = (post._record.periodogram for post in self._fitted.values())
        return len({(x.n, x.first, len(x.power), rate and x.fs) for x in grams}) <= 1

    def _each(self, read: Callable[[Posterior], T]) -> Iterator[tuple[int, T]]:
        """The position of each fitted series, with what `read` makes of it."""
        return zip(self._fitted, in_threads(read, list(self._fitted.values())), strict=True)

    def _stack(self, name: str, read: Callable[[Posterior], ArrayLike]) -> np.ndarray:
        if not self._fitted:
            raise ValueError(_NONE_FITTED)
        return stack(name, self._each(read), len(self))

    def _stack_spectra(self, name: str, read: Callable[[Posterior], ArrayLike]) -> np.ndarray:
        if not self._on_one_grid(rate=False):
            raise _unequal(name)
        return self._stack(name, read)


def _unequal(name: str) -> ValueError:
    return ValueError(
        f"The series differ in length or rate, so {name} cannot be stacked. Take "
        f"batch[i].{name}, or put all on one grid with batch.draws(freq)."
    )
