"""The samplers against the posterior of a model with three B-splines, integrated on a grid."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

import jpsd
from experiments.calibration import cases
from experiments.calibration.cases import Case
from experiments.calibration.verdict import Verdict, judge

_KNOTS = (0, 0.4, 1)
_MIXTURE = cases.mixture(_KNOTS, 1, "difference", 1)
_NOISE = np.random.default_rng(0).exponential(size=len(cases.OMEGA))
_RISING = (1 + 6 * cases.OMEGA**4) / 400 * _NOISE
# Here the last weight may matter or vanish, so the level of v has a mode and a long tail.
_AMBIGUOUS = (2 + cases.OMEGA**4) / 400 * _NOISE


class Target(NamedTuple):
    """A posterior: a model and a periodogram."""

    case: Case
    power: np.ndarray


CASES = {
    "Mixture": Target(_MIXTURE, _RISING),
    "Mixture, two modes": Target(_MIXTURE, _AMBIGUOUS),
    "Mixture, the paper's prior": Target(
        cases.mixture(_KNOTS, 1, "difference", 1, jpsd.Prior()), _RISING
    ),
    "LogSpline": Target(cases.log_spline(_KNOTS, 1), _RISING),
}


class Moments(NamedTuple):
    """A quantity's mean and standard deviation, and the means of its two `scores`."""

    mean: float
    sd: float
    scores: np.ndarray


def scores(values: np.ndarray, mean: float, sd: float) -> np.ndarray:
    """Location and spread: smooth, for the grid's sake, and bounded, for the t-test's."""
    squashed = np.tanh((values - mean) / sd)
    return np.stack([squashed, squashed**2])


def integrate(target: Target, points: int = 240) -> dict[str, Moments]:
    """The exact posterior, on a grid of `points` in each of the two directions of v."""
    result = {}
    for name, values, weight in _marginals(*target, points):
        mean = np.sum(weight * values)
        sd = np.sqrt(np.sum(weight * (values - mean) ** 2))
        result[name] = Moments(mean, sd, scores(values.ravel(), mean, sd) @ weight.ravel())
    return result


def verdict(
    target: Target, exact: dict[str, Moments], sampler: Any, copies: int, seed: int = 0
) -> Verdict:
    """Whether independent fits of one series scatter about the exact values."""
    case, power = target
    series = np.tile(cases.series_with(power), (copies, 1))
    batch = jpsd.fit_batch(series, model=case.model, sampler=sampler, seed=seed, progress=False)
    params, log_f = batch.params, np.log(batch.draws(np.pi * cases.OMEGA[cases.WATCHED]))
    drawn = {
        "φ": np.log(params["phi"]),
        **_of_v(params["v"]),
        **{f"f at bin {index + 1}": log_f[..., k] for k, index in enumerate(cases.WATCHED)},
    }
    errors = {}
    for name, (mean, sd, expected) in exact.items():
        found = scores(drawn[name], mean, sd).mean(axis=(2, 3))
        errors[name], errors[f"spread of {name}"] = found - expected[:, None]
    return judge(errors)


def _of_v(v: np.ndarray) -> dict[str, np.ndarray]:
    return {"level of v": np.arcsinh(v.mean(axis=-1)), "v₁ − v₂": v[..., 0] - v[..., 1]}


def _marginals(
    case: Case, power: np.ndarray, points: int
) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each quantity's values on the grid, with weights that sum to 1."""
    prior = case.prior
    # v shrinks with φ over many decades, so its grid is even in asinh.
    level_reach = 30 if case.free_level else 1e5
    (level, level_width), (gap, gap_width) = (_axis(x, points) for x in (level_reach, 30))
    v = (level[:, None, None] + gap[None, :, None] * np.array([0.5, -0.5])).reshape(-1, 2)
    log_shape = case.log_shape(v)
    # Given v, τ is `rate` over a Gamma(shape) variate.
    shape, rate = len(power), np.sum(power * np.exp(-log_shape), axis=1)
    if not case.free_level:
        shape, rate = shape + prior.alpha_tau, rate + prior.beta_tau
    log_weight = np.log(np.outer(level_width, gap_width)).ravel()
    log_weight -= log_shape.sum(axis=1) + shape * np.log(rate)

    # u = log φ, at Gauss-Legendre nodes since its density is cut off; δ is integrated out.
    nodes, widths = np.polynomial.legendre.leggauss(points // 2)
    u = np.interp(nodes, [-1, 1], [-12, np.log(cases.MAX_PHI)])
    log_prior = np.log(widths) + (1 + prior.alpha_phi) * u
    log_prior -= (prior.alpha_phi + prior.alpha_delta) * np.log(
        prior.beta_phi * np.exp(u) + prior.beta_delta
    )
    roughness = np.sum(v @ case.penalty * v, axis=1)
    joint = log_weight[:, None] + log_prior - np.outer(roughness / 2, np.exp(u))
    yield "φ", u, softmax(logsumexp(joint, axis=0))

    weight = softmax(logsumexp(joint, axis=1))
    for name, values in _of_v(v).items():
        yield name, values, weight
    log_gamma = np.log(shape) + np.linspace(-7, 6, 27) / np.sqrt(shape)
    both = np.outer(weight, softmax(shape * log_gamma - np.exp(log_gamma)))
    for index in cases.WATCHED:
        log_f = (log_shape[:, index] + np.log(rate))[:, None] - log_gamma
        yield f"f at bin {index + 1}", log_f, both


def _axis(reach: float, points: int) -> tuple[np.ndarray, np.ndarray]:
    finest = cases.MAX_PHI**-0.5
    t = np.linspace(-1, 1, points) * np.arcsinh(reach / finest)
    return finest * np.sinh(t), np.cosh(t)
