"""`backhoe watch`."""

import asyncio
from typing import Annotated

import typer

from backhoe.cli.observing import observing, teller
from backhoe.cli.options import BrokerOption, LabOption, LogOption
from backhoe.cli.running import serve
from backhoe.cli.terminal import print_json, warn
from backhoe.lab.lab import Lab
from backhoe.lab.observe.events import Event
from backhoe_wdm.files import check_output
from backhoe_wdm.mqtt.topics import DEFAULT_LAB


def command(
    broker: BrokerOption = None,
    name: LabOption = DEFAULT_LAB,
    log: LogOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print each event as a line of JSON.")] = False,
) -> None:
    """Follow a running lab's messages and switches until Ctrl-C."""
    tell = teller()

    def show(event: Event) -> None:
        if not as_json:
            tell(event)
        elif not event.retained:
            print_json({"event": event.topic, "payload": event.payload})

    async def follow() -> None:
        with observing(log, show) as on_event:
            lab = Lab.attach(broker, name, on_event=on_event)
            if log:
                check_output(log)
            async with lab:
                warn(f'watching lab "{name}" on {lab.broker}')
                await asyncio.Event().wait()

    serve(follow())
