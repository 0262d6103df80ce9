"""The posterior of one series."""

import os
from collections.abc import Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from jpsd._src.data import checks
from jpsd._src.data.memory import require_memory
from jpsd._src.data.periodogram import per_radian
from jpsd._src.results import spectra, storage
from jpsd._src.results.fit_check import check_fit
from jpsd._src.results.record import Record

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Posterior:
    """The posterior of one series' spectral density, as `fit` returns it.

    Arrays are NumPy float64 in the user's units (see `units`). Only coefficients are stored;
    spectra are built when asked for.
    """

    def __init__(self, record: Record) -> None:
        self._record = record
        self._unit = record.periodogram.density_unit
        self._spreads: dict[str, spectra.Spread] = {}

    @property
    def name(self) -> str | None:
        """The series' name, if it came with one."""
        return self._record.name

    @property
    def fs(self) -> float | None:
        """The sampling rate."""
        return self._record.periodogram.fs

    @property
    def units(self) -> str:
        """The convention, in words."""
        if self.fs is None:
            return (
                "two-sided density f(λ), λ in radians a sample; the variance is 2∫f dλ over (0, π)"
            )
        return "one-sided density per Hz; the variance is its integral from 0 to fs/2"

    @property
    def freq(self) -> np.ndarray:
        """(F,) the Fourier frequencies within `fmin`..`fmax`, without zero and Nyquist."""
        return self._record.periodogram.freq

    @property
    def periodogram(self) -> np.ndarray:
        """(F,) the periodogram, under the taper if there is one."""
        return self._record.periodogram.power * self._unit

    @property
    def knots(self) -> np.ndarray:
        """The internal knots, both ends included, in the units of `freq`."""
        lo, hi = self._range
        return lo + (hi - lo) * self._record.curve.knots

    @property
    def median(self) -> np.ndarray:
        """(F,) the pointwise posterior median: the paper's estimate."""
        return self._median * self._unit

    @property
    def mean(self) -> np.ndarray:
        """(F,) the pointwise posterior mean."""
        return spectra.mean(self._record) * self._unit

    def band(
        self, level: float = 0.9, kind: str = "uniform", scale: str = "log"
    ) -> tuple[np.ndarray, np.ndarray]:
        """A credible band, `(lower, upper)`, each (F,).

        Args:
            level: the posterior probability inside.
            kind: "uniform" holds the whole spectrum with that probability: median ± ζ·mad, with ζ
                the `level` quantile over draws of the largest scaled deviation over frequency.
                "pointwise" has equal tails at each frequency.
            scale: whether the uniform band is built on "log" f or on "linear" f, where its lower
                edge can be negative.
        """
        level = checks.number("level", level, above=0, below=1)
        checks.choice("scale", scale, ("log", "linear"))
        if checks.choice("kind", kind, ("uniform", "pointwise")) == "pointwise":
            edges = spectra.quantiles(self._record, [(1 - level) / 2, (1 + level) / 2])
        else:
            if scale not in self._spreads:
                self._spreads[scale] = spectra.spread(self._record, log=scale == "log")
            median, mad, largest = self._spreads[scale]
            edges = median + np.outer([-1, 1], np.quantile(largest, level) * mad)
            edges = np.exp(edges) if scale == "log" else edges
        return edges[0] * self._unit, edges[1] * self._unit

    def draws(self, freq: ArrayLike | None = None) -> np.ndarray:
        """(chains, draws, F) spectra, at `self.freq` or on any grid inside the fitted range."""
        lam = self._record.periodogram.lam if freq is None else self._radians("freq", freq)
        require_memory(
            8 * self._record.tau.size * len(lam),
            "These draws",
            "Pass fewer frequencies, or use median and band(), which work in blocks.",
        )
        result = np.empty((self._record.tau.size, len(lam)))
        for part, block in spectra.log_blocks(self._record, lam):
            result[:, part] = np.exp(block.T) * self._unit
        return result.reshape(*self._record.tau.shape, len(lam))

    def band_power(self, lo: float, hi: float) -> np.ndarray:
        """(chains, draws) the variance that the frequencies from `lo` to `hi` contribute."""
        integral = spectra.integral(self._record, *self._interval(lo, hi))
        return 2 * integral * self._record.periodogram.scale**2

    def peak(self, lo: float | None = None, hi: float | None = None) -> np.ndarray:
        """(chains, draws) the frequency of the maximum; by default within `freq`'s range."""
        return spectra.argmax(self._record, *self._interval(lo, hi)) * per_radian(self.fs)

    @property
    def params(self) -> Mapping[str, np.ndarray]:
        """The draws of `v`, `phi`, `delta`, `tau`, ..., each (chains, draws, ...).

        `tau` is in the user's units, so that the spectrum is `tau` times the model's shape.
        """
        record = self._record
        return MappingProxyType(
            {
                **record.curve.params(record.v.astype(float)),
                "phi": np.exp(record.log_phi.astype(float)),
                "delta": record.delta.astype(float),
                "tau": record.tau.astype(float) * record.tau_unit * self._unit,
            }
        )

    @cached_property
    def dic(self) -> float:
        """The deviance information criterion of the standardised series. Lower is better."""
        return spectra.dic(self._record)

    @property
    def ess(self) -> float:
        """The smallest bulk effective sample size of log f over frequency."""
        return self._record.ess

    @property
    def rhat(self) -> float:
        """The largest split R-hat of log f over frequency."""
        return self._record.rhat

    @property
    def acceptance(self) -> float:
        """The mean acceptance rate of the moves of v, after warm-up."""
        return self._record.acceptance

    @property
    def converged(self) -> bool:
        """Whether `ess` and `rhat` meet the sampler's demands."""
        return self._record.converged

    @property
    def status(self) -> str:
        """ "ok" or "not converged"."""
        return "ok" if self.converged else "not converged"

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What is doubtful about this fit, each with its remedy; empty if nothing is."""
        record = self._record
        notes = [*record.warnings, *check_fit(record, self._median)]
        if record.failures > 0.01:
            notes.insert(
                0,
                f"{record.failures:.0%} of the proposals had no finite density. "
                "Raise the sampler's target_acceptance.",
            )
        if not self.converged:
            notes.insert(
                0, "The chains have not converged. Raise the sampler's num_draws, or its thin."
            )
        return tuple(notes)

    def summary(self) -> str:
        """The data, the method, the diagnostics, the peak and a check of fit, as text."""
        record, hertz = self._record, "rad/sample" if self.fs is None else "Hz"
        freq, (chains, draws) = self.freq, record.tau.shape
        low, peak, high = np.quantile(self.peak(), [0.05, 0.5, 0.95])
        rows = [
            ("series", f"{self.name + ', ' if self.name else ''}{record.periodogram.n} values"),
            ("frequencies", f"{len(freq)}, from {freq[0]:.4g} to {freq[-1]:.4g} {hertz}"),
            ("units", self.units),
            ("method", record.method),
            ("draws", f"{chains} × {draws}, acceptance {self.acceptance:.2f}"),
            ("status", f"{self.status}: ESS {self.ess:.0f}, R-hat {self.rhat:.3f}"),
            ("peak", f"{peak:.4g} {hertz} (90%: {low:.4g} to {high:.4g})"),
            ("DIC", f"{self.dic:.1f}"),
            *(("note", note) for note in self.notes),
        ]
        if not self.notes:
            rows.append(("check of fit", "passed: the residuals look like exponential noise"))
        return "\n".join(f"{label:<13}{text}" for label, text in rows)

    def plot(self, ax: "Axes | None" = None, **options: Any) -> "Axes":
        """The median, band and periodogram."""
        raise NotImplementedError

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write to exactly `path`, atomically; `jpsd.load` reads it back."""
        storage.write(path, [self._record], batch=False, overwrite=overwrite)

    @cached_property
    def _median(self) -> np.ndarray:
        return spectra.quantiles(self._record, [0.5])[0]

    @property
    def _range(self) -> np.ndarray:
        return np.multiply(self._record.periodogram.domain, per_radian(self.fs))

    def _radians(self, name: str, freq: ArrayLike) -> np.ndarray:
        values, (lo, hi) = np.atleast_1d(np.asarray(freq, dtype=float)), self._range
        if values.ndim != 1:
            raise ValueError(f"{name} must be 1-D, not of shape {values.shape}.")
        inside = (values >= lo * (1 - 1e-7)) & (values <= hi * (1 + 1e-7))
        if not inside.all():
            raise ValueError(
                f"{name} holds {values[inside.argmin()]:g}, outside the fitted range from {lo:g} "
                f"to {hi:g}. jpsd does not extrapolate: stay inside, or fit a wider range."
            )
        return np.clip(values / per_radian(self.fs), *self._record.periodogram.domain)

    def _interval(self, lo: float | None, hi: float | None) -> tuple[float, float]:
        lo = self.freq[0] if lo is None else checks.number("lo", lo)
        hi = self.freq[-1] if hi is None else checks.number("hi", hi)
        start, stop = self._radians("lo..hi", [lo, hi])
        if start >= stop:
            raise ValueError(f"lo ({lo:g}) must be below hi ({hi:g}).")
        return start, stop
