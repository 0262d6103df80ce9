"""Turns the coefficients of a `LogSpline` fit into spectra."""

from dataclasses import dataclass, field, replace

import numpy as np

from jpsd._src.core.fourier.periodogram import unit_interval
from jpsd._src.models.log_spline_baseline import angle
from jpsd._src.models.log_spline_filter import Filter
from jpsd._src.results.curves.base import Curve
from jpsd._src.results.curves.splines import design_matrix

_BLOCK = 4096  # frequencies at which the filter's basis is held at once
_MOST_GAP = 1.5  # in log f; at a line two fits can differ by any amount


@dataclass(frozen=True, eq=False)
class LogSplineCurve(Curve):
    """s = template / |A|² · exp(spline + the filter's change + hedge − constant) · (1 + lines)."""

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
    # (3, F) λ, and the mean and scale of a term mean + η · scale; η is then the last coefficient
    hedge: np.ndarray = field(default_factory=lambda: np.empty((3, 0)))

    @classmethod
    def from_device(cls, curve: "LogSplineCurve", periodogram: object) -> "LogSplineCurve":
        return curve

    @property
    def num_coefficients(self) -> int:
        return len(self.centre) + (self.hedge.size > 0)

    def log_shape(self, v: np.ndarray, lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
        parts = self.params(v)
        splines = design_matrix(unit_interval(lam, domain), self.knots, self.degree)
        # The B-splines sum to 1, so they can carry the constant.
        constant = v[:, : len(self.centre)] @ self.centre
        total = splines @ (np.pad(parts["v"].T, ((0, 1), (0, 0))) - constant)
        if self.hedge.size:
            total += self.hedge_at(lam).T @ np.vstack([np.ones(len(v)), v[:, -1]])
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
        return {"v": v[..., :free], "filter": v[..., free : len(self.centre)]}

    def hedged(self, lam: np.ndarray, gap: np.ndarray, share: float) -> "LogSplineCurve":
        """This curve with the mean and variance that log f gains if it moves by `gap`, the way to
        another fit, with probability `share`."""
        moments = np.outer([share, np.sqrt(share * (1 - share))], gap.clip(-_MOST_GAP, _MOST_GAP))
        return replace(self, hedge=np.vstack([lam, moments]))

    def hedge_at(self, lam: np.ndarray) -> np.ndarray:
        """(2, len(lam)) the hedge's mean and scale."""
        return np.array([np.interp(lam, self.hedge[0], row) for row in self.hedge[1:]])

    def line_gain(self, lam: np.ndarray) -> np.ndarray:
        """1 + lines."""
        gain = np.ones(len(lam))
        for centre, width, height in self.lines.T:
            gain += height * bell(lam, centre, width)
        return gain


def bell(lam: np.ndarray, centre: np.ndarray | float, width: np.ndarray | float) -> np.ndarray:
    """A Gaussian bell of height 1."""
    return np.exp(-(((lam - centre) / width) ** 2) / 2)
