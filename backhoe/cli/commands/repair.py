"""`backhoe repair`: mends cuts in a running lab."""

from typing import Annotated

import typer

from backhoe.cli.options import BrokerOption, CheckOption, JsonOption, LabOption
from backhoe.cli.stepping import step_in_lab
from backhoe.lab.lab import Lab
from backhoe.plant.outcome import Outcome
from backhoe_wdm.model.network import Network
from backhoe_wdm.mqtt.topics import DEFAULT_LAB


def command(
    targets: Annotated[
        list[str] | None, typer.Argument(metavar="[TARGET]...", help="Default: all that is cut.")
    ] = None,
    revert: Annotated[bool, typer.Option("--revert", help="Then take non-revertive traffic back.")] = False,
    broker: BrokerOption = None,
    name: LabOption = DEFAULT_LAB,
    check: CheckOption = False,
    as_json: JsonOption = False,
) -> None:
    """Mend cuts in a running lab."""

    async def repair(lab: Lab, network: Network) -> list[Outcome]:
        if revert:
            return [await lab.play([{"repair": targets or "all"}, {"revert": "all"}])]
        return [await lab.repair(*targets or ())]

    step_in_lab(Lab.attach(broker, name), repair, check=check, as_json=as_json)
