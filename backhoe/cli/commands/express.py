"""`backhoe express`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from backhoe import formats
from backhoe.cli.options import ChannelRateOption, ColumnOption, JoinKmOption, JsonOption, LinkKmOption, SeedOption
from backhoe.cli.terminal import print_json, print_table, progress_bar, say, warn
from backhoe.formats.writers import format_of
from backhoe.lab.design import Design
from backhoe.studies.express import PIPE_MILES, express_study
from backhoe.studies.provenance import versions
from backhoe_wdm.errors import some
from backhoe_wdm.files import check_output


def command(
    network: Annotated[str, typer.Argument(metavar="NETWORK", help="A bundled name, a topohub key or a file.")],
    demands: Annotated[
        str | None, typer.Option(metavar="D", help="As for `plan`. Default: the network's own, or else random:300.")
    ] = None,
    hubs: Annotated[int, typer.Option(metavar="N", help="Express links join this many of the busiest nodes.")] = 15,
    super_hubs: Annotated[
        int | None, typer.Option(metavar="N", help="And super-express links this many. Default: two thirds of --hubs.")
    ] = None,
    pipe_miles: Annotated[
        float, typer.Option(metavar="MILES", help="The length of line that costs as much as a pipe's two ends.")
    ] = PIPE_MILES,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the cheapest design's network.")] = None,
    seed: SeedOption = 0,
    channel_rate: ChannelRateOption = None,
    link_km: LinkKmOption = None,
    column: ColumnOption = None,
    join_km: JoinKmOption = None,
    as_json: JsonOption = False,
) -> None:
    """Propose express links, and compare the cost of spare capacity with and without them."""
    if out:
        format_of(out)
    # The paper's pipes are regenerated as need be, so noise plays no part.
    design = Design(
        network,
        demands=demands,
        seed=seed,
        channel_rate=channel_rate,
        optics="ideal",
        link_km=link_km,
        column=column,
        join_km=join_km,
    )
    if demands is None and not design.is_plan:
        design = replace(
            design,
            demands="network"
            if formats.load_network(network, column=column, join_km=join_km).demands
            else "random:300",
        )
    read, wanted = design.read(warn)
    read.require_lengths("the cost of express links")
    demands = design.demands_used(read)
    if out:
        check_output(out)
    with progress_bar("Planning"):
        study = express_study(read, wanted, hubs=hubs, super_hubs=super_hubs, pipe_miles=pipe_miles, seed=seed)
    if out and (lost := formats.save_network(study.network, out)):
        warn(f"{out} cannot hold {', '.join(lost)}.")
    if as_json:
        made = {"network": network, "demands": demands, "seed": seed, "pipe_miles": pipe_miles, "versions": versions()}
        print_json(study.to_json() | made | {"link_km": link_km, "column": column or [], "join_km": join_km})
        return
    say(f"{read.name}, demands {demands}: spare capacity, at a cost of miles + {pipe_miles:g} × pipes", "bold")
    say()
    print_table(
        ("design", "new links", "pipes", "miles", "cost", "saving %"),
        [(t.name, len(t.links), t.pipes, round(t.miles), round(t.cost), round(100 * t.saving, 1)) for t in study.tiers],
    )
    say()
    added = [f"{link.a}:{link.b}" for link in study.network.links[len(read.links) :]]
    say(f"The cheapest design adds {some(added)}." if added else "Express links save nothing here.")
    if study.rejected:
        say(f"Left out, with no span-disjoint pair: {some(study.rejected)}.")
