"""`LogSpline`."""

from jpsd._src.models.log_spline_curve import LogSplineCurve

__all__ = ["LogSplineCurve"]
