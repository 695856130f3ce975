import asyncio
from typing import Annotated

import typer

from backhoe.cli.observing import observing
from backhoe.cli.options import BrokerOption, JsonOption, LabOption, LogOption, NoSignallingOption, grouped
from backhoe.cli.plan import summary
from backhoe.cli.running import address_of, broker_or_embedded, make_plan, serve
from backhoe.cli.terminal import print_json, say
from backhoe.design import Design
from backhoe.lab import Lab
from backhoe.live.finding import advertise
from wdm.timing import Timing
from wdm.topics import DEFAULT_LAB


@grouped
def command(
    design: Design,
    timing: Timing,
    broker: BrokerOption = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="For the embedded broker. Default: a free one.")] = 0,
    name: LabOption = DEFAULT_LAB,
    no_signalling: NoSignallingOption = False,
    log: LogOption = None,
    as_json: JsonOption = False,
) -> None:
    """Start a lab and keep it running, to cut from another terminal or a test."""
    with broker_or_embedded(broker, port) as where, observing(log, None) as on_event:
        plan = make_plan(design)

        async def stay() -> None:
            address = await address_of(where)
            lab = Lab(plan, broker=address, name=name, timing=timing, signalling=not no_signalling, on_event=on_event)
            async with lab:
                with advertise(address, name):
                    if as_json:
                        print_json({"status": "ready", "lab": name, "broker": str(address)})
                    else:
                        for line in summary(plan):
                            say(line)
                        say(f'lab "{name}" is ready with {len(plan.network.nodes)} agents on {address}', "bold green")
                        say("Try `backhoe watch` and `backhoe cut A:B` in other terminals. Ctrl-C stops it.")
                    await asyncio.Event().wait()

        serve(stay())
