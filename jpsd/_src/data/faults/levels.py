"""Faults that show in which values occur: markers, flat runs and clipping."""

from typing import NamedTuple

import numpy as np

_FEWEST_LEVELS = 8  # with fewer distinct values a series is a code or a count, and is left alone
_SHORTEST_RUN = 8
_LONGER = 6  # how many times longer than the series' ordinary runs a flat one is
_FEWEST_CLIPPED = 6


class Levels(NamedTuple):
    """Rows with NaN for what is missing, and each one's values in order, the NaN last."""

    rows: np.ndarray
    ordered: np.ndarray
    present: np.ndarray  # (B,) how many are not NaN
    median: np.ndarray
    resolution: np.ndarray  # (B,) the smallest difference between two values
    tied: np.ndarray  # (B,) how many values repeat another

    @classmethod
    def of(cls, rows: np.ndarray) -> "Levels":
        ordered = np.sort(rows, axis=1)
        present, steps = rows.shape[1] - np.isnan(ordered).sum(axis=1), np.diff(ordered, axis=1)
        median = ordered[np.arange(len(rows)), present // 2]
        resolution = np.where(steps > 0, steps, np.inf).min(axis=1)
        return cls(rows, ordered, present, median, resolution, (steps == 0).sum(axis=1))

    def without(self, found: np.ndarray) -> "Levels":
        """The same rows with more values missing."""
        return Levels.of(np.where(found, np.nan, self.rows)) if found.any() else self

    def repeated_extremes(self, times: int) -> np.ndarray:
        """(B, 2) whether the least and the greatest value occur so often, among enough others."""
        each, last = np.arange(len(self.rows)), self.present - 1
        low = self.ordered[:, 0] == self.ordered[:, times - 1]
        high = self.ordered[each, last] == self.ordered[each, last - times + 1]
        return np.stack([low, high], axis=1) & (self.present - self.tied > _FEWEST_LEVELS)[:, None]


def markers(levels: Levels) -> np.ndarray:
    """(B, n) where an extreme value recurs that lies apart from all others, as -9999 does."""
    found, repeated = np.zeros(levels.rows.shape, bool), levels.repeated_extremes(2)
    picked = np.flatnonzero(repeated.any(axis=1))
    rows = levels.rows[picked]
    ends = np.stack([np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)])[..., None]
    inner = (rows > ends[0]) & (rows < ends[1])
    low = np.where(inner, rows, np.inf).min(axis=1, keepdims=True)
    high = np.where(inner, rows, -np.inf).max(axis=1, keepdims=True)
    below, above = low - ends[0], ends[1] - high
    inner &= np.abs(below - above) > 1e-9 * above  # a wave's crests and troughs are no markers
    for end, distance in ((ends[0], below), (ends[1], above)):
        at = rows == end
        times = at.sum(axis=1, keepdims=True)
        # Two equal values far out can be chance in counts, and zero is often a true value.
        needed = np.where((times > 3) & (end != 0), 0.5, 2.0) * (high - low)
        found[picked] |= at & (times > 1) & (distance > needed) & (times < inner.sum(1)[:, None])
    return found


def flat_runs(levels: Levels) -> np.ndarray:
    """(B, n) where a value is held for far longer than the series otherwise holds one."""
    found = np.zeros(levels.rows.shape, bool)
    picked = np.flatnonzero(levels.tied >= _SHORTEST_RUN - 1)
    held = np.diff(levels.rows[picked], axis=1) == 0
    for shift in (1, 2, 3):  # these add up to the shortest run
        held = held[:, shift:] & held[:, :-shift]
    for row in picked[held.any(axis=1)]:
        found[row] = _stuck(levels.rows[row], levels.resolution[row])
    return found


def _stuck(x: np.ndarray, resolution: float) -> np.ndarray:
    edges = np.flatnonzero(np.concatenate([[True], x[1:] != x[:-1], [True]]))
    values, lengths = x[edges[:-1]], edges[1:] - edges[:-1]
    ordered = np.sort(lengths[values == values])
    long = lengths >= max(_SHORTEST_RUN, _LONGER * ordered[len(ordered) * 9 // 10])
    if len(ordered) > 10 and long.any():
        # A series may rest on its floor, as rainfall does, or creep through a converter's step.
        steps = np.abs(np.diff(values, prepend=values[0], append=values[-1]))
        natural = np.fmax(steps[:-1], steps[1:]) < 3.5 * resolution
        for end in (np.nanmin(values), np.nanmax(values)):
            natural |= (values == end) & (np.count_nonzero(values == end) > 1)
        long &= ~natural | (lengths >= _LONGER * ordered[-2])
    return np.repeat(long, lengths)


def clipped(levels: Levels) -> np.ndarray:
    """(B, n) where values pile up at an extreme, as they do at no level near it."""
    found, repeated = np.zeros(levels.rows.shape, bool), levels.repeated_extremes(_FEWEST_CLIPPED)
    # A floor alone is natural if it is zero, or holds a fifth of the values, as with rainfall.
    ordered, each = levels.ordered, np.arange(len(found))
    low, high = ordered[:, 0], ordered[each, levels.present - 1]
    floor = (low == 0) | (low == ordered[each, levels.present // 5])
    for row in np.flatnonzero((repeated[:, 1] & (high != 0)) | (repeated[:, 0] & ~floor)):
        values = ordered[row, : levels.present[row]]
        top = _piles_up(-values[::-1])
        if top:
            found[row] = levels.rows[row] == high[row]
        if (top or not floor[row]) and _piles_up(values):
            found[row] |= levels.rows[row] == low[row]
    return found


def _piles_up(ordered: np.ndarray) -> bool:
    """Whether the least value is over four times as common as any among those that follow."""
    count = int(np.searchsorted(ordered, ordered[0], side="right"))
    if count < max(_FEWEST_CLIPPED, len(ordered) / 200):
        return False
    near, quarter = ordered[count : 2 * count], count // 4
    near = near[near < ordered[-1]]
    # Values that differ by rounding alone, as a sinusoid's do from cycle to cycle, are one level.
    spans = near[quarter:] - near[:-quarter]
    return len(spans) > 0 and spans.min() > 1e-4 * (ordered[-1] - ordered[0])
