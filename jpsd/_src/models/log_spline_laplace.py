"""Laplace's approximation to a `Design`: its mode, and the evidence for its baseline."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from jpsd._src.models.log_spline_design import Design

_LOG_PHI = np.arange(-10, 16, 0.5)
_NUM_ROUNDS = 3  # of Fisher scoring for v, each followed by a new φ
_MAX_STEPS = 25
_TOLERANCE = 0.05  # in log f


class Pilot(NamedTuple):
    """A quick fit of each series."""

    v: np.ndarray  # (S, D)
    log_level: np.ndarray  # (S,) log τ
    # (S,) each, of J/b, up to a constant that no baseline changes
    log_likelihood: np.ndarray
    log_evidence: np.ndarray


def laplace(design: Design) -> Pilot:
    """Find the mode, and integrate over v and a grid of φ.

    In a frame where curvature and penalty are both diagonal, each φ costs one division.
    """
    weight, log_ratio = design.weight, design.log_ratio
    total = weight.sum(axis=1, keepdims=True)
    _, rank, free = design.steps.shape
    steps = np.pad(design.steps, ((0, 0), (0, 0), (0, design.used.shape[1] - free)))
    fixed = design.precision
    penalty = steps.mT @ steps
    curvature = design.information + fixed[:, None] * np.eye(fixed.shape[1])
    inverse = np.linalg.inv(np.linalg.cholesky(curvature + penalty))
    stiffness, rotation = np.linalg.eigh(inverse @ penalty @ inverse.mT)
    stiffness = np.clip(stiffness, 0, 1)
    axes = rotation.mT @ inverse  # v = y @ axes
    basis = axes @ design.basis
    precisions = 1 + np.expm1(_LOG_PHI)[:, None] * stiffness[:, None]  # (S, φ, D)
    log_hyperprior = (rank + 1) / 2 * _LOG_PHI - np.logaddexp(0, _LOG_PHI)
    occam = log_hyperprior - np.log(precisions).sum(axis=2) / 2

    def expand(y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """At y: log τ, the log likelihood with the filter's prior, and its gradient."""
        v, residual = _times(y, axes), log_ratio - _times(y, basis)
        peak = residual.max(axis=1, keepdims=True)
        power = weight * np.exp(residual - peak)
        mean = power.sum(axis=1, keepdims=True) / total
        level = np.log(mean) + peak
        gradient = _times(power / mean, basis.mT) - _times(fixed * v, axes.mT)
        return level[:, 0], -(total * level)[:, 0] - np.vecdot(v**2, fixed) / 2, gradient

    # From least squares on the logarithm, which no dynamic range upsets.
    y, phi = _times(weight * log_ratio, basis.mT), np.ones((len(weight), 1))
    for _ in range(_NUM_ROUNDS):
        for _ in range(_MAX_STEPS):
            move = (expand(y)[2] - phi * stiffness * y) / (1 + (phi - 1) * stiffness)
            largest = np.abs(_times(move, basis)).max(axis=1, keepdims=True)
            if (largest < _TOLERANCE).all():
                break
            y = y + move * (largest >= _TOLERANCE) / np.maximum(largest, 1.25)
        level, value, gradient = expand(y)
        pull = gradient + (1 - stiffness) * y
        scores = occam + np.sum(pull[:, None] ** 2 / precisions, axis=2) / 2
        phi = (softmax(scores, axis=1) @ np.exp(-_LOG_PHI / 2))[:, None] ** -2

    log_determinants = (
        np.log(np.diagonal(inverse, axis1=1, axis2=2)).sum(axis=1)
        + np.log(np.abs(np.diagonal(design.steps, axis1=1, axis2=2))).sum(axis=1)
        + np.log(fixed[:, free:]).sum(axis=1) / 2
    )
    at_zero = value - np.vecdot(y, gradient + pull) / 2
    log_evidence = at_zero + logsumexp(scores, axis=1) + log_determinants
    return Pilot(_times(y, axes), level, -total[:, 0] * level, log_evidence)


def _times(vectors: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    return (vectors[:, None] @ matrices)[:, 0]
