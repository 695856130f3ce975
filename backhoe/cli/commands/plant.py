"""`backhoe plant`."""

from typing import Annotated

import typer

from backhoe.cli.options import BrokerOption, LabOption, NoSignallingOption
from backhoe.cli.serving import LogJsonOption, ReadyFileOption, serve_roles
from backhoe.lab.live.finding import find_broker
from backhoe.lab.live.logins import PLANT
from backhoe.lab.live.plant.shell import PATIENCE_SECONDS, PlantShell
from backhoe_wdm.mqtt.topics import DEFAULT_LAB, PLANT_CHECK


def command(
    broker: BrokerOption = None,
    name: LabOption = DEFAULT_LAB,
    no_signalling: NoSignallingOption = False,
    patience: Annotated[
        float, typer.Option(min=0.25, metavar="SECONDS", help="Of silence, before a role is named as not answering.")
    ] = PATIENCE_SECONDS,
    ready_file: ReadyFileOption = None,
    as_json: LogJsonOption = False,
) -> None:
    """Run a lab's plant: the fibres, the light and the verdict."""
    address = find_broker(broker, name, PLANT)
    plant = PlantShell(address, name, signalling=not no_signalling, patience=patience)
    serve_roles(lambda: [plant], PLANT_CHECK, as_json, ready_file)
