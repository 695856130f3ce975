"""Each scheme's cost against its worst connection's downtime, with the requirement that it must meet."""

from backhoe.report.labels import label_points
from backhoe.report.outputs import ALERT, DARK, INK, LIGHT, RULE, house_style, image, shortened
from backhoe.report.summary import chart_heading, minutes, price_list
from backhoe.studies.compare.comparison import Comparison

_FAULTS = {"demands": "rejects demands", "misconnection": "misconnects", "recovery_ms": "too slow"}


def cost_chart(comparison: Comparison, format: str) -> bytes:
    """Return the chart in one of `IMAGES`. A bar through each point is the 95% interval of its downtime."""
    from matplotlib.figure import Figure

    rows, choice = comparison.measured, comparison.choice
    worst, costs = {label: one.worst for label, one in comparison.downtimes.items()}, comparison.costs
    allowed = choice.requirements.minutes if choice else None
    floor = choice.floor.downtime.worst.minutes if choice and choice.floor else None
    figures = [value for one in worst.values() for value in (one.minutes, one.high)]
    shown = [value for value in (*figures, allowed, floor) if value] or [1.0]
    bottom = min(shown) / 3  # a downtime of zero has no place on a log scale, so it is drawn here
    with house_style():
        figure = Figure(figsize=(8.5, 5.2), layout="constrained")
        figure.suptitle(chart_heading(comparison, 110), x=0.005, ha="left", size=10)
        axes = figure.subplots()
        axes.set(yscale="log", ylim=(bottom / 1.2, max(shown) * 3))
        axes.set_ylabel("Worst connection, minutes a year")
        prices = comparison.prices
        axes.set_xlabel(f"Cost, at {price_list(prices)}")
        axes.set_xlim(0, 1.25 * (max(costs.values(), default=0) or 1))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.locator_params(axis="x", nbins=6)
        axes.grid(axis="y", color=RULE, linewidth=0.5)
        for value, colour, name in ((allowed, ALERT, "required"), (floor, INK, "the least that any scheme could have")):
            if value:
                axes.axhline(value, color=colour, linestyle="--", linewidth=1, label=f"{name}: {minutes(value)} min/yr")

        points = []
        for label, estimate in worst.items():
            row, cost, down = rows[label], costs[label], max(bottom, estimate.minutes)
            unmet = choice.requirements.unmet(row) if choice else ()
            best = label == comparison.recommended
            axes.plot([cost, cost], [max(bottom, estimate.low), max(bottom, estimate.high)], color=DARK, linewidth=0.8)
            fill = LIGHT if best else "white" if unmet else DARK
            axes.plot(cost, down, "*" if best else "o", color=DARK, markerfacecolor=fill, markersize=14 if best else 6)
            notes = ["recommended"] * best + [_FAULTS[fault] for fault in unmet if fault in _FAULTS]
            if "recovery_ms" in unmet and not row.recovers:
                notes[-1] = "stays dark"
            if choice and choice.requirements.undecided(row):
                notes.append("undecided")
            points.append((cost, down, shortened(label, 34) + (f" ({', '.join(notes)})" if notes else "")))
        if choice:
            axes.plot([], [], "o", color=DARK, label="meets every requirement")
            axes.plot([], [], "o", color=DARK, markerfacecolor="white", label="does not")
            figure.legend(loc="outside lower center", ncols=4)
        axes.set_title("Cost against downtime from cable cuts")
        label_points(axes, points, size=8)
        return image(figure, format)
