"""A comparison as a table and a few sentences, the same on the terminal and on the page."""

from collections import defaultdict
from collections.abc import Iterator

from backhoe.studies.comparison import Comparison, Measured
from backhoe.studies.downtime import Harm
from backhoe.studies.tally import Tally

# Each group's heading, and its columns.
COLUMNS = (
    ("", ("scheme", "spare")),
    ("survived", ("1 cut", "2 cuts")),
    ("mean for 2 cuts", ("nodes", "transit", "signals", "hops")),
    ("worst ms", ("1 cut", "2 cuts")),
    ("down", ("min/yr",)),
)


def title(comparison: Comparison) -> str:
    network = comparison.network
    sampled = "" if comparison.pairs_tried == comparison.pairs else f"a sample of {comparison.pairs_tried:,} of its "
    return (
        f"{network.name}: {len(network.nodes):,} nodes, {comparison.demands:,} demands; "
        f"{len(network.links):,} single cuts and {sampled}{comparison.pairs:,} double cuts"
    )


def minutes(value: float) -> str:
    return "0" if not value else f"{value:,.0f}" if value >= 10 else f"{value:.2g}" if value >= 0.001 else "<0.001"


def cells(label: str, measured: Measured, budget_ms: float) -> list[str]:
    def survived(tally: Tally) -> str:
        return f"{tally.survived}/{tally.survivable}"

    def worst_ms(tally: Tally) -> str:
        ms = tally.spread("recovery_ms").max
        return f"{ms:.0f}{'*' if ms > budget_ms else ' '}" if ms else "- "

    double = measured.double
    return [
        f"{label} (!)" if measured.rejected else label,
        f"{measured.redundancy:.0%}",
        survived(measured.single),
        survived(double),
        *(f"{double.spread(f).mean:.1f}" for f in ("reconfigured_nodes", "reconfigured_transit_nodes")),
        f"{double.spread('signalling').mean:.0f}",
        f"{double.spread('hops').mean:.1f}",
        worst_ms(measured.single),
        worst_ms(double),
        minutes(measured.downtime.mean),
    ]


def table_lines(comparison: Comparison, width: int = 120) -> list[str]:
    """The table in plain text. It is set tighter if that makes it fit, and a figure is never broken in two."""
    header = [name for _, names in COLUMNS for name in names]
    body = {label: cells(label, measured, comparison.budget_ms) for label, measured in comparison.measured.items()}
    widths = [max(map(len, column)) for column in zip(header, *body.values(), strict=True)]
    widths[0] = max(widths[0], *(len(row.label) for row in comparison.rows))
    gap = "  " if sum(widths) + 2 * (len(widths) - 1) <= width else " "

    def line(row: list[str]) -> str:
        return gap.join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()

    groups, at = [], 0
    for heading, names in COLUMNS:
        span = sum(widths[at : at + len(names)]) + len(gap) * (len(names) - 1)
        groups.append(f" {heading} ".center(span, "-") if heading and len(names) > 1 else heading.rjust(span))
        at += len(names)
    rows = [
        line(body[row.label]) if row.measured else f"{row.label.ljust(widths[0])}{gap}cannot run: {row.error}"
        for row in comparison.rows
    ]
    return [gap.join(groups), line(header), *rows]


def legend(comparison: Comparison) -> Iterator[str]:
    hazard = comparison.hazard
    yield "survived: of the survivable. nodes: reconfigured, and those of them in transit."
    yield f"signals: signalling messages. hops: longest backup. *: over the {comparison.budget_ms:g} ms budget."
    yield (
        f"down: mean for a connection, at {hazard.cuts_per_1000km:g} cuts per 1,000 km a year "
        f"and {hazard.repair_hours:g} h to repair."
    )


def remarks(comparison: Comparison) -> Iterator[str]:
    """What a reader of the table alone would miss."""
    measured, network = comparison.measured, comparison.network
    if measured:
        bound = next(iter(measured.values())).downtime.bound
        yield f"Three or more cuts at a time could add at most {minutes(bound)} min/yr to any connection."
    if comparison.pairs_tried < comparison.pairs:
        yield (
            f"Every scheme got the same {comparison.pairs_tried:,} double cuts, drawn with seed "
            f"{comparison.provenance['seed']}. Their downtime is scaled up, and a rare loss may be missed."
        )
    if unmeasured := sum(link.km is None for link in network.links):
        yield f"{unmeasured:,} of {len(network.links):,} links have no length, and count as 80 km each."
    for count in sorted({len(one.rejected) for one in measured.values()} - {0}):
        labels = ", ".join(label for label, one in measured.items() if len(one.rejected) == count)
        yield f"(!) {labels} rejected {count:,} of the {comparison.demands:,} demands; the figures are for the rest."
    for label, one in measured.items():
        if one.unreserved:
            limit = "" if any(link.channels is not None for link in network.links) else ", here without limit"
            yield f"{label} reserves no spare, but takes free channels after a cut{limit}."
        if wrong := one.single.misconnected + one.double.misconnected:
            yield f"{label} misconnected a client in {wrong:,} cases."
    if link := comparison.new_link:
        yield (
            f"A new link between {link.a} and {link.b} would make {link.removes:,} of the "
            f"{link.unsurvivable:,} unsurvivable double cuts survivable."
        )
    elif measured and comparison.pairs and all(one.double.survivable == comparison.pairs for one in measured.values()):
        yield "Every double cut is survivable, so no new link is needed."


def harm_name(harm: Harm) -> str:
    return " + ".join(harm.targets)


def worst_cut_lines(comparison: Comparison, each: int = 2) -> list[str]:
    """Schemes that the same cuts hurt share a line."""
    schemes: defaultdict[str, list[str]] = defaultdict(list)
    for label, one in comparison.measured.items():
        if harms := one.downtime.worst_cuts[:each]:
            schemes[", ".join(f"{harm_name(harm)} ({minutes(harm.connection_minutes)})" for harm in harms)].append(
                label
            )
    return [f"  {', '.join(labels)}: {harms}" for harms, labels in schemes.items()]
