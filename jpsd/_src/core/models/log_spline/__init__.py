"""A P-spline on the log spectrum, on top of an autoregressive filter. See docs/log-spline.md."""

from jpsd._src.core.models.log_spline.model import LogSpline

__all__ = ["LogSpline"]
