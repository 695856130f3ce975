"""`backhoe up`."""

import asyncio
import contextlib
from typing import Annotated

import typer

from backhoe.cli.commands.dashboard import LOOPBACK, AllowHostOption, NoLoginOption, TokenFileOption, page_option
from backhoe.cli.commands.plan import summary
from backhoe.cli.observing import observing
from backhoe.cli.options import BrokerOption, JsonOption, LabOption, LogOption, NoSignallingOption, grouped
from backhoe.cli.running import address_of, broker_or_embedded, make_plan, run_async, serve
from backhoe.cli.terminal import print_json, say
from backhoe.lab.design import Design
from backhoe.lab.lab import Lab
from backhoe.lab.live.claim import hold_name, refuse_to_hide
from backhoe.studies.provenance import basis
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import check_output
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.topics import DEFAULT_LAB


@grouped
def command(
    design: Design,
    timing: Timing,
    broker: BrokerOption = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="For the embedded broker. Default: a free one.")] = 0,
    no_login: NoLoginOption = False,
    name: LabOption = DEFAULT_LAB,
    no_signalling: NoSignallingOption = False,
    log: LogOption = None,
    dashboard: Annotated[
        int | None, page_option("--dashboard", "PORT", "Serve the live map. 0 takes a free port.", min=0, max=65535)
    ] = None,
    host: Annotated[str, page_option("--dashboard-host", "H", "Where it listens.")] = LOOPBACK,
    token_file: TokenFileOption = None,
    allow_host: AllowHostOption = None,
    as_json: JsonOption = False,
) -> None:
    """Start a lab and keep it running, to cut from another terminal or a test."""
    if dashboard is None and (host != LOOPBACK or token_file):
        raise BadInput("--dashboard-host and --token-file go with --dashboard PORT.")
    with contextlib.ExitStack() as stack:
        record = stack.enter_context(hold_name(name))
        where = stack.enter_context(broker_or_embedded(broker, port, login=not no_login))
        given = where if isinstance(where, Broker) else None
        run_async(refuse_to_hide(name, given))
        site = None
        if dashboard is not None:
            from backhoe.dashboard.board import Board
            from backhoe.dashboard.server import open_site, serving

            site = stack.enter_context(open_site(host, dashboard, token_file, allow_host or (), login=not no_login))
        on_event = stack.enter_context(observing(log, None))
        plan = make_plan(design)
        if log:
            check_output(log)

        async def stay() -> None:
            place = await address_of(where)
            lab = Lab(plan, broker=place, name=name, timing=timing, signalling=not no_signalling, on_event=on_event)
            async with lab, contextlib.AsyncExitStack() as running:
                address = lab.broker or place
                record.write(address)
                url = str(address) if given else address.url  # a password that the user gave is never printed
                if site:
                    board = Board.of_lab(lambda: address, name)
                    await running.enter_async_context(serving(site, board))
                    await board.has_lab()
                if as_json:
                    page = {"dashboard": site.url} if site else {}
                    print_json({"status": "ready", "lab": name, "broker": url, **page})
                else:
                    for line in (*summary(plan), *basis(design, plan.network)):
                        say(line)
                    if site:
                        say(f"the dashboard is at {site.url}", "bold")
                    say(f'lab "{name}" is ready with {len(plan.network.nodes)} agents on {url}', "bold green")
                    say("Try `backhoe watch` and `backhoe cut A:B` in other terminals. Ctrl-C stops it.")
                await asyncio.Event().wait()

        serve(stay())
