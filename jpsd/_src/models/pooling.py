"""Merges neighbouring bins, so that a cycle's cost stops growing with the length of the series."""

import numpy as np

MAX_BINS = 2048


def pool(
    groups: np.ndarray, size: int, weight: np.ndarray, *columns: np.ndarray
) -> tuple[np.ndarray, list[np.ndarray]]:
    """(S, size) each group's weight, and its weighted mean of each (S, F) column.

    `groups` rises along each row and stays below `size`. An empty group has no weight and copies
    the one before. The likelihood of a group's mean power is that of its members, as far as the
    spectrum is constant over it.
    """
    count = len(groups)
    first = np.take_along_axis(groups, np.argmax(weight > 0, axis=1)[:, None], axis=1)
    flat = (np.maximum(groups - first, 0) + size * np.arange(count)[:, None]).ravel()
    total = np.bincount(flat, weight.ravel(), count * size)
    source = np.maximum.accumulate(np.arange(count * size) * (total > 0))
    sums = (np.bincount(flat, (weight * column).ravel(), count * size) for column in columns)
    means = [(x[source] / total[source]).reshape(count, size) for x in sums]
    return total.reshape(count, size), means
