"""A P-spline on the log spectrum, on top of an autoregressive filter."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import jax
import numpy as np

from jpsd._src.core import checks
from jpsd._src.core.models.spline_model import SplineModel
from jpsd._src.data.periodogram import Periodogram
from jpsd._src.data.series import Series
from jpsd._src.models.host import HostJob, Setup
from jpsd._src.models.log_spline_arrays import build
from jpsd._src.models.log_spline_baseline import Baseline, Whitened, prewhiten, refit
from jpsd._src.models.log_spline_choice import Option, choose
from jpsd._src.models.log_spline_curve import LogSplineCurve
from jpsd._src.models.log_spline_design import Spline, design
from jpsd._src.models.log_spline_laplace import laplace
from jpsd._src.models.log_spline_lines import find_lines, restore_lines
from jpsd._src.models.pooling import MAX_BINS

MAX_ORDER = 1024
_DEFAULT_BASIS = 384
_DEFAULT_ORDER = 256
_SEASON = 25  # lags that even a short series is searched over: a day of hours, and one more


@dataclass(frozen=True, kw_only=True)
class LogSpline(SplineModel):
    """A P-spline on the log spectrum, on top of an autoregressive filter.

        log f(λ) = log τ + log b(λ) + Σ_k v_k B_k(λ) + Σ_j γ_j ψ_j(λ)

    The baseline b is the spectrum of Burg's filter, and the ψ_j are the ways in which it changes
    with the filter's coefficients. Where the data favour it, b is flat instead; where they
    leave doubt, a further term hedges between the two. Differences of the v_k are normal with
    precision φ, and φ^(−1/2) is half-Cauchy. The filter also takes the leakage out of the
    periodogram. In `Posterior.params`, γ is "filter".

    Args:
        num_basis: K. By default min(n/4, 6 n^(3/8), 384), with n scaled down to the fitted
            range.
        degree: of the B-splines.
        knots: "auto", which puts them where the spectrum is rough; "equidistant"; or internal
            knots from 0 to 1 over the fitted range, which then set K.
        penalty_order: of the differences, 1 or 2.
        prewhiten: the order of the filter, 0 for none, or "auto" to choose its lags by BIC, up
            to √n or, if that is more, min(n/8, 25); 256 at most.
        template: a known spectrum to serve as b: a function from an array of frequencies, in the
            units of `freq`, to positive densities. Its level does not matter. The filter then only
            removes leakage.

    Example:
        >>> import jpsd
        >>> jpsd.LogSpline(knots=[0, 0.1, 0.2, 0.5, 1], prewhiten=0).num_basis
        7
    """

    num_basis: int | None = None
    degree: int = 3
    knots: Any = "auto"
    penalty_order: int = 1
    prewhiten: int | str = "auto"
    template: Callable[[np.ndarray], Any] | None = None

    def __post_init__(self) -> None:
        self._settle_spline(("auto", "equidistant"))
        if not isinstance(self.prewhiten, str):
            lags = checks.integer("prewhiten", self.prewhiten, least=0, most=MAX_ORDER)
            checks.settle(self, prewhiten=lags)
        elif self.prewhiten != "auto":
            raise ValueError(f'prewhiten must be "auto" or an order, not {self.prewhiten!r}.')
        if self.template is not None and not callable(self.template):
            raise TypeError(
                f"template must be a function of freq, not a {type(self.template).__name__}. "
                "For a table, pass `lambda freq: np.interp(freq, known_freq, known_psd)`."
            )

    def _count(self, length: int) -> int:
        default = min(length // 4, round(6 * length**0.375), _DEFAULT_BASIS)
        return self.num_basis or max(default, self._fewest)

    def _order(self, length: int) -> int:
        """The highest order of a filter for a series of this length."""
        if isinstance(self.prewhiten, str):
            return min(max(math.isqrt(length), min(length // 8, _SEASON)), _DEFAULT_ORDER)
        return min(self.prewhiten, length // 4)

    job = HostJob

    def prepare(self, data: Any) -> Any:
        if not hasattr(data, "problem"):
            raise ValueError("LogSpline is set up on the host. Use fit or fit_batch.")
        return data

    def observe(self, setup: Any, data: Any) -> Any:
        return self.prepare(data)

    def params(self, v: Any, n: int, count: int) -> Any:
        return {"v": v}

    def check(self, n: int) -> None:
        super().check(n)
        if self.prewhiten not in ("auto", self._order(n)):
            raise ValueError(
                f"has {n} values, too few for a filter of order {self.prewhiten}. "
                f"Lower prewhiten to {self._order(n)} or less."
            )

    def _log_template(self, grid: Periodogram) -> np.ndarray:
        """(F,) for the standardised series; zero without a template."""
        freq = grid.freq
        if self.template is None:
            return np.zeros_like(freq)
        values = np.asarray(self.template(freq.copy()))
        if values.shape not in ((), freq.shape) or values.dtype.kind not in "fiu":
            raise ValueError(
                f"has {len(freq)} frequencies, for which template gave {values.dtype} values of "
                f"shape {values.shape}. It must return one real density for each."
            )
        values = np.broadcast_to(values.astype(float), freq.shape)
        valid, kept = np.isfinite(values) & (values > 0), grid.weight > 0
        if not valid[kept].all():
            first = np.argmax(kept & ~valid)
            raise ValueError(
                f"is fitted at frequency {freq[first]:g}, where template is {values[first]:g}. It "
                "must be positive and finite: mend it, or use fmin, fmax or exclude."
            )
        return np.interp(freq, freq[valid], np.log(values[valid])) - np.log(grid.density_unit)

    def size(self, capacity: int) -> tuple[int, int]:
        length = 2 * capacity + 2
        count = self._count(length) - 1
        if self.template is None:
            count += self._order(length) + (self.prewhiten == "auto")  # the last is the hedge's
        count = -(-count // 8) * 8
        return count, min(capacity, max(MAX_BINS, 4 * count))

    def prepare_on_host(self, chunk: Sequence[Series], capacity: int) -> Setup:
        groups = defaultdict(list)
        for row, series in enumerate(chunk):
            groups[series.periodogram.n, series.periodogram.fs].append(row)
        setups = [self._prepare([chunk[row] for row in rows], capacity) for rows in groups.values()]
        return _pick(setups, np.argsort(np.concatenate(list(groups.values()))))

    def _prepare(self, alike: Sequence[Series], capacity: int) -> Setup:
        """For series with the same bins: each on the baseline that suits it best."""
        grid, (size, num_bins) = alike[0].periodogram, self.size(capacity)
        length, rows = min(grid.n, 2 * len(grid.power) + 2), np.arange(len(alike))
        data = prewhiten(alike, self._order(grid.n), self.prewhiten == "auto")
        options = []
        for baseline in self._baselines(data, alike, length):
            regression = design(data, baseline, grid, self._spline(length), num_bins)
            jacobian = -data.share * (baseline.log_values @ grid.weight)
            options.append(Option(baseline, regression, laplace(regression), jacobian))
        best, shares = choose(options, length)

        curves, evidence, amendments = [], list(np.exp(data.log_power)), []
        for row, series in enumerate(alike):
            option, gram = options[best[row]], series.periodogram
            curve = self._curve(option, grid, row)
            if shares[row]:
                other = options[1 - best[row]]
                rival = self._curve(other, grid, row)
                gap = _at_mode(rival, other, grid, row) - _at_mode(curve, option, grid, row)
                curve = curve.hedged(grid.lam, gap, shares[row])
            candidates = find_lines(gram, option.baseline.log_values[row], data.lines[row])
            curves.append(curve)
            amendments.append(partial(restore_lines, curve, evidence[row], candidates, gram))
        arrays = [build(x.design, x.pilot, curves, size, num_bins) for x in options]
        chosen = jax.tree.map(lambda *x: np.stack(x)[best, rows], *arrays)
        return Setup._make((*chosen, curves, evidence, amendments))

    def _baselines(self, data: Whitened, alike: Sequence[Series], length: int) -> list[Baseline]:
        grid, auto = alike[0].periodogram, self.prewhiten == "auto"
        fixed = Baseline.fixed(np.stack([self._log_template(one.periodogram) for one in alike]))
        if self.template is not None or self.prewhiten == 0:
            return [fixed]
        filtered = data.baseline
        if np.count_nonzero(grid.weight) < (grid.n - 1) // 2:
            filtered = refit(data.log_power, grid, self._order(length), auto)
        return [fixed, filtered] if auto else [filtered]

    def _spline(self, length: int) -> Spline:
        count, knots = self._count(length), None
        if self.knots == "equidistant":
            knots = np.linspace(0, 1, count - self.degree + 1)
        elif self.knots != "auto":
            knots = np.array(self.knots)
        return Spline(count, self.degree, self.penalty_order, knots)

    def _curve(self, option: Option, grid: Periodogram, row: int) -> LogSplineCurve:
        baseline, regression = option.baseline, option.design
        reflection, poles = (x[row, baseline.filter.used[row]] for x in baseline.filter)
        template = [grid.lam, baseline.log_values[row]] if self.template is not None else [[], []]
        return LogSplineCurve(
            knots=regression.knots[row].copy(),
            degree=self.degree,
            centre=regression.centre[row][regression.used[row]],
            reflection=reflection,
            poles=np.stack([poles.real, poles.imag]),
            band=np.array(baseline.band),
            template=np.array(template),
            lines=np.empty((3, 0)),
        )


def _at_mode(curve: LogSplineCurve, option: Option, grid: Periodogram, row: int) -> np.ndarray:
    """(F,) log f."""
    v = option.pilot.v[row, option.design.used[row]]
    return curve.log_shape(v[None], grid.lam, grid.domain)[:, 0] + option.pilot.log_level[row]


def _pick(setups: Sequence[Setup], places: np.ndarray) -> Setup:
    """The series at `places`, counted through all the set-ups."""
    arrays = jax.tree.map(lambda *x: np.concatenate(x)[places], *(setup[:4] for setup in setups))
    joined = (list(chain(*lists)) for lists in zip(*(x[4:] for x in setups), strict=True))
    return Setup._make((*arrays, *([items[i] for i in places] for items in joined)))
