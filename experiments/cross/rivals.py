"""The usual estimates of a spectral matrix, and the errors that all are judged by."""

import numpy as np
from scipy import signal

from experiments.cross.processes import varma

_MAX_ORDER = 10


def kl(estimate: np.ndarray, truth: np.ndarray) -> float:
    """The mean over frequency of tr(Ŝ⁻¹S) − log det(Ŝ⁻¹S) − P."""
    ratio = np.linalg.solve(estimate, truth)
    trace = np.trace(ratio, axis1=1, axis2=2).real
    return float(np.mean(trace - np.linalg.slogdet(ratio)[1]) - truth.shape[-1])


def l2(estimate: np.ndarray, truth: np.ndarray) -> float:
    """The root mean square over frequency of the error's Frobenius norm."""
    return float(np.sqrt(np.mean(np.sum(np.abs(estimate - truth) ** 2, axis=(1, 2)))))


def var_by_aic(x: np.ndarray, lam: np.ndarray) -> np.ndarray:
    """(F, P, P) the spectrum of a vector autoregression fitted by least squares to (P, n) `x`."""
    values, size = (x - x.mean(axis=1, keepdims=True)).T, len(x)

    def regress(order: int, skip: int) -> tuple[np.ndarray, np.ndarray]:
        lags = [values[skip - lag : len(values) - lag] for lag in range(order + 1)]
        past = np.hstack(lags)[:, size:]
        terms = np.linalg.lstsq(past, lags[0], rcond=None)[0]
        return terms, lags[0] - past @ terms

    def aic(order: int) -> float:
        errors = regress(order, _MAX_ORDER)[1]
        return len(errors) * np.linalg.slogdet(errors.T @ errors)[1] + 2 * order * size**2

    order = min(range(_MAX_ORDER + 1), key=aic)
    terms, errors = regress(order, order)
    covariance = errors.T @ errors / (len(errors) - order * size)
    return varma(terms.reshape(order, size, size).swapaxes(1, 2), [], covariance).matrix(lam)


def welch(x: np.ndarray, length: int) -> np.ndarray:
    """(F, P, P) Welch's estimate, on the Fourier frequencies of the whole series."""
    x, n = x - x.mean(axis=1, keepdims=True), x.shape[1]
    options = {"nperseg": length, "nfft": n, "detrend": False, "return_onesided": False}
    matrix = signal.csd(x[None], x[:, None], **options)[1]
    return matrix[..., 1 : (n + 1) // 2].transpose(2, 0, 1) / (2 * np.pi)
