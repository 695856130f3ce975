"""`backhoe show`: a network's size, its weak points, and what was assumed while reading it."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from backhoe import formats
from backhoe.cli.options import ColumnOption, JoinKmOption, JsonOption, NetworkArgument
from backhoe.cli.terminal import print_json, print_table, say, warn
from backhoe.drawing import Highlight, save_map
from backhoe.formats.remarks import counted
from backhoe.formats.syntax.record import quoted
from backhoe.studies.weak_points import WeakPoints, weak_points
from backhoe_wdm.errors import some
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.network_document import network_to_document
from backhoe_wdm.model.targets import Target, name_target

SHOWN = 8


def command(
    network: NetworkArgument,
    out: Annotated[Path | None, typer.Option("--out", metavar="FILE", help="Draw a map: .svg, .png or .pdf.")] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every link and every weak point; with --json, add them as keys.")
    ] = False,
    column: ColumnOption = None,
    join_km: JoinKmOption = None,
    as_json: JsonOption = False,
) -> None:
    """Describe a network: its weak points, and what was assumed while reading it."""
    reading = formats.read_network(network, column=column, join_km=join_km)
    found = reading.network
    for warning in reading.warnings:
        warn(warning)
    if as_json and not everything and not out:
        print_json(network_to_document(found))
        return
    weak = weak_points(found)
    if out:
        save_map(found, out, _highlights(weak))
    if as_json:
        remarks: dict[str, object] = {"source_format": reading.format, "columns": reading.columns}
        remarks |= {"notes": reading.notes, "warnings": reading.warnings}
        print_json(network_to_document(found) | ({"findings": asdict(weak), **remarks} if everything else {}))
        return
    if everything:
        rows = [
            (k.id, k.a, k.b, _or(k.km, "unknown"), _or(k.channels, "unlimited"), ", ".join(k.spans))
            for k in found.links
        ]
        print_table(("link", "a", "b", "km", "channels", "spans"), rows)
        say()
    most = len(found.links) + 1 if everything else SHOWN
    for line in (*_overview(found, reading.format), "", *_weaknesses(found, weak, most), *_assumed(reading)):
        say(line, "bold" if line[:1] != " " else None)
    if out:
        say(f"drawn to {out}")


def _or(figure: float | None, word: str) -> float | str:
    return word if figure is None else figure


def _overview(network: Network, format: str) -> Iterator[str]:
    degrees = [len(links) for links in network.adjacent.values()]
    lengths = [link.km for link in network.links if link.km is not None]
    parallel = len(network.links) - len({frozenset((link.a, link.b)) for link in network.links})
    yield f"{network.name}: {counted(len(degrees), 'node')}, {counted(len(network.links), 'link')} ({format})"
    yield f"  links at a node: {min(degrees)} to {max(degrees)}, mean {sum(degrees) / len(degrees):.2f}"
    if lengths:
        yield f"  length: {sum(lengths):,.0f} km in all, {min(lengths):,.0f} to {max(lengths):,.0f} km a link"
    if unknown := network.without_length:
        yield f"  {counted(len(unknown), 'link')} with no length" + (f": {some(unknown)}" if lengths else "")
    if parallel:
        yield f"  {counted(parallel, 'link')} parallel to another"
    for what, count in (
        ("a drawn route", sum(bool(link.course) for link in network.links)),
        ("a given GSNR", sum(link.gsnr_db is not None for link in network.links)),
        ("GNPy's equipment", sum(bool(link.equipment) for link in network.links)),
    ):
        if count:
            yield f"  {counted(count, 'link')} with {what}"
    if network.demands:
        use = "used by default" if network.demands_by_default else "used with --demands network"
        yield f"  {counted(len(network.demands), 'demand')}, {use}"


def _weaknesses(network: Network, weak: WeakPoints, most: int) -> Iterator[str]:
    def targets(links: Sequence[str]) -> str:
        """As --cut takes them."""
        return some([*(name_target(network, Target("link", link)) for link in links[:most]), *links[most:]], most)

    if weak.parts > 1:
        yield f"{weak.parts:,} separate parts: no connection can cross from one to another"
    yield counted(len(weak.bridges), "bridge") + (": no scheme survives the cut of one" if weak.bridges else "")
    if weak.bridges:
        yield f"  {targets(weak.bridges)}"
    pairs = sum(len(group) * (len(group) - 1) // 2 for group in weak.two_link_cuts)
    yield counted(pairs, "two-link cut") + (": any two links of one line split the network" if pairs else "")
    yield from _first([targets(group) for group in sorted(weak.two_link_cuts, key=len, reverse=True)], most)
    if weak.cut_nodes:
        yield f"{counted(len(weak.cut_nodes), 'node')} whose failure splits the network"
        yield f"  {some(weak.cut_nodes, most)}"
    for splits, what in ((True, "with no way round: one cut takes every route"), (False, "with a way round")):
        if spans := [f"span:{s.id} carries {targets(s.links)}" for s in weak.shared_spans if s.splits == splits]:
            yield f"{counted(len(spans), 'shared span')} {what}"
            yield from _first(spans, most)
    if stretches := weak.shared_stretches:
        advice = "Give them one span to cut them together."
        yield f"{counted(len(stretches), 'likely shared risk')}: links that are drawn along the same stretch. {advice}"
        yield from _first([f"{targets(s.links)} for {s.km:,.1f} km, near {s.lon:g},{s.lat:g}" for s in stretches], most)


def _first(lines: list[str], most: int) -> Iterator[str]:
    yield from (f"  {line}" for line in lines[:most])
    if len(lines) > most:
        yield f"  and {len(lines) - most:,} more; --all lists them"


def _assumed(reading: formats.Reading) -> Iterator[str]:
    notes = list(reading.notes)
    if any(reading.columns.values()) and reading.format not in ("Backhoe", "topohub", "edge list"):
        yield from ("", "Columns read")
        for kind, fields in reading.columns.items():
            if fields:
                yield f"  {kind}s: " + ", ".join(f"{field} from {quoted(header)}" for field, header in fields.items())
    if any(demand.traffic is not None for demand in reading.network.demands):
        notes += formats.traffic_rule(reading.network.demands, optics=reading.network.optics)
    if notes:
        yield from ("", "Assumed while reading", *(f"  {note}" for note in notes))


def _highlights(weak: WeakPoints) -> list[Highlight]:
    def on_spans(splits: bool) -> list[str]:
        return [link for span in weak.shared_spans if span.splits == splits for link in span.links]

    along = [link for stretch in weak.shared_stretches for link in stretch.links]
    return [
        Highlight("drawn along another link", along, "#b2df8a", width=6),
        Highlight("on a shared span", on_spans(False), "#a6cee3", width=6),
        Highlight("on a shared span with no way round", on_spans(True), "#b48ad6", width=6),
        Highlight("in a two-link cut", [link for group in weak.two_link_cuts for link in group], "#e69f00", width=1.8),
        Highlight("bridge", weak.bridges, "#c1121f"),
    ]
