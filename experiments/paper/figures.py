"""The paper's figures: AR(1), AR(4), the sunspots and, given its file, S. Carinae."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import jpsd
from experiments import script
from experiments.paper.package_band import NUM_DRAWS, package_band
from experiments.paper.study import PROCESSES, Cell

_S_CARINAE_LENGTH = 1189
_RADIANS = "Frequency (radians a sample)"


def autoregression(process: str, seed: int) -> Figure:
    """The study's first series of length 256, with both kinds of knots and both bands."""
    figure = _figure(3.4)
    cells = [Cell(process, 256, knots, 1) for knots in ("equidistant", "quantile")]
    series, sampler = cells[0].series(1, seed)[0], jpsd.HMC(num_draws=NUM_DRAWS // 4)
    for ax, cell in zip(figure.subplots(1, 2, sharey=True), cells, strict=True):
        post = jpsd.fit(series, model=cell.model, sampler=sampler, seed=seed)
        bands = {
            "R package's band": (package_band(post, series), "0.88"),
            "90% uniform band": (post.band(0.9), "#a9c8e4"),
        }
        for label, (edges, colour) in bands.items():
            ax.fill_between(post.freq, *np.log(edges), color=colour, lw=0, label=label)
        ax.plot(post.freq, np.log(cell.truth(post.freq)), "k", lw=1.2, label="Truth")
        ax.plot(post.freq, np.log(post.median), "C0--", label="Posterior median")
        title = f"AR({process[2:]}), {cell.method} knots"
        ax.set(title=title, xlabel=_RADIANS, ylabel="log f", xlim=(0, np.pi))
        ax.label_outer()
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def sunspots(seed: int) -> Figure:
    """The square root of the annual numbers, with the paper's pointwise band and its rival."""
    post = jpsd.fit(np.sqrt(jpsd.datasets.sunspots()), seed=seed)
    # The lowest frequencies rival the solar cycle, so the search leaves out periods over 50 years.
    low, period, high = np.quantile(2 * np.pi / post.peak(lo=2 * np.pi / 50), [0.05, 0.5, 0.95])
    highest = 2 * np.pi / post.freq[post.median.argmax()]
    print(f"Sunspots: the median is highest at a period of {highest:.2f} years.")
    print(f"  The peak's period is {period:.2f} years (90%: {low:.2f} to {high:.2f}).")

    figure, cycles = _figure(3.4), post.freq / (2 * np.pi)
    ax = figure.subplots()
    _periodogram(ax, cycles, post)
    rival = jpsd.fit(np.sqrt(jpsd.datasets.sunspots()), model=jpsd.BSplineDP(), seed=seed)
    print(
        f"  Under BSplineDP: {2 * np.pi / rival.freq[rival.median.argmax()]:.2f}; {rival.status}."
    )
    ax.plot(cycles, np.log(rival.median), "C1", label="B-spline prior, median")
    ax.plot(cycles, np.log(post.median), "C0--", label="P-spline prior, median")
    edges = ax.plot(cycles, np.log(post.band(0.9, kind="pointwise")).T, "C0:")
    edges[0].set_label("90% pointwise band")
    ax.set(title="Sunspots, 1700-1987", xlabel="Frequency (cycles a year)", xlim=(0, 0.5))
    ax.legend()
    return figure


def read_s_carinae(path: Path) -> np.ndarray:
    """The magnitudes, NaN where missing."""
    values = np.genfromtxt(path, skip_header=1)
    if values.shape != (_S_CARINAE_LENGTH,):
        raise ValueError(
            f"{path} must hold a heading and then {_S_CARINAE_LENGTH} magnitudes, one a line."
        )
    return values


def s_carinae(magnitudes: np.ndarray, seed: int) -> Figure:
    """The start of the series, and its spectrum beside the curves of the paper's figure."""
    gaps = np.isnan(magnitudes)
    series = np.sqrt(np.where(gaps, np.nanmean(magnitudes), magnitudes))
    published = json.loads(Path(__file__).with_name("published_s_carinae.json").read_text("utf-8"))
    models = {
        "quantile knots": (jpsd.Mixture(), "quantile"),
        "the R package's quantile knots": (jpsd.Mixture(knots=published["knots"]), "quantile"),
        "equidistant knots": (jpsd.Mixture(knots="equidistant"), "equidistant"),
    }
    figure = _figure(6.4)
    top, bottom = figure.subplots(2, height_ratios=[1, 2.2])
    start = (series - series.mean())[:150]
    top.plot(np.arange(1, 151), start, "k.-", lw=0.8, ms=3)
    top.plot(np.flatnonzero(gaps[:150]) + 1, start[gaps[:150]], "C3o", ms=4, label="Filled in")
    top.set(title="S. Carinae", xlabel="Observation", ylabel="√magnitude, centred", xlim=(0, 151))
    top.legend(loc="lower right", bbox_to_anchor=(1, 1), frameon=False, borderaxespad=0)

    for name, (model, curve) in models.items():
        post = jpsd.fit(series, model=model, seed=seed)
        if not bottom.lines:
            _periodogram(bottom, post.freq, post)
        bottom.plot(post.freq, np.log(post.median), lw=1.3, label=f"jpsd, {name}")
        distance = np.sqrt(np.mean((np.log(post.median) - published[curve]) ** 2))
        print(
            f"S. Carinae, {name}: peak at {np.median(post.peak()):.3f}, "
            f"{distance:.3f} r.m.s. from the paper's {curve} curve; {post.status}."
        )
    curves = np.transpose([published["quantile"], published["equidistant"]])
    bottom.plot(post.freq, curves, "k:", lw=1.2)[0].set_label("The paper's two curves")
    bottom.set(xlabel=_RADIANS, xlim=(0, np.pi))
    bottom.legend()
    return figure


def _figure(height: float) -> Figure:
    return Figure(figsize=(8.5, height), layout="constrained")


def _periodogram(ax: Axes, freq: np.ndarray, post: Any) -> None:
    ax.plot(freq, np.log(post.periodogram), color="0.78", lw=0.7, label="Periodogram")
    ax.set_ylabel("log f")


def main(argv: Sequence[str] | None = None) -> None:
    parser = script.parser(__doc__, "paper")
    parser.add_argument(
        "--s-carinae",
        type=Path,
        metavar="FILE",
        help="a heading, then 1,189 magnitudes, one a line, with NaN for those missing",
    )
    args = parser.parse_args(argv)
    try:
        magnitudes = read_s_carinae(args.s_carinae) if args.s_carinae else None
    except (OSError, ValueError) as error:
        parser.error(str(error))

    figures = {process: autoregression(process, args.seed) for process in PROCESSES}
    figures["sunspots"] = sunspots(args.seed)
    if magnitudes is None:
        print("S. Carinae is left out: pass its file with --s-carinae.")
    else:
        figures["s-carinae"] = s_carinae(magnitudes, args.seed)
    args.out.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        figure.savefig(args.out / f"paper-{name}.png", dpi=90)
    print(f"Wrote {len(figures)} figures to {args.out}")


if __name__ == "__main__":
    main()
