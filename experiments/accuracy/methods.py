"""The classical estimates that the comparisons set beside jpsd's.

Each takes one series and gives the two-sided f(λ) at its Fourier frequencies l = 1..ν.
"""

import numpy as np
from mne.time_frequency import psd_array_multitaper
from scipy import signal
from statsmodels.tsa.stattools import levinson_durbin_pacf, pacf_burg

from jpsd.simulate import arma_psd


def fourier_frequencies(n):
    return 2 * np.pi * np.arange(1, (n + 1) // 2) / n


def segment_lengths(n):
    """The powers of two that Welch's method may use."""
    return [2**k for k in range(3, n.bit_length())]


def welch(x, length):
    """SciPy's defaults: Hann segments that overlap by half."""
    lam, one_sided = signal.welch(x, fs=2 * np.pi, nperseg=length)
    return np.interp(fourier_frequencies(len(x)), lam, one_sided / 2)


def multitaper(x):
    """MNE's estimate with a time-bandwidth product of 4 and adaptive weights."""
    one_sided, _ = psd_array_multitaper(
        x / x.std(), 2 * np.pi, adaptive=True, normalization="full", verbose="error"
    )
    return one_sided[1 : (len(x) + 1) // 2] / 2 * x.var()


def burg(x, most=30):
    """statsmodels' estimate at the order up to `most` with the lowest AIC."""
    pacf, _ = pacf_burg(x / x.std(), most)
    variances = x.var() * np.cumprod(np.append(1, 1 - pacf[1:] ** 2))
    order = np.argmin(len(x) * np.log(variances) + 2 * np.arange(most + 1))
    ar = levinson_durbin_pacf(pacf[: order + 1])[0] if order else ()
    return variances[order] * arma_psd(fourier_frequencies(len(x)), ar)
