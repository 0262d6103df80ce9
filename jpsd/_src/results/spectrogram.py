"""The posteriors of a series' sliding windows."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jpsd._src.results.batch import PosteriorBatch
from jpsd._src.results.record import Record, Skipped

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Spectrogram(PosteriorBatch):
    """A `PosteriorBatch` of windows, as `spectrogram` returns it, with their `times`.

    `median` and the edges of `band()` are (T, F), with NaN rows for windows that were skipped.
    A uniform band holds one window's spectrum, not all of them at once.
    """

    _noun = "windows"
    _times: np.ndarray

    def __init__(self, records: Sequence[Record | Skipped], times: np.ndarray) -> None:
        super().__init__(records)
        self._times = times

    @property
    def times(self) -> np.ndarray:
        """(T,) the windows' centres from the first value: in seconds with `fs`, else in samples."""
        return self._times.copy()

    def plot(self, ax: "Axes | None" = None, *, log_freq: bool = False) -> "Axes":  # type: ignore[override]
        """The median over time and frequency. Skipped windows and excluded ranges are grey."""
        from jpsd._src.views import plots

        return plots.image(self, ax, log_freq)

    def _take(self, indices: list[int]) -> "Spectrogram":
        return Spectrogram([self._records[index] for index in indices], self._times[indices])

    def _series_labels(self) -> list[Any]:
        return self._times.tolist()
