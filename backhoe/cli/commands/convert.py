"""`backhoe convert`: a network in another format, or a plan's routes as GNPy service requests."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from backhoe import formats
from backhoe.cli.options import (
    ChannelRateOption,
    ColumnOption,
    DemandsOption,
    JoinKmOption,
    JsonOption,
    LinkKmOption,
    NetworkArgument,
    SeedOption,
)
from backhoe.cli.terminal import print_json, say, warn
from backhoe.formats.columns import Columns
from backhoe.formats.remarks import counted
from backhoe.formats.writers import GNPY_REQUESTS, format_of
from backhoe.lab.optics import with_link_km
from backhoe_wdm.errors import BadInput

_FILE_HELP = "Ends in .yaml, .json, .graphml, .gml, .csv, .xlsx, .geojson, .gnpy.json or .requests.json."
_TO_HELP = "The format, whatever the file's name: gnpy, gnpy-requests (a plan's routes), geojson, yaml, csv, ..."
_CALLED = {"csv": "a CSV table of links", "xlsx": "a workbook", "gnpy": "a GNPy topology"}


def command(
    network: NetworkArgument,
    file: Annotated[Path, typer.Argument(metavar="FILE", help=_FILE_HELP)],
    demands: DemandsOption = None,
    seed: SeedOption = 0,
    channel_rate: ChannelRateOption = None,
    link_km: LinkKmOption = None,
    column: ColumnOption = None,
    join_km: JoinKmOption = None,
    as_json: JsonOption = False,
    to: Annotated[str | None, typer.Option("--to", metavar="FORMAT", help=_TO_HELP)] = None,
) -> None:
    """Write a network in another format. --demands or --channel-rate fixes its demands, in channels."""
    format = format_of(file, to)
    if format == GNPY_REQUESTS:
        if demands or channel_rate is not None:
            raise BadInput(
                "GNPy requests hold a plan's own routes. Give --demands and --channel-rate to `backhoe plan`."
            )
        _write_requests(network, file, as_json)
        return
    columns = Columns(column)
    reading = formats.read_network(network, column=columns, join_km=join_km)
    found, remarks = with_link_km(reading.network, link_km), list(reading.warnings)
    if demands or channel_rate is not None:
        asked = formats.read_demands(found, demands or "network", seed, channel_rate, column=columns)
        found = replace(found, demands=tuple(replace(d, traffic=None, in_gbps=False) for d in asked.demands))
        remarks += [*asked.warnings, *asked.notes]
        if channel_rate and channel_rate > found.optics.gbps and any(d.in_gbps for d in asked.demands):
            remarks.append(f"a channel in {file} has no rate. Give --channel-rate {channel_rate:g} when you plan it.")
    columns.check()
    lost = formats.save_network(found, file, format)
    if lost:
        keeps = ".xlsx or .yaml" if format == "csv" and not found.span_km else ".yaml"
        remarks.append(
            f"{_CALLED.get(format, f'a {format} file')} cannot hold {', '.join(lost)}. Use {keeps} to keep everything."
        )
    elif found.demands and not (demands or found.demands_by_default):
        remarks.append(f"the demands in {file} are its default. --demands links gives one connection a link.")
    if formats.is_plan_file(network) and format != "gnpy":
        remarks.append("only the plan's network is written. `backhoe plan PLAN --out FILE` converts a plan.")
    for remark in remarks:
        warn(remark)
    if as_json:
        print_json({"file": str(file), "nodes": len(found.nodes), "links": len(found.links), "lost": lost})
    else:
        say(f"wrote {counted(len(found.nodes), 'node')} and {counted(len(found.links), 'link')} to {file}")


def _write_requests(source: str, file: Path, as_json: bool) -> None:
    if not formats.is_plan_file(source):
        formats.read_network(source)  # names a missing or a damaged file
        raise BadInput(
            f"{source} is a network, and GNPy requests need a plan. Save one with `backhoe plan --out FILE`."
        )
    reading = formats.read_plan(source)
    for warning in reading.warnings:
        warn(warning)
    count = formats.save_gnpy_requests(reading.plan, file)
    if as_json:
        print_json({"file": str(file), "requests": count})
    else:
        say(f"wrote {counted(count, 'request')} to {file}. Their topology: backhoe convert {source} FILE.gnpy.json")
