"""Figures of a spectral matrix. This module imports Matplotlib."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from jpsd._src.core.summaries.bands import check_band
from jpsd._src.results.cross import quantities
from jpsd._src.results.units import units_of
from jpsd._src.views import plots
from jpsd._src.views.protocols import One

MOST_CHANNELS = 16
_COLOURS = {"psd": "#333333", "coherence": "#0b62a4", "phase": "#c4500a"}
_FADED = 0.22


def matrix_size(count: int) -> tuple[float, float]:
    """In inches, for that many channels."""
    width = max(7.0, 1.45 * count + 1)
    return width, 0.72 * width + 0.3


def matrix(
    post: One, chosen: list[int], level: float, kind: str, log_freq: bool, figure: Any
) -> np.ndarray:
    """See `CrossPosterior.plot`."""
    level, size, units = check_band(level, kind, "log"), len(chosen), units_of(post._record)
    if not 2 <= size <= MOST_CHANNELS:
        raise ValueError(
            f"A figure shows 2 to {MOST_CHANNELS} channels, not {size}. Choose them with channels=."
        )
    if figure is None:
        import matplotlib.pyplot as plt  # only here: it looks for a display

        figure = plt.figure(figsize=matrix_size(size), layout="constrained")
    axes, labels = figure.subplots(size, size, sharex=True), post._labels
    for (row, column), ax in np.ndenumerate(axes):
        i, j = chosen[row], chosen[column]
        what = "psd" if i == j else "coherence" if row > column else "phase"
        curve = post.psd(i) if i == j else getattr(post, what)(i, j)
        _draw(ax, curve, curve.band(level, kind), _COLOURS[what], None, None)
        ax.tick_params(labelsize="x-small", length=2.5, pad=2)
        ax.tick_params(which="minor", length=0, labelleft=False)
        if i != j:
            outer = column == size - 1
            ax.tick_params(left=not outer, right=outer, labelleft=column == 0, labelright=outer)
        if row == 0:
            ax.set_title(plots.short(labels[j]), fontsize="medium", **plots.PLAIN)
        if column == 0:
            ax.set_ylabel(plots.short(labels[i]), fontsize="medium", **plots.PLAIN)
    axes[0, 0].set_xscale("log" if log_freq else "linear")
    axes[0, 0].set_xlim(post.freq[0], post.freq[-1])
    figure.align_ylabels()
    figure.supxlabel(units.frequency_axis, fontsize="medium")
    own = {post._channels[k].value_unit for k in chosen}
    density = units_of(post._record, own.pop() if len(own) == 1 else "").density_axis
    names = [density, "Coherence", "Phase, column less row"]
    handles: list[Any] = [Line2D([], [], c=colour) for colour in _COLOURS.values()]
    handles += [Line2D([], [], c=_COLOURS["phase"], alpha=_FADED), Patch(fc="0.5", alpha=0.35)]
    names += ["Not significant at 95%", plots.name_band(level, kind)]
    title = None if post.converged else "The chains have not converged"
    options = {
        "fontsize": "small",
        "frameon": False,
        "ncols": 3,
        "handlelength": 1.5,
        "title": title,
    }
    figure.legend(handles, names, loc="outside upper center", **options)
    return axes


def estimate(
    curve: Any, ax: Axes | None, level: float, kind: str, log_freq: bool, label: str | None
) -> Axes:
    """See `Estimate.plot`."""
    band, post, quantity = curve.band(level, kind), curve._post, curve._quantity
    units = units_of(post._record, post._channels[curve._pair[0]].value_unit)
    ax = plots.axes_for(ax)
    name = "Posterior median" if label is None else plots.short(str(label))
    name += "" if post.converged else " (not converged)"
    _draw(ax, curve, band, None, name, plots.name_band(level, kind) if label is None else None)
    ylabel = quantity.name + " (rad)" * (quantity is quantities.PHASE)
    ylabel = units.density_axis if quantity is quantities.PSD else ylabel
    ax.set(xlabel=units.frequency_axis, ylabel=ylabel, xmargin=0)
    if log_freq:
        ax.set_xscale("log")
    if label is None and not ax.get_title():
        ax.set_title(plots.short(curve._title), **plots.PLAIN)
    plots.add_legend(ax)
    return ax


def _draw(
    ax: Axes, curve: Any, band: tuple, colour: Any, name: str | None, band_name: str | None
) -> None:
    post, median = curve._post, curve.median
    kept = plots.outline(median)
    freq, median, lower, upper = (x[kept] for x in (curve.freq, median, *band))
    colour = ax.plot([], [], lw=1.1, c=colour, label=name)[0].get_color()
    fill = {"color": colour, "lw": 0}
    if curve._quantity is quantities.PHASE:
        places, line = _laps(median)
        freq, sure = freq[places], post.significant(*curve._pair)[kept][places]
        low, high = (line + (edge - median)[places] for edge in (lower, upper))
        for alpha, shown, legend in ((_FADED, np.ones_like(sure), None), (1, sure, band_name)):
            ax.plot(freq, np.where(shown, line, np.nan), lw=1.1, c=colour, alpha=alpha)
            ax.fill_between(freq, low, high, where=shown, alpha=0.27 * alpha, label=legend, **fill)
        ax.set_yticks([-np.pi, 0, np.pi], ["−π", "0", "π"])
        ax.set_ylim(-np.pi, np.pi)
    else:
        ax.plot(freq, median, lw=1.1, c=colour)
        ax.fill_between(freq, lower, upper, alpha=0.3, label=band_name, **fill)
        if curve._quantity in (quantities.PSD, quantities.GAIN):
            ax.set_yscale("log")
        else:
            ax.set(ylim=(0, 1), yticks=[0, 0.5, 1])
    for low, high in plots.excluded(post):
        ax.axvspan(low, high, fc="0.95", ec="0.75", hatch="///", lw=0, zorder=0)


def _laps(phase: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Positions and values of a line that leaves at ±π and enters at the other edge.

    Each stretch between jumps is drawn a turn above and below as well, for the sake of its band.
    """
    jumps, smooth = np.flatnonzero(np.abs(np.diff(phase)) > np.pi) + 1, np.unwrap(phase)
    places: list[Any] = []
    values: list[Any] = []
    for start, stop in zip([0, *jumps], [*jumps, len(phase) - 1], strict=True):
        for turn in (-2 * np.pi, 0, 2 * np.pi):
            places += [np.arange(start, stop + 1), [stop]]
            values += [smooth[start : stop + 1] + phase[start] - smooth[start] + turn, [np.nan]]
    return np.concatenate(places), np.concatenate(values)
