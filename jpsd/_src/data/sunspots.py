"""The annual sunspot numbers."""

from importlib.resources import files

import numpy as np


def sunspots() -> np.ndarray:
    """The 288 annual mean sunspot numbers of 1700 to 1987 (NOAA NGDC; public domain).

    The paper fits their square root.

    Example:
        >>> import jpsd
        >>> jpsd.datasets.sunspots()[:3].tolist()
        [5.0, 11.0, 16.0]
    """
    table = files("jpsd._src.data").joinpath("sunspots.txt").read_text(encoding="ascii")
    return np.loadtxt(table.splitlines()).ravel()
