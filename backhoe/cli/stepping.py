"""What `cut` and `repair` share: one step in a running lab, and its verdict."""

from collections.abc import Awaitable, Callable

from backhoe.cli.observing import enforce, print_verdict
from backhoe.cli.running import run_async
from backhoe.cli.terminal import print_json, say
from backhoe.lab.lab import Lab
from backhoe.lab.observe.objections import objections
from backhoe.plant.outcome import Outcome, total
from backhoe.studies.provenance import optics_facts
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.network_document import network_from_document
from backhoe_wdm.mqtt.retained import making_sense, read_retained
from backhoe_wdm.mqtt.topics import NETWORK
from backhoe_wdm.physics.reach import light_summary, require_judged


def step_in_lab(
    lab: Lab, step: Callable[[Lab, Network], Awaitable[list[Outcome]]], *, check: bool, as_json: bool
) -> None:
    """Take the step of `cut` or `repair` in a running lab, print its outcome, and make the check if it is asked for."""

    async def take() -> tuple[Network, Plan | None, list[Outcome]]:
        async with lab:
            plan = await lab.plan() if check else None  # it may be large, and only the check needs it
            network = plan.network if plan else await _network_of(lab)
            if check:
                require_judged(network, "--check")
            return network, plan, await step(lab, network)

    network, plan, outcomes = run_async(take())
    outcome = total(outcomes) if len(outcomes) > 1 else outcomes[0]
    if as_json:
        print_json(outcome.to_json() | optics_facts(network))
    else:
        print_verdict(outcome)
        say(f"light: {light_summary(network)}")
    if plan:
        enforce(list(objections(plan, outcomes)))


async def _network_of(lab: Lab) -> Network:
    assert lab.broker
    found = await read_retained(lab.broker, lab.name, [], NETWORK)
    with making_sense(lab.name):
        return network_from_document(found[NETWORK])
