"""The paper's rivals: mixtures whose weights come from a Dirichlet process.

`measure` holds the random measures and their moves, `densities` what they mix, `kernel` the sweep.
"""

from jpsd._src.core.models.dirichlet.model import BernsteinDP, BSplineDP

__all__ = ["BSplineDP", "BernsteinDP"]
