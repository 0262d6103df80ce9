"""Checks in the time domain, so that a fault in the data is not blamed on the model.

`levels` finds markers, flat runs and clipping, and `spikes` the rest, with `autoregression`.
`effects` says whether a fault matters, and `wording` what to do. Each works on many rows at once,
and goes into detail only for those that a cheap screen picks. Nothing here changes the data.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from jpsd._src.core.fourier.periodogram import detrended, ordinates
from jpsd._src.core.fourier.selection import Selection
from jpsd._src.data.faults import effects, levels, spikes, wording
from jpsd._src.data.options import DataOptions
from jpsd._src.data.periodogram import guard_window
from jpsd._src.data.timing import Timed

_BLOCK = 2**15  # values at a time, which stay in the cache


@dataclass(frozen=True, eq=False)
class Findings:
    """What is wrong with one series.

    Attributes:
        messages: each with its cause, place and remedy.
        mended: (2, F) `Periodogram.power` and `guard` with plausible values in place of the faulty
            ones, if there are any. What is wrong with a fit but not with these is a symptom.
    """

    messages: tuple[str, ...] = ()
    mended: np.ndarray | None = None


_SOUND = Findings()


def inspect(
    series: Sequence[Timed],
    filled: np.ndarray,
    scales: np.ndarray,
    selection: Selection,
    options: DataOptions,
) -> list[Findings]:
    """The findings of series of one length.

    Args:
        series: as they were given, with what is doubted of their times.
        filled: (B, n) their values without NaN.
        scales: (B,) what standardises them.
    """
    findings = [Findings(one.doubts) if one.doubts else _SOUND for one in series]
    size, fitted = max(_BLOCK // filled.shape[1], 1), options.missing != "sample"
    for start in range(0, len(series), size):
        part = slice(start, start + size)
        with np.errstate(over="ignore", invalid="ignore"):  # a marker can be 1e100 times the rest
            said, mended = _search(series[part], filled[part], selection, fitted)
        if said:
            rows = start + np.array(list(said))
            values = detrended(mended / scales[rows, None], options.detrend)
            windows = selection.window, guard_window(filled.shape[1])
            grams = np.stack([ordinates(values, one, selection.bins) for one in windows], axis=1)
            for row, texts, gram in zip(rows, said.values(), grams, strict=True):
                findings[row] = Findings((*series[row].doubts, *texts), gram)
    return findings


def _search(
    series: Sequence[Timed], filled: np.ndarray, selection: Selection, fills_are_fitted: bool
) -> tuple[dict[int, list[str]], np.ndarray]:
    """The messages by row, and those rows without their faults."""
    raw = np.array([one.values for one in series])
    said: dict[int, list[str]] = {}

    def say(row: int, words: Callable[..., str], found: np.ndarray, *more: float) -> None:
        places = np.arange(raw.shape[1]) if (own := series[row].places) is None else own
        said.setdefault(row, []).append(words(raw[row], found[row], places, *more))

    # Each search sees the series without what those before it have found.
    rest = levels.Levels.of(raw)
    rest = rest.without(marked := levels.markers(rest))
    rest = rest.without(flat := levels.flat_runs(rest))
    rest = rest.without(far := spikes.far_out(rest))
    rest = rest.without(odd := spikes.out_of_line(rest))
    mended, holes = filled.copy(), np.isnan(rest.rows)
    if len(picked := np.flatnonzero(holes.any(axis=1))):
        mended[picked], effect = effects.mend(rest.rows[picked], selection)
        kinds = [(marked, wording.markers), (flat, wording.flat_runs), (far | odd, wording.spikes)]
        for found, words in kinds + [(np.isnan(raw), wording.fill)] * fills_are_fitted:
            if found.any():
                factors = effect(np.where(found, filled, mended)[picked])
                for row, factor in zip(picked[factors != 1], factors[factors != 1], strict=True):
                    say(row, words, found, factor)

    clipped = levels.clipped(rest)
    for row in np.flatnonzero(clipped.any(axis=1)).tolist():
        say(row, wording.clipping, clipped)

    if selection.domain[1] == np.pi and selection.weight[-1] > 0:
        sizes, shares = effects.alternation(mended)
        for row in np.flatnonzero(shares).tolist():
            mended[row] -= sizes[row] * (-1) ** np.arange(raw.shape[1])
            text = wording.alternation(sizes[row], shares[row], raw.shape[1])
            said.setdefault(row, []).append(text)
    return said, mended[list(said)]
