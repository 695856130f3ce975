"""`backhoe traffic`."""

from collections.abc import Sequence
from typing import Annotated

import typer

from backhoe.cli.options import (
    ChannelRateOption,
    JsonOption,
    OpticsChoice,
    SchedulerOption,
    SeedOption,
    SetOption,
    WorkersOption,
    grouped,
)
from backhoe.cli.terminal import print_json, print_table, progress_bar, say, warn
from backhoe.lab.design import Design, parse_settings
from backhoe.studies.provenance import basis
from backhoe.studies.traffic import LoadResult, Traffic, run_traffic

_SchemeOption = Annotated[
    str,
    typer.Option(metavar="S", help="none, dedicated, shared-path, restoration, sppp or sfpp.", rich_help_panel="Plan"),
]
_DemandsOption = Annotated[
    str | None,
    typer.Option(
        metavar="D", help="To draw requests from. Default: the file's own, or all pairs.", rich_help_panel="Plan"
    ),
]


@grouped
def command(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="A bundled name, a topohub key or a file.")],
    load: Annotated[list[float], typer.Option(metavar="ERLANGS...", help="Offered loads, such as 100 150 200.")],
    # An option takes one value, so the rest of `--load 100 150 200` arrives here.
    more: Annotated[list[float] | None, typer.Argument(metavar="ERLANGS", hidden=True)] = None,
    channels: Annotated[int | None, typer.Option(metavar="W", help="On each fibre. Default: the links' own.")] = None,
    requests: Annotated[int, typer.Option(metavar="N", help="Counted at each load, after the warm-up.")] = 10_000,
    warmup: Annotated[int | None, typer.Option(metavar="N", help="Requests. Default: five times the load.")] = None,
    one_way: Annotated[bool, typer.Option("--one-way", help="Each request is one lightpath, not a pair.")] = False,
    cut_rate: Annotated[float, typer.Option(metavar="RATE", help="Random cuts in a mean holding time.")] = 0.0,
    repair_time: Annotated[float, typer.Option(metavar="T", help="Mean, in holding times.")] = 1.0,
    failures: Annotated[str, typer.Option(metavar="KIND", help="What a cut takes: a span, or one fibre.")] = "span",
    scheme: _SchemeOption = "shared-path",
    settings: SetOption = None,
    demands: _DemandsOption = None,
    seed: SeedOption = 0,
    channel_rate: ChannelRateOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    as_json: JsonOption = False,
    *,
    light: OpticsChoice,
) -> None:
    """Offer connections that come and go, and measure how many are blocked."""
    design = Design(network, scheme, parse_settings(settings or ()), demands, seed, channel_rate, **light)
    sizes = {"channels": channels, "requests": requests, "warmup": warmup}
    cuts = {"cut_rate": cut_rate, "repair_time": repair_time, "failures": failures}
    traffic = Traffic.of(design, warn, one_way=one_way, **cuts, **sizes)
    with progress_bar("Offering traffic") as advance:
        result = run_traffic(traffic, [*load, *(more or ())], workers, scheduler, advance)

    if as_json:
        print_json(result.to_json() | traffic.provenance(design))
        return
    say(f"{traffic.network.name}, {scheme}: {requests:,} requests at each load, in {result.seconds:.1f} s", "bold")
    demands, light_line = basis(design, traffic.network)
    say(demands if traffic.demands else "demands: every pair of nodes alike")
    say(light_line)
    say()
    _print(result.loads)
    if enough := max((one.requests_needed for one in result.loads if one.requests < one.requests_needed), default=0):
        warn(f"with under {enough:,} requests the intervals may be too narrow.")


def _print(loads: Sequence[LoadResult]) -> None:
    header = ["Erlangs", "blocked", "blocking %", "± (95%)", "redundancy %", "link load %"]
    if loads[0].cuts:
        header += ["cuts", "affected", "lost", "misconnected"]
    rows = []
    for one in loads:
        fill = "unlimited" if one.link_load is None else round(100 * one.link_load, 1)
        shares = (round(100 * one.blocking, 2), round(100 * one.blocking_ci95, 2), round(100 * one.redundancy, 1))
        cuts = (one.cuts.cuts, one.cuts.affected, one.cuts.lost, one.cuts.misconnected) if one.cuts else ()
        rows.append((int(one.load) if one.load.is_integer() else one.load, one.blocked, *shares, fill, *cuts))
    print_table(header, rows)
