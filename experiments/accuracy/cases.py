"""Known spectra, as functions of λ in radians a sample."""

from functools import partial

import numpy as np

from jpsd.simulate import arma_psd


def bell(lam, centre, width):
    return np.exp(-(((lam - centre) / width) ** 2) / 2)


def resonance(lam, centre, damping):
    return 1 / ((1 - (lam / centre) ** 2) ** 2 + (2 * damping * lam / centre) ** 2)


STANDARD = {
    "white": arma_psd,
    "ar1": partial(arma_psd, ar=[0.9]),
    "ar4": partial(arma_psd, ar=[0.9, -0.9, 0.9, -0.9]),
    "ma4": partial(arma_psd, ma=[-0.3, -0.6, -0.3, 0.6]),
    "deep": partial(arma_psd, ar=[2.7607, -3.8106, 2.6535, -0.9238]),
    "matern": lambda lam: 1 / (1 + (lam / 0.2) ** 2) ** 2 + 1e-4,
    "bumps": lambda lam: 0.1 + 3 * bell(lam, 1, 0.08) + bell(lam, 2.2, 0.25),
    "eeg": lambda lam: 10 ** (0.8 * bell(lam, 0.5, 0.06)) / (0.02 + lam**1.5),
}

# The constants of `LogSpline` were tuned on these, on the eight above and on others like them.
FURTHER = {
    "modes": lambda lam: 0.3 + 0.02 * resonance(lam, 0.9, 0.02) + 0.01 * resonance(lam, 1.2, 0.02),
    "doublet": lambda lam: (1 + 9 * bell(lam, 1.3, 0.05) + 6 * bell(lam, 1.55, 0.05)) / (0.3 + lam),
    "flicker": lambda lam: 0.2 + 1 / (lam + 0.001) ** 1.4,
    "swell": lambda lam: 0.01 + np.exp(-1.25 * (0.6 / (lam + 1e-3)) ** 4) / (lam + 1e-3) ** 5,
    "arma": partial(arma_psd, ar=[1.2, -0.7], ma=[0.5, 0.6]),
    "seasonal": partial(arma_psd, ar=[0.0] * 11 + [0.6]),
    "rotor": lambda lam: 0.2 + sum(0.03 / k * resonance(lam, 0.7 * k, 0.05 / k) for k in (1, 2, 3)),
    "notch": lambda lam: (1.02 - bell(lam, 1.8, 0.15)) / (1 + lam**2),
    "kinked": lambda lam: np.minimum((lam + 0.02) ** -0.5, 0.8 * (lam + 0.02) ** -3),
    "ar3": partial(arma_psd, ar=[-0.6, 0.3, 0.5]),
    "echo": partial(arma_psd, ar=[0.4], ma=[0, 0, 0, 0, 0.6]),
    "quarterly": partial(arma_psd, ar=[0.3, 0, 0, 0.7, -0.21]),
    "cycle": partial(arma_psd, ar=[0.8, -0.4]),
    "ar6": partial(arma_psd, ar=[0.5, -0.6, 0.2, -0.4, 0.1, -0.35]),
    "blue": partial(arma_psd, ar=[-0.4], ma=[-0.7]),
    "shelf": lambda lam: 0.1 + 1 / (1 + (lam / 1.1) ** 8),
    "alpha": lambda lam: (1 + 5 * bell(lam, 0.7, 0.1) + 1.5 * bell(lam, 1.5, 0.2)) / (0.1 + lam),
    "ringing": lambda lam: 0.5 + 0.1 * resonance(lam, 2.0, 0.04),
}

# None of these had a say in the constants.
HELD_OUT = {
    "ar5": partial(arma_psd, ar=[0.7, -0.5, 0.45, -0.3, 0.4]),
    "weekly": partial(arma_psd, ar=[0.5, 0, 0, 0, 0, 0, 0.5, -0.25]),
    "smoothed": partial(arma_psd, ma=[0.9, 0.7, 0.4]),
    "memory": lambda lam: (2 * np.sin(lam / 2) + 1e-3) ** -0.7,
    "spindle": lambda lam: (1 + 4 * bell(lam, 0.85, 0.07)) / (0.05 + lam**2) + 0.05,
    "passband": lambda lam: 0.02 + 1 / (1 + ((lam - 1.6) / 0.5) ** 6),
    "stars": lambda lam: 0.05 + 1 / (1 + (lam / 0.3) ** 4) + 0.25 * bell(lam, 1.4, 0.2),
    "bridge": lambda lam: 0.1 + 0.2 * resonance(lam, 0.6, 0.05) + 0.05 * resonance(lam, 1.9, 0.03),
}

# Nor had these, which are of other kinds.
OTHER_KINDS = {
    "turbulence": lambda lam: np.exp(-(lam**2) / 2) / (1 + (lam / 0.15) ** 2) ** (5 / 6),
    "step": lambda lam: 1 + 5 / (1 + np.exp((lam - 1.2) / 0.02)),
    "vowel": lambda lam: np.prod([resonance(lam, x, 0.06 / x) for x in (0.5, 1.3, 2.3)], axis=0),
    "antiresonance": lambda lam: 0.01 + resonance(lam, 1.0, 0.08) / resonance(lam, 1.5, 0.06),
    "ripple": lambda lam: np.exp(0.7 * np.cos(9 * lam) * np.exp(-lam / 2) - lam),
    "tremor": lambda lam: 0.3 + 1 / (1 + (lam / 0.1) ** 2) + 2 / (1 + ((lam - 2.4) / 0.06) ** 2),
}

SPECTRA = STANDARD | FURTHER | HELD_OUT | OTHER_KINDS
