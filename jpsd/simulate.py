"""Gaussian series with a known spectrum, in the paper's units: two-sided, in radians a sample."""

from jpsd._src.data.simulation import arma, arma_psd, from_psd

__all__ = ["arma", "arma_psd", "from_psd"]
