"""Turns the coefficients of a `LogSpline` fit into spectra."""

from dataclasses import dataclass, replace

import numpy as np

from jpsd._src.data.periodogram import Periodogram, unit_interval
from jpsd._src.models.base import Curve
from jpsd._src.models.log_spline_baseline import angle
from jpsd._src.models.log_spline_filter import Filter
from jpsd._src.models.log_spline_lines import Candidates
from jpsd._src.splines.host import design_matrix

_BLOCK = 4096  # frequencies at which the filter's basis is held at once
_LINE_WIDTH = 0.45  # standard deviation in bins: about the least whose sum over bins is its area
# The least power, over the fit's, that is not put down to chance: at a peak that stands out from
# its flanks, and at a resonance of the filter that does not.
_PEAK_EXCESS = 1.7
_RESONANCE_EXCESS = 5.0
_LINE_REACH = 3.0  # bins on either side over which `Periodogram.guard` spreads a line


@dataclass(frozen=True, eq=False)
class LogSplineCurve(Curve):
    """s = template / |A|² · exp(spline + change of the filter − a constant) · (1 + lines)."""

    kind = "log_spline"
    follows_lines = True
    knots: np.ndarray
    degree: int
    centre: np.ndarray  # the constant is v times this
    reflection: np.ndarray  # (p,)
    poles: np.ndarray  # (2, p) real and imaginary parts
    band: np.ndarray  # the λ at which the filter's θ is 0 and π
    template: np.ndarray  # (2, F) λ and the log of the template; empty without one
    lines: np.ndarray  # (3, L) centre, standard deviation and height of Gaussian bells in λ

    @property
    def num_coefficients(self) -> int:
        return len(self.centre)

    def log_shape(self, v: np.ndarray, lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
        parts = self.params(v)
        splines = design_matrix(unit_interval(lam, domain), self.knots, self.degree)
        # The B-splines sum to 1, so they can carry the constant.
        total = splines @ (np.pad(parts["v"].T, ((0, 1), (0, 0))) - v @ self.centre)
        if self.template.size:
            total += np.interp(lam, *self.template)[:, None]
        if self.lines.size:
            total += np.log(self.line_gain(lam))[:, None]
        if self.reflection.size:
            resolved = Filter(self.reflection[None], self.poles[:1] + 1j * self.poles[1:])
            for start in range(0, len(lam), _BLOCK):
                theta = angle(lam[start : start + _BLOCK], (self.band[0], self.band[1]))
                change = resolved.tangents(theta)[0].T @ parts["filter"].T
                total[start : start + _BLOCK] += change + resolved.log_spectrum(theta).T
        return total

    def params(self, v: np.ndarray) -> dict[str, np.ndarray]:
        free = len(self.centre) - len(self.reflection)
        return {"v": v[..., :free], "filter": v[..., free:]}

    def line_gain(self, lam: np.ndarray) -> np.ndarray:
        """1 + lines."""
        gain = np.ones(len(lam))
        for centre, width, height in self.lines.T:
            gain += height * _bell(lam, centre, width)
        return gain

    def with_lines(
        self, candidates: Candidates, v: np.ndarray, log_level: float, grid: Periodogram
    ) -> "LogSplineCurve":
        """This curve with the power of sinusoids put back.

        The spline shaves a line, and a filter cancels one that is sharper than a bin, so that the
        likelihood never sees it. Each gets a bell that holds what the fit (`v`, `log_level`) lacks
        of the periodogram around it.
        """
        spacing, kept = 2 * np.pi / grid.n, grid.weight > 0
        centres, is_peak = candidates
        if not len(centres):
            return self
        lam, width = grid.lam, _LINE_WIDTH * spacing
        near = np.zeros(len(lam), bool)
        for centre in centres:
            near |= np.abs(lam - centre) <= _LINE_REACH * spacing
        lam, power, guard = (x[near & kept] for x in (lam, grid.power, grid.guard))
        fitted = np.exp(self.log_shape(v[None], lam, grid.domain)[:, 0] + log_level)
        shares = _bell(lam, centres[:, None], spacing)
        plain, tapered, held = (shares / shares.sum(axis=0) @ x for x in (power, guard, fitted))
        lacking = np.where(
            is_peak,
            (plain - held) * (np.minimum(plain, tapered) > _PEAK_EXCESS * held),
            (tapered - held) * (tapered > _RESONANCE_EXCESS * held),
        )
        heights = lacking / (_bell(lam, centres[:, None], width) @ fitted)
        lines = np.stack([centres, np.full_like(centres, width), heights])
        return replace(self, lines=lines[:, heights > 0])


def _bell(lam: np.ndarray, centre: np.ndarray | float, width: float) -> np.ndarray:
    return np.exp(-(((lam - centre) / width) ** 2) / 2)
