"""Flat baseline or filter: which of them is sampled, and how much say the other keeps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from jpsd._src.models.log_spline_baseline import Baseline
from jpsd._src.models.log_spline_design import Design
from jpsd._src.models.log_spline_laplace import Pilot

_LEAST_SHARE = 0.02  # a rival with less is dropped
_MOST_OVERFIT = 12.0  # of log likelihood: a fit that is closer by more than this is simply better


class Option(NamedTuple):
    """The series of a chunk, fitted on one baseline."""

    baseline: Baseline
    design: Design
    pilot: Pilot
    log_jacobian: np.ndarray  # (S,) from the density of J/b to that of J


def choose(options: Sequence[Option], length: int) -> tuple[np.ndarray, np.ndarray]:
    """(S,) which of the options to sample, the flat one being first; (S,) the other's share.

    The evidence flatters a spline whose prior was read from the data. So the shares follow what it
    charges each fit for its freedom, and count a closer fit only beyond what overfitting explains.
    """
    if len(options) == 1:
        none = np.zeros(len(options[0].log_jacobian))
        return none.astype(int), none
    flat, filtered = options
    jacobian = filtered.log_jacobian - flat.log_jacobian
    evidence = filtered.pilot.log_evidence - flat.pilot.log_evidence + jacobian
    closeness = filtered.pilot.log_likelihood - flat.pilot.log_likelihood + jacobian
    skips = np.isfinite(filtered.baseline.leeway).any(axis=1)
    wins = evidence > _handicap(filtered.baseline, skips, length)

    odds = 0.4 * evidence - 0.35 * np.clip(closeness, -_MOST_OVERFIT, _MOST_OVERFIT)
    share = expit(np.where(wins, -1, 1) * (odds - 2 * skips - 0.5))
    differ = filtered.baseline.filter.used.any(axis=1)
    return wins.astype(int), share * (differ & (share >= _LEAST_SHARE))


def _handicap(baseline: Baseline, skips: np.ndarray, length: int) -> np.ndarray:
    """(S,) by how much log evidence a filter must win; negative if it may lose by that much.

    A short filter is the more accurate where it nearly ties. A long one, one that was picked from
    many ways to skip lags, or one that rises towards zero frequency as a power law would, is more
    often only an approximation, with bands that are too narrow.
    """
    lags = np.count_nonzero(baseline.filter.reflection, axis=1)
    rise = np.maximum(baseline.log_values[:, 0] - baseline.log_values.mean(axis=1), 0)
    most = np.interp(length, [128, 256], [-0.4, 2.2])
    return (lags > 0) * np.minimum(0.9 * lags + 0.95 * rise + 2 * skips - 3.2, most + skips)
