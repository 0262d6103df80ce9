"""The functions of a spectral matrix that have a curve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Quantity(NamedTuple):
    """How it follows from the entries (i, i), (j, j) and (i, j), on a scale where its posterior
    is nearly symmetric; and the way back from that scale."""

    name: str
    of: Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
    back: Callable[[np.ndarray], np.ndarray]
    inverse: bool = False  # whether the entries are those of the matrix's inverse


def _fisher(first: np.ndarray, second: np.ndarray, cross: np.ndarray) -> np.ndarray:
    return np.arctanh(np.minimum(np.abs(cross) / np.sqrt(first * second), 1 - 1e-16))


def _squared(z: np.ndarray) -> np.ndarray:
    return np.tanh(np.maximum(z, 0)) ** 2


def wrapped(angle: np.ndarray) -> np.ndarray:
    """In (−π, π]."""
    return angle - 2 * np.pi * np.ceil(angle / (2 * np.pi) - 0.5)


PSD = Quantity("Spectral density", lambda first, _, __: np.log(first), np.exp)
GAIN = Quantity("Gain", lambda first, _, cross: np.log(np.abs(cross) / first), np.exp)
COHERENCE = Quantity("Coherence", _fisher, _squared)
PARTIAL_COHERENCE = Quantity("Partial coherence", _fisher, _squared, inverse=True)
PHASE = Quantity("Phase", lambda _, __, cross: np.angle(cross), wrapped)
