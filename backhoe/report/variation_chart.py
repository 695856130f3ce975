"""Each scheme's worst recovery against one varied time, with the budget and the places where lines cross."""

from itertools import cycle
from typing import TYPE_CHECKING

from backhoe.report.labels import label_points
from backhoe.report.outputs import ALERT, DARK, INK, RULE, house_style, image, shortened
from backhoe.report.summary import CUTS, chart_heading
from backhoe.studies.compare.agenda import SWEEPS
from backhoe.studies.compare.comparison import Comparison
from backhoe.studies.compare.variation import TIMES, Variation

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = (DARK, "#d98a1f", "#2a8a6b", "#8a5fb0", "#56a5d8", "#7a6a58", "#d0679d")
_MARKERS = "os^Dv"
_DASHES = ("-", (0, (5, 1.5)), (0, (1.5, 1.5)))
_MOST_LABELLED = 8  # crossings in a panel; more than that are only marked
_MEANINGS = {
    "detect_ms": "Time to declare loss of light, ms",
    "us_per_km": "Delay of light in fibre, µs a km",
    "process_ms": "Time to act on a message, ms",
    "switch_ms": "Time to set a cross-connect, ms",
    "control_ms": "Delay between a node and the controller, ms",
    "signal_ms": "Extra time for a signalling message at each node, ms",
    "extra_switch_ms": "Time for each further cross-connect, ms",
    "compute_ms": "Time for the controller to plan again, ms",
    "hold_off_ms": "Hold-off before a node acts on a fault, ms",
    "wait_to_restore_ms": "Wait before traffic goes back to a mended link, ms",
    "retry_ms": "Wait for a receipt before a message is sent again, ms",
}


def variation_chart(comparison: Comparison, format: str) -> bytes:
    """Return a panel for one cut and one for two, in one of `IMAGES`. The comparison must have a `variation`."""
    import numpy as np
    from matplotlib.figure import Figure

    variation = comparison.variation
    assert variation
    values = variation.values
    # Lines are straight between the values, and so curved on a log scale.
    between = np.union1d(values, (np.geomspace if variation.geometric else np.linspace)(values[0], values[-1], 200))
    styles = dict(zip(comparison.measured, zip(cycle(_COLOURS), cycle(_MARKERS), cycle(_DASHES)), strict=False))
    with house_style():
        figure = Figure(figsize=(11, 4.8), layout="constrained")
        figure.suptitle(chart_heading(comparison, 130), x=0.005, ha="left", size=11)
        panels = dict(zip(SWEEPS, figure.subplots(1, 2, sharey=True), strict=True))
        keys = {}
        for sweep, axes in panels.items():
            for label, line in comparison.lines(sweep).items():
                colour, marker, dashes = styles[label]
                (keys[label],) = axes.plot(
                    between,
                    np.interp(between, values, line),
                    color=colour,
                    linestyle=dashes,
                    marker=marker,
                    markersize=4,
                    markevery=np.searchsorted(between, values).tolist(),
                )
            axes.set_title(f"Worst recovery from {CUTS[sweep]}")
            budget = axes.axhline(comparison.budget_ms, color=ALERT, linestyle="--", linewidth=1)
            _scale_time(axes, variation)
        _scale_recovery(panels["single"], [ms for s in SWEEPS for line in comparison.lines(s).values() for ms in line])

        crossings = {sweep: [one for one in comparison.crossings if one.sweep == sweep] for sweep in SWEEPS}
        for sweep, axes in panels.items():
            places = [one.value for one in crossings[sweep]], [one.ms for one in crossings[sweep]]
            (ring,) = axes.plot(*places, "o", markerfacecolor="none", markeredgecolor=INK, markersize=8)
        names = [*(shortened(label, 40) for label in keys), f"{comparison.budget_ms:g} ms budget", "crossing"]
        figure.supxlabel(_other_times(comparison, variation), x=0.005, ha="left", size=7.5)
        figure.legend([*keys.values(), budget, ring], names, loc="outside right center", handlelength=3)
        for sweep, axes in panels.items():
            points = dict.fromkeys((one.value, one.ms, f"{one.value:.3g}") for one in crossings[sweep])
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.8}
            label_points(axes, list(points) if len(points) <= _MOST_LABELLED else [], size=8, bbox=backing)
        return image(figure, format)


def _other_times(comparison: Comparison, variation: Variation) -> str:
    timing = comparison.provenance["timing"]
    fixed = [f"{name} {value:,g}" for name in TIMES if name != variation.time and (value := timing[name])]
    return f"With {timing['setup']} set-up, an {timing['control_network']} control network, {', '.join(fixed)}"


def _scale_recovery(axes: "Axes", times: list[float]) -> None:
    """On a log scale if one slow scheme would otherwise press the rest together."""
    from matplotlib.ticker import LogLocator

    low, high = min(times, default=0), max(times, default=0)
    if 0 < 10 * low < high:
        axes.set(yscale="log", ylabel="ms, log scale")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 1000 * low else (1,)))
        axes.minorticks_off()
    else:
        axes.set(ylabel="ms", ylim=(0, None))
    axes.yaxis.set_major_formatter("{x:,g}")


def _scale_time(axes: "Axes", variation: Variation) -> None:
    if variation.geometric:
        axes.set_xscale("log")
        axes.minorticks_off()
    axes.xaxis.set_major_formatter("{x:,g}")
    axes.grid(color=RULE, linewidth=0.5)
    axes.set_xlabel(f"{_MEANINGS[variation.time]} (--{variation.time.replace('_', '-')})")
