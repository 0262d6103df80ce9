"""The periodogram of one series, with the units that take it back to the user's."""

from dataclasses import dataclass

import numpy as np
import scipy.fft


def ordinates(values: np.ndarray, window: np.ndarray | None, bins: slice) -> np.ndarray:
    """I_l = |Σ h_t y_t e^{−itλ_l}|² / (2π Σ h_t²) along the last axis, for the l in `bins`."""
    energy = values.shape[-1] if window is None else window @ window
    transform = scipy.fft.rfft(values if window is None else values * window)[..., bins]
    return (transform.real**2 + transform.imag**2) / (2 * np.pi * energy)


def per_radian(fs: float | None) -> float:
    """The user's frequency unit per radian a sample."""
    return 1.0 if fs is None else fs / (2 * np.pi)


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The bins from `fmin` to `fmax` of a standardised series, in the paper's units.

    Attributes:
        n: length of the series.
        first: index l of the first bin; the rest follow without gaps.
        power: (F,) the periodogram, tapered if a taper was asked for.
        guard: (F,) the periodogram under a window that barely leaks, to check `power` against.
        weight: (F,) how many independent exponential values each bin is worth: 0 where it is
            excluded, and less than 1 under a taper, which correlates neighbours.
        domain: the fitted range in radians a sample; (0, π) without `fmin` and `fmax`.
        scale: standard deviation of the user's series; where bins are left out, that of white
            noise with the mean power of the rest.
        fs: sampling rate, or None.
        num_missing: how many values were filled in.
    """

    n: int
    first: int
    power: np.ndarray
    guard: np.ndarray
    weight: np.ndarray
    domain: tuple[float, float]
    scale: float
    fs: float | None
    num_missing: int

    @property
    def bins(self) -> slice:
        """Where the bins lie in the output of `rfft`."""
        return slice(self.first, self.first + len(self.power))

    @property
    def lam(self) -> np.ndarray:
        """(F,) Fourier frequencies λ_l in radians a sample."""
        return np.arange(self.bins.start, self.bins.stop) * (2 * np.pi / self.n)

    @property
    def freq(self) -> np.ndarray:
        """(F,) Fourier frequencies in the user's unit."""
        if self.fs is None:
            return self.lam
        return np.arange(self.bins.start, self.bins.stop) * self.fs / self.n

    @property
    def density_unit(self) -> float:
        """The factor from a standardised two-sided f(λ) to the user's density."""
        return self.scale**2 * (1.0 if self.fs is None else 4 * np.pi / self.fs)


def unit_interval(lam: np.ndarray, domain: tuple[float, float]) -> np.ndarray:
    """ω in [0, 1]: where frequencies lie in the fitted range."""
    return np.clip((lam - domain[0]) / (domain[1] - domain[0]), 0.0, 1.0)
