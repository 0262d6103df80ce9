"""Simulation-based calibration of `fit_batch`, from the series to the spectra.

Parameters are drawn from the prior, and a periodogram from Whittle's model. Given that periodogram,
the true parameters are one more draw from the posterior. So any function of parameters and data is
as likely to be above its value in one of the sampler's draws as below it. That holds however
correlated the draws are, so nothing has to be thinned.
"""

from typing import Any

import numpy as np

import jpsd
from experiments.calibration import cases
from experiments.calibration.cases import Case
from experiments.calibration.verdict import Verdict, judge

_KNOTS = (0, 0.1, 0.25, 0.5, 0.7, 1)
CASES = {
    "Mixture, d = 1": cases.mixture(_KNOTS, 3, "derivative", 1),
    "Mixture, d = 2": cases.mixture(_KNOTS, 3, "difference", 2),
    "LogSpline": cases.log_spline(_KNOTS, 3),
}
# Short runs, since many series tell more than long chains. About half of them run on once.
_SHORT = {"num_draws": 100, "max_doublings": 1}
SAMPLERS = {
    "HMC": jpsd.HMC(**_SHORT),
    "MALA": jpsd.MALA(num_warmup=100, thin=1, **_SHORT),
    "Metropolis": jpsd.Metropolis(thin=3, **_SHORT),  # its pilot has the level to explore
}
_DYNAMIC_RANGE = 1e7


def simulate(case: Case, count: int, seed: Any) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """`count` sets of true parameters, and their periodograms.

    A choice that looks only at the data leaves every posterior as it is, and two are made. Under
    the paper's weak ridge many spectra span hundreds of decades, and are passed over. Most others
    have no last weight, so those that rise at the end are favoured.
    """
    rng, prior, size = np.random.default_rng(seed), case.prior, 10_000
    kept: list[list[np.ndarray]] = []
    while sum(len(part[0]) for part in kept) < count:
        v, phi, delta = cases.from_prior(case, size, rng)
        if case.free_level:
            tau = np.full(size, 1e-9)
        else:
            tau = prior.beta_tau / rng.gamma(prior.alpha_tau, size=size)
        log_power = np.log(tau[:, None] * rng.exponential(size=(size, len(cases.OMEGA))))
        log_power += case.log_shape(v)
        usable = (np.ptp(log_power, axis=1) < np.log(_DYNAMIC_RANGE)) & (phi < cases.MAX_PHI)
        rises = log_power[:, -2:].mean(axis=1) > log_power[:, -8:-2].mean(axis=1)
        usable &= rises | (rng.random(size) < 0.05)
        usable[usable] = cases.nyquist_power(np.exp(log_power[usable])) > 0
        kept.append([x[usable] for x in (v, phi, delta, tau, log_power)])
    v, phi, delta, tau, log_power = (np.concatenate(x)[:count] for x in zip(*kept, strict=True))
    return {"v": v, "phi": phi, "delta": delta, "tau": tau}, np.exp(log_power)


def quantities(case: Case, params: Any, f: np.ndarray, power: np.ndarray) -> dict[str, np.ndarray]:
    """What is ranked. The products and the likelihood test the joint distribution."""
    v, phi, delta = params["v"], params["phi"], params["delta"]
    return {
        **{f"f at bin {index + 1}": np.log(f[..., index]) for index in cases.WATCHED},
        "level of v": v.mean(axis=-1),
        "φ": np.log(phi),
        "δ": np.log(delta),
        "τ": np.log(params["tau"]),
        "φ vᵀPv": np.log(phi * np.sum(v @ case.penalty * v, axis=-1)),
        "φ δ": np.log(phi * delta),
        "likelihood": -np.sum(np.log(f) + power / f, axis=-1),
    }


def ranks(case: Case, sampler: Any, count: int, seed: int = 0) -> dict[str, np.ndarray]:
    """The `shares` of all `quantities`, for `count` series."""
    # Each sampler gets data of its own, or one unusual set of true values would accuse them all.
    truth, power = simulate(case, count, [seed, *type(sampler).__name__.encode()])
    batch = jpsd.fit_batch(
        cases.series_with(power), model=case.model, sampler=sampler, seed=seed, progress=False
    )
    f = truth["tau"][:, None] * np.exp(case.log_shape(truth["v"]))
    true = quantities(case, truth, f, power)
    drawn = [
        quantities(case, post.params, post.draws(), row)
        for post, row in zip(batch, power, strict=True)
    ]
    return shares(true, drawn)


def shares(true: dict[str, np.ndarray], drawn: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    """For each quantity, (count,) the share of its (chains, draws) below the truth.

    The rank of its distance from the centre tests the spread. The first chain gives that centre and
    takes no other part in it.
    """
    result = {}
    for name, values in true.items():
        draws, value = np.stack([one[name] for one in drawn]), values[:, None, None]
        centre = np.median(draws[:, :1], axis=2, keepdims=True)
        result[name] = np.mean(draws < value, axis=(1, 2))
        closer = np.abs(draws[:, 1:] - centre) < np.abs(value - centre)
        result[f"spread of {name}"] = closer.mean(axis=(1, 2))
    return result


def verdict(found: dict[str, np.ndarray]) -> Verdict:
    """Whether every mean rank is ½."""
    return judge({name: share - 0.5 for name, share in found.items()})
