"""The spectral matrix of several channels: a filter, and one complex regression a channel.

`model` puts the parts together: `transforms` and `autoregression` give the data, `features` and
`prior` the splines, `pilot` and `frame` a first fit, and `density` and `kernel` sample.
"""

from jpsd._src.core.models.cross.model import Cross, sizes
from jpsd._src.core.models.cross.transforms import CrossData

__all__ = ["Cross", "CrossData", "sizes"]
