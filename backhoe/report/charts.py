"""A comparison as one picture: a line for each scheme, and a panel for each question."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from backhoe.report.outputs import ALERT, DARK, INK, LIGHT, RULE, house_style, image, shortened
from backhoe.report.summary import FEWEST_MINUTES, chart_heading, minutes
from backhoe.studies.availability.downtime import Downtime
from backhoe.studies.compare.comparison import Comparison
from backhoe.studies.tally import Tally

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def comparison_chart(comparison: Comparison, format: str) -> bytes:
    """Return the main table as bar charts, in one of `IMAGES`."""
    from matplotlib.figure import Figure

    rows, made, optics = list(comparison.measured.values()), comparison.provenance, comparison.network.optics
    with house_style():
        figure = Figure(
            figsize=(14 if optics.constrained else 12, 2.2 + 0.27 * max(3, len(rows))), layout="constrained"
        )
        figure.suptitle(chart_heading(comparison, 140), x=0.005, ha="left", size=11)
        downtimes = comparison.downtimes
        panels = figure.subplots(1, 5 + optics.constrained + bool(downtimes), sharey=True)
        spare, survived, nodes, signals, time = panels[:5]

        held, needed = [100 * row.redundancy for row in rows], [100 * row.redundancy_needed for row in rows]
        _pairs(spare, held, needed, names=("held", "needed"))
        _label(spare, "Spare capacity", "% of working channels")

        _pairs(survived, [_share(row.one_cut) for row in rows], [_share(row.double) for row in rows])
        _label(survived, "Cuts survived", "% of those survivable")

        every = [row.double.spread("reconfigured_nodes").mean for row in rows]
        transit = [row.double.spread("reconfigured_transit_nodes").mean for row in rows]
        ends = [all_ - some for all_, some in zip(every, transit, strict=True)]
        nodes.barh(range(len(rows)), ends, 0.66, color=LIGHT, label="ends of the cuts")
        stacked = nodes.barh(range(len(rows)), transit, 0.66, ends, color=DARK, label="transit")
        nodes.bar_label(stacked, [f"{value:.1f}" for value in every], padding=2, size=8)
        _room(nodes, every)
        _label(nodes, "Nodes switched", "mean for two cuts")

        _bars(signals, [row.double.spread("signalling").mean for row in rows], "{:,.0f}")
        _label(signals, "Signalling", "messages, mean for two cuts")

        worst = [[tally.slowest_ms or 0 for tally in (row.one_cut, row.double)] for row in rows]
        _pairs(time, [one for one, _ in worst], [two for _, two in worst], comparison.budget_ms, "–")
        time.axvline(comparison.budget_ms, color=ALERT, linestyle="--", linewidth=1, zorder=0.9)
        _label(time, "Worst recovery", f"ms; dashed: {comparison.budget_ms:g} ms budget")

        if optics.constrained:
            margins = ["" if row.margin_db is None else f" ({row.margin_db:.1f} dB)" for row in rows]
            counts = [row.regenerators for row in rows]
            bars = panels[5].barh(range(len(rows)), counts, 0.66, color=DARK)
            panels[5].bar_label(bars, list(map("{:,}{}".format, counts, margins)), padding=2, size=8)
            _room(panels[5], [1.7 * count for count in counts])
            _label(panels[5], "Regenerators", "and the least margin" if optics.noisy else "in all")

        if downtimes:
            _downtime(panels[-1], list(downtimes.values()))
            _label(panels[-1], "Down from cable cuts", "minutes a year, log scale")

        labels = [
            shortened(label, 34) + (f" ({len(row.rejected):,} rejected)" if row.rejected else "")
            for label, row in comparison.measured.items()
        ]
        spare.set_yticks(range(len(rows)), labels)
        spare.set_ylim(max(1, len(rows)) - 0.5, -0.5)
        for axes in panels:
            axes.tick_params(axis="y", length=0)
            for at in range(0, len(rows), 2):
                axes.axhspan(at - 0.5, at + 0.5, color=RULE, alpha=0.3, linewidth=0, zorder=0)
        absent = ", ".join(row.label for row in comparison.rows if not row.measured)
        note = f"Backhoe {made['backhoe']}, seed {made['seed']}" + (f". Could not run: {absent}" if absent else "")
        figure.supxlabel(shortened(note, 170), x=0.995, ha="right", size=7)
        return image(figure, format)


def _share(tally: Tally) -> float:
    return 100 * tally.survived / tally.survivable if tally.survivable else 0.0


def _room(axes: "Axes", values: Sequence[float]) -> None:
    axes.set_xlim(0, 1.22 * (max(values, default=0) or 1))


def _bars(axes: "Axes", values: Sequence[float], form: str) -> None:
    axes.bar_label(axes.barh(range(len(values)), values, 0.66, color=DARK), fmt=form, padding=2, size=8)
    _room(axes, values)


def _pairs(
    axes: "Axes",
    thin: Sequence[float],
    thick: Sequence[float],
    least: float = 0,
    zero: str = "0",
    names: tuple[str, str] = ("one cut", "two cuts"),
) -> None:
    places = range(len(thin))
    axes.barh([at - 0.27 for at in places], thin, 0.24, color=LIGHT, label=names[0])
    bars = axes.barh([at + 0.12 for at in places], thick, 0.5, color=DARK, label=names[1])
    # Nearly all must not be rounded up to all.
    labels = [f"{min(v, 99.9):.1f}" if 99 < v < 100 else f"{v:,.0f}" if v else zero for v in thick]
    axes.bar_label(bars, labels, padding=2, size=8)
    _room(axes, [*thin, *thick, least])


def _downtime(axes: "Axes", downtimes: Sequence[Downtime]) -> None:
    """Dots, since a bar's length means nothing on a log scale. A line is the worst connection's 95% interval."""
    shown = [max(value, FEWEST_MINUTES) for one in downtimes for value in (one.total, one.worst.high) if value] or [1.0]
    low, high = min(shown) / 4, max(shown) * 60
    axes.set(xscale="log", xlim=(low, high))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.locator_params(axis="x", numticks=4)
    axes.minorticks_off()

    def place(value: float) -> float:
        return max(value, FEWEST_MINUTES) if value else low

    rows = range(len(downtimes))
    axes.plot([place(one.total) for one in downtimes], rows, "o", color=LIGHT, markersize=5, label="mean")
    axes.plot([place(one.worst.minutes) for one in downtimes], rows, "o", color=DARK, markersize=4, label="worst")
    for at, worst in enumerate(one.worst for one in downtimes):
        axes.hlines(at, place(worst.low), place(worst.high), color=DARK, linewidth=0.8)
        right = place(worst.high), at
        axes.annotate(minutes(worst.minutes), right, (5, 0), textcoords="offset points", va="center", size=8)


def _label(axes: "Axes", title: str, unit: str) -> None:
    axes.set_title(title, pad=17, color=INK)
    axes.set_xlabel(unit, size=8)
    if axes.get_legend_handles_labels()[0]:
        legend = axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderpad=0, borderaxespad=0.3, handlelength=0.9
        )
        legend.set_in_layout(False)
