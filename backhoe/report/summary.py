"""A comparison as tables and a few sentences, the same on the terminal and on the page."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from backhoe.report.outputs import shortened
from backhoe.studies.availability.downtime import Downtime, Harm
from backhoe.studies.availability.intervals import Estimate
from backhoe.studies.compare.agenda import SWEEPS
from backhoe.studies.compare.choice import Prices, doubt
from backhoe.studies.compare.comparison import Comparison
from backhoe.studies.compare.measured import Measured
from backhoe.studies.compare.variation import Crossing
from backhoe.studies.tally import Tally
from backhoe_wdm.errors import some
from backhoe_wdm.model.network import DEFAULT_KM

CUTS = {"single": "one cut", "double": "two cuts"}
FEWEST_MINUTES = 0.001  # that are worth showing


class Grid(NamedTuple):
    """A table of texts. `groups` are headings over so many columns. A short row's last cell fills the rest of it."""

    groups: list[tuple[str, int]]
    header: list[str]
    rows: list[list[str]]

    def lines(self, width: int = 120) -> list[str]:
        """Return it in plain text. It is set tighter if that makes it fit, and a figure is never broken in two."""
        whole = [row for row in self.rows if len(row) == len(self.header)]
        widths = [max(map(len, column)) for column in zip(self.header, *whole, strict=True)]
        widths[0] = max([widths[0], *(len(row[0]) for row in self.rows)])
        gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= width else " "
        above, at = [], 0
        for heading, columns in self.groups:
            span = sum(widths[at : at + columns]) + len(gap) * (columns - 1)
            widths[at] += max(0, len(heading) - span)
            ruled = heading and len(heading) + 4 <= span
            above.append(f" {heading} ".center(span, "-") if ruled else heading.center(span))
            at += columns

        def line(row: list[str]) -> str:
            rest = map(str.rjust, row[1:], widths[1:]) if len(row) == len(self.header) else row[1:]
            return gap.join([row[0].ljust(widths[0]), *rest]).rstrip()

        return [gap.join(above).rstrip(), line(self.header), *map(line, self.rows)]


class _Column(NamedTuple):
    group: str
    name: str
    cell: Callable[[Measured], str]


def title(comparison: Comparison) -> str:
    """Return the network, its demands, and the cuts that were made."""
    network = comparison.network
    sampled = "" if comparison.pairs_tried == comparison.pairs else f"a sample of {comparison.pairs_tried:,} of its "
    demands = f"{comparison.demands:,} demand{'s' * (comparison.demands != 1)}"
    shared = len(network.shared_spans)
    spans = f" ({shared:,} of a shared span)" if shared else ""
    return (
        f"{network.name}: {len(network.nodes):,} nodes, {demands}; "
        f"{len(network.links) + shared:,} single cuts{spans} and {sampled}{comparison.pairs:,} double cuts"
    )


def chart_heading(comparison: Comparison, width: int) -> str:
    """Return the title and the basis as the two lines over a chart, each of at most so many characters."""
    return "\n".join(shortened(line, width) for line in (title(comparison), ". ".join(comparison.basis)))


def minutes(value: float, figures: int = 2) -> str:
    """Return a downtime to so many figures, or in whole minutes."""
    if value < FEWEST_MINUTES:
        return f"<{FEWEST_MINUTES}" if value else "0"
    return f"{value:,.0f}" if value >= 10 ** (figures - 1) else f"{value:.{figures}g}"


def estimated(estimate: Estimate) -> tuple[str, str]:
    """Return a downtime and its 95% interval, with up to two more figures if they tell the interval's ends apart."""
    if estimate.low == estimate.high:
        return minutes(estimate.minutes), "exact"
    for figures in (2, 3, 4):
        ends = dict.fromkeys(minutes(end, figures) for end in (estimate.low, estimate.high))
        if len(ends) > 1:
            break
    return minutes(estimate.minutes, figures), " to ".join(ends)


def main_table(comparison: Comparison) -> Grid:
    """Return a row for each scheme."""
    columns = list(_columns(comparison))
    rows = [
        [_marked(row.label, one), *(column.cell(one) for column in columns)]
        if (one := row.measured)
        else [row.label, f"cannot run: {row.error}"]
        for row in comparison.rows
    ]
    groups = [(group, len(list(same))) for group, same in groupby(column.group for column in columns)]
    return Grid([("", 1), *groups], ["scheme", *(column.name for column in columns)], rows)


def downtime_table(comparison: Comparison) -> Grid | None:
    """Return each scheme's downtime, with its cost and verdict if there are requirements; or None if there is none."""
    downtimes, choice, costs = comparison.downtimes, comparison.choice, comparison.costs
    if not downtimes:
        return None
    sampled = not all(downtime.exact for downtime in downtimes.values())
    rows = []
    for label, downtime in downtimes.items():
        one = comparison.measured[label]
        cells = {"scheme": _marked(label, one), "mean": minutes(downtime.total)}
        cells |= {"+/-": minutes(downtime.total_ci95)} if sampled else {}
        cells["worst"], interval = estimated(downtime.worst)
        cells |= {"95% interval": interval} if sampled else {}
        cells |= {"worst connection": shortened(_worst_name(one, downtime), 50)}
        if choice:
            wanted = choice.requirements
            verdict = "undecided" if wanted.undecided(one) else "no" if wanted.unmet(one) else "yes"
            cells |= {"cost": f"{costs[label]:,.0f}", "meets": verdict}
        rows.append(cells)
    groups = [("", 1), ("min/yr down from cable cuts", 5 if sampled else 3), *([("", 2)] if choice else [])]
    return Grid(groups, list(rows[0]), [list(cells.values()) for cells in rows])


def _marked(label: str, measured: Measured) -> str:
    return f"{label} (!)" if measured.rejected else label


def _worst_name(measured: Measured, downtime: Downtime) -> str:
    id = downtime.worst_connection
    return "-" if id is None else f"{id} ({' to '.join(measured.connections[id])})"


def _columns(comparison: Comparison) -> Iterator[_Column]:
    def survived(tally: Tally) -> str:
        return f"{tally.survived}/{tally.survivable}"

    def worst_ms(tally: Tally) -> str:
        return _ms(tally.slowest_ms, comparison.budget_ms)

    def mean(figure: str, decimals: int = 1) -> Callable[[Measured], str]:
        return lambda row: f"{row.double.spread(figure).mean:.{decimals}f}"

    optics = comparison.network.optics
    yield _Column("spare", "held", lambda row: f"{row.redundancy:.0%}")
    yield _Column("spare", "needed", lambda row: f"{row.redundancy_needed:.0%}")
    yield _Column("survived", "1 cut", lambda row: survived(row.one_cut))
    yield _Column("survived", "2 cuts", lambda row: survived(row.double))
    yield _Column("mean for 2 cuts", "nodes", mean("reconfigured_nodes"))
    yield _Column("mean for 2 cuts", "transit", mean("reconfigured_transit_nodes"))
    yield _Column("mean for 2 cuts", "signals", mean("signalling", 0))
    yield _Column("mean for 2 cuts", "hops", mean("hops"))
    yield _Column("worst ms", "1 cut", lambda row: worst_ms(row.one_cut))
    yield _Column("worst ms", "2 cuts", lambda row: worst_ms(row.double))
    yield _Column("worst ms", "dark", lambda row: _ms(row.double.darkest_ms, math.inf).rstrip())
    if optics.constrained:
        yield _Column("light", "regens", lambda row: f"{row.regenerators:,}")
    if optics.noisy:
        yield _Column("light", "margin", lambda row: "-" if row.margin_db is None else f"{row.margin_db:.1f}")


def _ms(ms: float | None, budget_ms: float) -> str:
    return f"{ms:,.{0 if ms >= 10 else 1}f}{'*' if ms > budget_ms else ' '}" if ms else "- "


def legend(comparison: Comparison) -> Iterator[str]:
    """Yield sentences that explain the main table's headings."""
    yield "spare: over the working channels; held by the plan, and needed by each fibre's worst case."
    yield "survived: of the survivable. nodes: reconfigured, and those of them in transit."
    yield f"signals: signalling messages. hops: longest backup. *: over the {comparison.budget_ms:g} ms budget."
    yield "worst ms: to recover from a cut. dark: the longest that 2 cuts leave one connection out in all."
    if comparison.network.optics.constrained:
        margin = " margin: the least of any lit lightpath, in dB." if comparison.network.optics.noisy else ""
        yield f"regens: regenerators.{margin}"


def downtime_legend(comparison: Comparison) -> Iterator[str]:
    """Yield sentences that explain the table of downtime."""
    hazard, downtimes = comparison.hazard, list(comparison.downtimes.values())
    yield (
        f"down: for the mean connection and the worst, at {hazard.cuts_per_1000km:g} cuts per 1,000 km a year and "
        f"{hazard.repair_hours:g} h to repair. Recoveries count."
    )
    if all(downtime.exact for downtime in downtimes):
        yield "These figures are exact: every set of cables that can be down together was tried."
    else:
        pairs, states = _span([d.pairs_tried for d in downtimes]), _span([d.states_tried for d in downtimes])
        yield (
            f"The estimates rest on {pairs} ordered pairs of cables, and on {states} states with three or more down, "
            f"as they are for {minutes(downtimes[0].bound)} min/yr."
        )
    if comparison.choice:
        yield f"cost: at {price_list(comparison.prices)}."


def _span(counts: Sequence[int]) -> str:
    return " to ".join(f"{count:,}" for count in dict.fromkeys((min(counts), max(counts))))


def price_list(prices: Prices) -> str:
    """Return the prices in words."""
    return f"{prices.channel_km:,g} a channel-km, {prices.port:,g} a port and {prices.regenerator:,g} a regenerator"


def remarks(comparison: Comparison) -> Iterator[str]:
    """Yield what a reader of the table alone would miss."""
    measured, network = comparison.measured, comparison.network
    if comparison.pairs_tried < comparison.pairs:
        yield (
            f"Every scheme got the same {comparison.pairs_tried:,} double cuts, drawn with seed "
            f"{comparison.provenance['seed']}. The spare needed and the worst times are those of the sample."
        )
    if links := network.without_length:
        yield f"No downtime or cost: {len(links):,} of {len(network.links):,} links have no length ({some(links, 3)})."
        yield f"Their delays are those of {DEFAULT_KM:g} km. --link-km KM gives them a length."
    for count in sorted({len(one.rejected) for one in measured.values()} - {0}):
        alike = {label: one for label, one in measured.items() if len(one.rejected) == count}
        labels, (first, one) = ", ".join(alike), next(iter(alike.items()))
        yield f"(!) {labels} rejected {count:,} of the {comparison.demands:,} demands; the figures are for the rest."
        yield f"    Under {first}: {one.first_rejection}."
    for label, one in measured.items():
        if one.unreserved:
            limit = "" if any(link.channels is not None for link in network.links) else ", here without limit"
            yield f"{label} holds no spare, but takes free channels after a cut{limit}. It needed {one.spare_needed:,}."
        if wrong := one.misconnected:
            yield f"{label} misconnected a client in {wrong:,} cases."
    if link := comparison.new_link:
        yield (
            f"A new link between {link.a} and {link.b} would make {link.removes:,} of the "
            f"{link.unsurvivable:,} unsurvivable double cuts survivable."
        )
    elif measured and comparison.pairs and all(one.double.survivable == comparison.pairs for one in measured.values()):
        yield "Every double cut is survivable."


def answer(comparison: Comparison) -> Iterator[str]:
    """Yield the scheme that is recommended, or what stands in the way. Without requirements, nothing."""
    if not (choice := comparison.choice):
        return
    allowed, limit_ms = choice.requirements.minutes, choice.requirements.recovery_ms
    limits = [f"{minutes(allowed)} min/yr of downtime from cable cuts"] if allowed is not None else []
    limits += [f"{limit_ms:g} ms to recover"] if limit_ms is not None else []
    wanted = f"every connection at most {' and '.join(limits)}"
    if (label := choice.recommended) is not None:
        best, downtime = comparison.measured[label], comparison.downtimes[label]
        gives = "shown to give" if choice.undecided else "that gives"
        yield f"Recommended: {label}, the cheapest scheme {gives} {wanted}."
        worst, interval = estimated(downtime.worst)
        worst += "" if downtime.exact else f" ({interval})"
        tried = ", of the cuts that were tried" if comparison.pairs_tried < comparison.pairs else ""
        recovery = f"It recovers in {best.worst_ms:,g} ms at worst{tried}." if best.worst_ms is not None else ""
        yield (
            f"It costs {comparison.costs[label]:,.0f}. Its worst connection, {downtime.worst_connection}, is down "
            f"{worst} min/yr. {recovery}"
        ).rstrip()
        for cheaper in choice.undecided:
            yield f"The cheaper {doubt(cheaper, comparison.measured[cheaper], allowed or 0)}"
        return
    yield f"No scheme {'is shown to give' if choice.undecided else 'gives'} {wanted}. In the way:"
    yield from choice.obstacles
    if choice.floor and (link := choice.floor.link):
        yield (
            f"The new link that would lower downtime most joins {link.a} and {link.b}. Cuts leave the mean "
            f"connection no route for {minutes(choice.floor.downtime.total)} min/yr, and it would save "
            f"{minutes(link.saves_minutes)} of those."
        )
    else:
        yield "No one new link would lower the time for which cuts leave no route."


def varied_tables(comparison: Comparison) -> Iterator[Grid]:
    """Yield each scheme's worst recovery at each value of the varied time, for one cut and then for two."""
    if variation := comparison.variation:
        for sweep in filter(comparison.lines, SWEEPS):
            lines = comparison.lines(sweep).items()
            yield Grid(
                [("", 1), (f"worst ms for {CUTS[sweep]}, by {variation.time}", len(variation.values))],
                ["scheme", *(f"{value:,g} " for value in variation.values)],
                [[label, *(_ms(ms, comparison.budget_ms) for ms in line)] for label, line in lines],
            )


def crossing_text(comparison: Comparison, crossing: Crossing) -> str:
    """Return a crossing as a sentence."""
    below, above = crossing.faster_below, crossing.faster_above
    time = comparison.variation.time if comparison.variation else ""
    if below is None or above is None:
        what = f"{below or above} takes {'less' if below is None else 'more'} than {comparison.budget_ms:g} ms"
    else:
        what = f"{above} becomes faster than {below}"
    return f"For {CUTS[crossing.sweep]}, above {time} = {crossing.value:.3g}, {what}."


def harm_name(harm: Harm) -> str:
    """Return the cut, or the two cuts, of a harm."""
    return " + ".join(harm.targets)


def worst_cut_lines(comparison: Comparison, each: int = 2) -> Sequence[str]:
    """Return the cuts that hurt each scheme most. Schemes that the same cuts hurt share a line."""
    schemes: defaultdict[str, list[str]] = defaultdict(list)
    for label, downtime in comparison.downtimes.items():
        if harms := downtime.worst_cuts[:each]:
            named = ", ".join(f"{harm_name(harm)} ({minutes(harm.connection_minutes)})" for harm in harms)
            schemes[named].append(label)
    return [f"  {', '.join(labels)}: {harms}" for harms, labels in schemes.items()]
