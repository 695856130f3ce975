"""`backhoe controller`."""

from backhoe.cli.commands.plan import summary
from backhoe.cli.options import BrokerOption, LabOption, grouped
from backhoe.cli.running import make_plan
from backhoe.cli.serving import LogJsonOption, ReadyFileOption, serve_roles
from backhoe.lab.design import Design
from backhoe.lab.live.finding import find_broker
from backhoe.lab.live.logins import CONTROLLER
from backhoe.studies.provenance import basis
from backhoe_controller.service.shell import ControllerShell
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt.bus import log
from backhoe_wdm.mqtt.topics import CONTROLLER_CHECK, DEFAULT_LAB


@grouped
def command(
    design: Design,
    timing: Timing,
    broker: BrokerOption = None,
    name: LabOption = DEFAULT_LAB,
    ready_file: ReadyFileOption = None,
    as_json: LogJsonOption = False,
) -> None:
    """Run a lab's controller. It is the only role that is given the network."""
    address = find_broker(broker, name, CONTROLLER)

    def make() -> list[ControllerShell]:
        plan = make_plan(design)
        for line in (*summary(plan), *basis(design, plan.network)):
            log.info("controller: %s", line)
        return [ControllerShell(address, name, plan, timing)]

    serve_roles(make, CONTROLLER_CHECK, as_json, ready_file)
