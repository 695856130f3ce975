"""The process that plans an alternative scheme and runs it in a virtual lab. It ends when its standard input closes.

It reads a `Brief`, then one `StepToRepeat` after another, each as a line of JSON. It writes its lab's events, and a
line when a step is done.
"""

import asyncio
import json
import os
import queue
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from backhoe.lab.backends import Virtual
from backhoe.lab.observe.events import Event
from backhoe.lab.plan_demands import demands_of
from backhoe.lab.steps.commands import Command
from backhoe.lab.steps.state import State
from backhoe_controller.plan.document import plan_from_document
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BackhoeError
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.targets import name_target
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.mqtt import wire


@dataclass(frozen=True)
class Brief:
    """What to plan, and how to run it."""

    plan: dict[str, Any]  # the lab's own, for its network, optics and demands
    scheme: str
    options: dict[str, Any]
    timing: Timing
    signalling: bool


@dataclass(frozen=True)
class StepToRepeat:
    """Repeat one of the lab's steps, from the same start."""

    key: int
    start: State
    command: Command | None = None  # None if reaching that state is all there is to the step
    resync: bool = False


async def _serve(lines: "queue.SimpleQueue[bytes]") -> None:
    job = wire.load(Brief, json.loads(lines.get()))
    original = plan_from_document(job.plan)
    demands, caution = demands_of(original)
    plan = find_scheme(job.scheme).plan(original.network, demands, job.options, original.seed)
    _tell(caution=caution)
    lab = Virtual(plan, job.timing, job.signalling, _tell_event)
    while True:
        order = wire.load(StepToRepeat, json.loads(lines.get()))
        commands = list(_catching_up(await lab.state(), order.start, plan.network))
        if order.command:
            commands.append(order.command)
        elif order.resync and not commands:
            commands.append(Command("signalling", on=order.start.signalling))
        for command in commands:
            await lab.command(command)
        _tell(done=order.key)


def _catching_up(now: State, wanted: State, network: Network) -> Iterator[Command]:
    """What takes the virtual lab to the lab's state. It also makes up for steps that the dashboard did not see."""
    if now.signalling != wanted.signalling:
        yield Command("signalling", on=wanted.signalling)
    if now.interference != wanted.interference:
        yield Command("interfere", interference=wanted.interference)
    yield from (Command("start", role) for role in sorted(_stopped(now) - _stopped(wanted)))
    cut, to_be_cut = dict(now.faults), dict(wanted.faults)
    if mended := tuple(name_target(network, target) for target in cut if target not in to_be_cut):
        yield Command("repair", targets=mended)
    for step in sorted({step for target, step in wanted.faults if target not in cut}):
        yield Command("cut", targets=tuple(name_target(network, target) for target, at in wanted.faults if at == step))
    yield from (Command("stop", role) for role in sorted(_stopped(wanted) - _stopped(now)))


def _stopped(state: State) -> set[str]:
    return {f"node:{node}" for node in state.offline} | ({"controller"} if state.controller_offline else set())


def _tell_event(event: Event) -> None:
    _tell(topic=event.topic, payload=event.payload, retained=event.retained)


def _tell(**line: Any) -> None:
    print(json.dumps(line), flush=True)


def _listen(lines: "queue.SimpleQueue[bytes]") -> None:
    # A reader of its own: one blocked on sys.stdin would hold a lock that the interpreter needs in order to exit.
    for line in open(sys.stdin.fileno(), "rb", closefd=False):  # noqa: SIM115
        lines.put(line)
    os._exit(0)  # even from inside a solver


if __name__ == "__main__":
    inbox: "queue.SimpleQueue[bytes]" = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    try:
        asyncio.run(_serve(inbox))
    except BackhoeError as error:
        _tell(error=str(error))
