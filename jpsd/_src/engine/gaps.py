"""The host's part of `missing="sample"`: NaN into a chunk's data, and fills into its records."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from jpsd._src.core.fourier.periodogram import Data, detrended, ordinates
from jpsd._src.core.gaps.kernel import Completion
from jpsd._src.core.gaps.model import Gapped, circle_size
from jpsd._src.core.method import Method
from jpsd._src.data.gaps import Filled
from jpsd._src.data.periodogram import guard_window
from jpsd._src.data.series import Series
from jpsd._src.engine.programs import Outcome
from jpsd._src.results.record import Record

_MOST_SHORTFALL = 0.02


def unknowns(series: Series, values: int) -> int:
    """How many places of its circle are unknown, if a series with gaps is padded to `values`."""
    assert series.gaps is not None
    return circle_size(values) - len(series.values) + len(series.gaps.steps)


def opened(method: Method, data: Data, chunk: Sequence[Series], room: int) -> Method:
    """Put the gaps back into `data.y`, and give the method that samples them."""
    for row, series in zip(data.y, chunk, strict=True):
        assert series.gaps is not None
        row[series.gaps.steps] = np.nan
    size = data.y.shape[1]
    complete = Completion(series.gaps.detrend, unpadded=bool((data.n == size).all()))  # type: ignore[union-attr]
    return method._replace(model=Gapped(method.model, complete, circle_size(size), room))


def recorded(record: Callable[[Series, Outcome], Record], series: Series, got: Outcome) -> Record:
    """What `record` makes of the series as one draw completes it, with the fills."""
    gaps, gram, fills = series.gaps, series.periodogram, got.extras
    assert gaps is not None
    order = np.argsort(fills.places)[: len(gaps.steps)]
    mean, sd, draws = (x[..., order].astype(float) for x in (fills.mean, fills.sd, fills.draws))
    if np.isfinite(draws[0]).all():
        values = series.values.copy()
        values[gaps.steps] = draws[0]
        values = detrended(values, gaps.detrend)
        power, guard = (
            ordinates(values, x, gram.bins) for x in (series.window, guard_window(gram.n))
        )
        series = replace(series, values=values, periodogram=replace(gram, power=power, guard=guard))
    setup = got.setup._replace(evidence=fills.evidence)
    result = record(series, got._replace(setup=setup, extras=fills.extras))

    own, scores = gaps.positions >= 0, ((draws - mean) / np.where(sd > 0, sd, 1)).astype(np.float32)
    mean, sd = gaps.level + gram.scale * mean, gram.scale * sd
    filled = Filled(gaps.positions[own], mean[own], sd[own], scores[:, own])
    doubt = (
        "The draws of the missing values are inexact, as the spectrum has more sharp detail than "
        "their solver follows. If the gaps are few and long, pass Segments(x) instead."
    )
    doubts = (doubt,) * bool(fills.shortfall > _MOST_SHORTFALL)
    return replace(result, filled=filled, warnings=result.warnings + doubts)
