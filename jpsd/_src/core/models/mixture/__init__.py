"""The paper's model: its options and set-up, its likelihood, and its spectra."""

from jpsd._src.core.models.mixture.model import Mixture

__all__ = ["Mixture"]
