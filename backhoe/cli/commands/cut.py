"""`backhoe cut`: cuts fibres in a running lab."""

from typing import Annotated

import typer

from backhoe.cli.observing import check_targets
from backhoe.cli.options import BrokerOption, CheckOption, JsonOption, LabOption, TargetsArgument
from backhoe.cli.stepping import step_in_lab
from backhoe.lab.lab import Lab
from backhoe.plant.outcome import Outcome
from backhoe_wdm.model.network import Network
from backhoe_wdm.mqtt.topics import DEFAULT_LAB


def command(
    targets: TargetsArgument,
    together: Annotated[bool, typer.Option("--together", help="Make the cuts at the same instant.")] = False,
    broker: BrokerOption = None,
    name: LabOption = DEFAULT_LAB,
    check: CheckOption = False,
    as_json: JsonOption = False,
) -> None:
    """Cut fibres in a running lab."""

    async def cut(lab: Lab, network: Network) -> list[Outcome]:
        check_targets(network, targets)  # so that a mistake in the last does not leave the first one cut
        if together:
            return [await lab.cut(*targets)]
        return [await lab.cut(target) for target in targets]

    step_in_lab(Lab.attach(broker, name), cut, check=check, as_json=as_json)
