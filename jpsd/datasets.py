"""Real series that come with jpsd."""

from jpsd._src.data.sunspots import sunspots

__all__ = ["sunspots"]
