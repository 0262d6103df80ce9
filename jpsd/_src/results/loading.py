"""From a saved file to the kind of result that was saved."""

import os

from jpsd._src.results import storage
from jpsd._src.results.batch import PosteriorBatch
from jpsd._src.results.posterior import Posterior
from jpsd._src.results.spectrogram import Spectrogram


def load(path: str | os.PathLike[str]) -> Posterior | PosteriorBatch:
    """Read what `save` wrote: a `Posterior`, a `PosteriorBatch` or a `Spectrogram`.

    Raises:
        ValueError: if the file is damaged, not jpsd's, or from a newer release.
    """
    records, batch, times = storage.read(path)
    if times is not None:
        return Spectrogram(records, times)
    return PosteriorBatch(records) if batch else PosteriorBatch(records)[0]
