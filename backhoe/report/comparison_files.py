"""A comparison as a file: an HTML report with a map, a spreadsheet, JSON or a chart."""

import json
import os
from collections.abc import Iterator
from dataclasses import replace

from backhoe.report import summary
from backhoe.report.charts import comparison_chart
from backhoe.report.cost_chart import cost_chart
from backhoe.report.maps.map import Highlight, map_image
from backhoe.report.outputs import ALERT, DARK, IMAGES, format_of
from backhoe.report.page import element, folded, page, picture, table
from backhoe.report.records import as_csv, records
from backhoe.report.variation_chart import variation_chart
from backhoe.studies.compare.comparison import Comparison
from backhoe.studies.compare.measured import Measured
from backhoe_wdm.files import write_atomically
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Link

FORMATS = ("html", "csv", "json", *IMAGES)
_CONNECTIONS_SHOWN = 200


def save_comparison(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    """Write the comparison in the one of `FORMATS` that the name ends in. Raises `BadInput` if it cannot be written.

    A picture shows what was asked: the varied time, or else cost against downtime if there were requirements, or else
    the bar charts. The HTML report has them all.
    """
    match format := format_of(path, FORMATS, "--out"):
        case "html":
            write_atomically(path, page(f"Protection schemes on {comparison.network.name}", _sections(comparison)))
        case "csv":
            write_atomically(path, as_csv(records(comparison.to_json())))
        case "json":
            write_atomically(path, json.dumps(comparison.to_json(), default=str) + "\n")
        case _:
            chart = variation_chart if comparison.variation else cost_chart if comparison.choice else comparison_chart
            write_atomically(path, chart(comparison, format))


def _table(grid: summary.Grid) -> str:
    return table(grid.header, grid.rows, groups=grid.groups)


def _sections(comparison: Comparison) -> Iterator[str]:
    yield element("p", summary.title(comparison) + ".")
    yield from (element("p", line, "small") for line in comparison.basis)
    yield from (element("p", sentence, "answer") for sentence in summary.answer(comparison))
    yield _table(summary.main_table(comparison))
    yield element("p", " ".join(summary.legend(comparison)), "small")
    yield f"<ul>{''.join(element('li', remark) for remark in summary.remarks(comparison))}</ul>"
    yield picture(comparison_chart(comparison, "svg"), "The schemes, as bar charts")

    if downtime := summary.downtime_table(comparison):
        yield element("h2", "Downtime from cable cuts, and cost")
        yield _table(downtime)
        yield element("p", " ".join(summary.downtime_legend(comparison)), "small")
        yield picture(cost_chart(comparison, "svg"), "Each scheme's cost against its worst connection's downtime")

    if comparison.variation:
        yield element("h2", f"Recovery against {comparison.variation.time}")
        yield picture(variation_chart(comparison, "svg"), "Each scheme's worst recovery against the varied time")
        yield from (_table(grid) + "<p></p>" for grid in summary.varied_tables(comparison))
        crossings = (summary.crossing_text(comparison, crossing) for crossing in comparison.crossings)
        yield folded("Where the lines cross", f"<ul>{''.join(element('li', text) for text in crossings)}</ul>")

    yield element("h2", "The network")
    yield picture(_map(comparison), f"A map of {comparison.network.name}, with its weak links marked")

    yield element("h2", "Each scheme")
    for label, measured in comparison.measured.items():
        yield folded(label, "".join(_details(measured, comparison.budget_ms)))

    yield element("h2", "What made this")
    made = [
        [key, value if isinstance(value, str) else json.dumps(value)] for key, value in comparison.provenance.items()
    ]
    made += [
        [f"options of {row.label}", json.dumps(row.options, default=str)] for row in comparison.rows if row.options
    ]
    yield table(["setting", "value"], [row for row in made if row[1] != "null"], words=2)


def _details(measured: Measured, budget_ms: float) -> Iterator[str]:
    yield element(
        "p",
        f"{measured.working:,} working and {measured.spare:,} spare channels, of which the sweeps needed "
        f"{measured.spare_needed:,}. Survived within {budget_ms:g} ms: "
        f"{measured.single_in_time + measured.span_in_time:,} single and {measured.double_in_time:,} double cuts. "
        f"{' '.join(measured.notes)}",
    )
    if not (downtime := measured.downtime):
        return
    if downtime.worst_cuts:
        harms = [
            [summary.harm_name(harm), f"{harm.lost:g}", summary.minutes(harm.connection_minutes)]
            for harm in downtime.worst_cuts
        ]
        yield table(["cut", "connections lost", "connection-minutes a year"], harms)
    ranked = sorted(downtime.connections, key=lambda id: -downtime.connections[id].minutes)
    if len(ranked) > _CONNECTIONS_SHOWN:
        yield element("p", f"The worst {_CONNECTIONS_SHOWN} of {len(ranked):,} connections. The JSON has them all.")
    shown = {id: downtime.connections[id] for id in ranked[:_CONNECTIONS_SHOWN]}
    yield "<p></p>" + table(
        ["connection", "from", "to", "min/yr down from cable cuts", "95% interval"],
        [[id, *measured.connections[id], *summary.estimated(one)] for id, one in shown.items()],
        words=3,
    )


def _map(comparison: Comparison) -> bytes:
    network, cuts = comparison.network, Cuts(comparison.network)
    highlights = [
        Highlight("in a two-link cut", [link for group in cuts.series for link in group], "#d98a1f", width=2.6),
        Highlight("bridge", cuts.bridges, ALERT, width=4.2),
    ]
    floor = comparison.choice.floor if comparison.choice else None
    if new := (floor.link if floor else None) or comparison.new_link:
        id = "+" * (1 + max(map(len, network.link)))
        network = replace(
            network, name=f"{network.name} and one new link", links=(*network.links, Link(id, new.a, new.b))
        )
        highlights.append(Highlight("the best new link", [id], DARK, dashed=True))
    return map_image(network, "svg", highlights)
