"""Lends a running lab to a test or a scenario that was written for a lab of its own."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any

from backhoe.lab.design import Design
from backhoe.lab.lab import Lab
from backhoe.lab.observe.events import Event
from backhoe_controller.plan.model import Plan
from backhoe_controller.schemes.catalog.finding import find_scheme, named_by_user
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.retained import making_sense, read_retained
from backhoe_wdm.mqtt.setup import Setup
from backhoe_wdm.physics.equipment import TIMING_KEYS, find_timing


class WrongLab(BadInput):
    """The running lab is not what was asked for."""


async def attach_if_alike(
    url: str | None,
    name: str | None,
    asked: Mapping[str, Any],
    on_event: Callable[[Event], None] | None,
    vet: Callable[[Network], None] = lambda _: None,
) -> Lab:
    """Return the running lab, reset. `asked` holds arguments of `Lab`; whatever it leaves out may be anything.

    `vet` may refuse its network, before anything is done to the lab.

    Raises `WrongLab` if the lab differs from what was asked, and `Unreachable` if there is none.
    """
    lab = await Lab.attach(url, name or topics.DEFAULT_LAB, on_event=on_event)
    try:
        assert lab.broker
        found = await read_retained(lab.broker, lab.name, [], topics.SETUP)
        with making_sense(lab.name):
            setup = wire.load(Setup, found[topics.SETUP])
        plan = await lab.plan()
        if difference := _difference(plan, setup.timing, asked):
            raise WrongLab(f'the running lab "{lab.name}" has {difference}.')
        vet(plan.network)
        await lab.reset()
        if not asked.get("signalling", True):
            await lab.set_signalling(False)
    except BaseException:
        await lab.close()
        raise
    return lab


def _difference(plan: Plan, timing: Timing, asked: Mapping[str, Any]) -> str | None:
    given = {field.name: asked[field.name] for field in fields(Design) if asked.get(field.name) is not None}
    design = replace(Design(plan.network), **given)
    times = {key: asked.get(key) for key in TIMING_KEYS}
    if asked.get("virtual") or find_timing(asked.get("timing") or timing, **times) != timing:
        return "other timing"
    if design.under_optics(plan.network).optics != plan.network.optics:
        return "other optics"
    if design.is_plan:
        return None if _essence(design.plan()) == _essence(plan) else "another plan"
    network, demands = design.read(lambda remark: None)
    if network.links != plan.network.links:
        return f"the network {plan.network.name}, not {network.name}"
    if design.scheme and design.scheme != plan.scheme:
        return f"the scheme {plan.scheme or 'of a hand-written plan'}, not {design.scheme}"
    if design.scheme or design.options:
        # The plan comes from the broker, so the name of its scheme must never be run as a file.
        scheme = find_scheme(named_by_user(design.scheme) if design.scheme else plan.scheme)
        options = scheme.defaults | scheme.options(design.options)
        running = {"revertive": plan.revertive, **plan.options}
        if "time_limit" not in design.options:
            options.pop("time_limit", None)
        if other := [key for key, value in options.items() if running.get(key) != value]:
            return f"{other[0]}={running.get(other[0])}, not {options[other[0]]}"
    if given.get("seed", plan.seed) != plan.seed:
        return f"the seed {plan.seed}, not {design.seed}"
    wanted = {(demand.source, demand.target) for demand in demands if demand.id not in plan.rejected}
    if given.keys() & {"network", "demands"} and wanted != {(c.source, c.target) for c in plan.connections}:
        return "other demands"
    return None


def _essence(plan: Plan) -> tuple[Any, ...]:
    return plan.network.links, plan.connections, plan.all_protections, plan.cycles, plan.revertive
