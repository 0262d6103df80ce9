"""Draws in ArviZ's container."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def to_arviz(result: Any, freq: ArrayLike | None, series: Sequence[Any] | None = None) -> Any:
    """A posterior's or a batch's `params`, and its spectra at `freq`; `series` labels a batch's."""
    variables: Mapping[str, np.ndarray] = dict(result.params)
    coords: dict[str, Any] = {}
    if freq is not None:
        variables = {**variables, "psd": result.draws(freq)}
        coords["freq"] = np.atleast_1d(np.asarray(freq, dtype=float))
    if series is not None:
        variables = {name: np.moveaxis(x, 0, 2) for name, x in variables.items()}
        coords["series"] = list(series)
    variables = {name: x for name, x in variables.items() if x.size}
    leading = [] if series is None else ["series"]
    dims = {
        name: [*leading, "freq" if name == "psd" else f"{name}_index"][: x.ndim - 2]
        for name, x in variables.items()
    }
    return _container(variables, coords, dims, result.units)


def cross_to_arviz(post: Any, freq: np.ndarray) -> Any:
    """Each channel's spectrum, and each pair's coherence and phase, at `freq`."""
    matrices, labels = post.draws(freq), post._labels
    psd, (i, j) = np.diagonal(matrices, 0, 3, 4).real, np.triu_indices(len(labels), 1)
    coherency = matrices[..., i, j] / np.sqrt(psd[..., i]) / np.sqrt(psd[..., j])
    variables = {"psd": psd, "coherence": np.abs(coherency) ** 2, "phase": np.angle(coherency)}
    pairs = [f"{labels[first]}, {labels[second]}" for first, second in zip(i, j, strict=True)]
    dims = {name: ["freq", "channel" if name == "psd" else "pair"] for name in variables}
    return _container(variables, {"freq": freq, "channel": labels, "pair": pairs}, dims, post.units)


def _container(variables: Any, coords: Any, dims: Any, units: str) -> Any:
    try:
        import arviz
    except ModuleNotFoundError as error:
        raise ImportError("to_arviz needs ArviZ. Install it with: pip install arviz") from error
    if arviz.__version__.startswith("0."):
        data = arviz.from_dict(posterior=variables, coords=coords, dims=dims)
    else:
        data = arviz.from_dict({"posterior": variables}, coords=coords, dims=dims)
    data.posterior.attrs.update(inference_library="jpsd", units=units)
    return data
