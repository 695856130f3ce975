"""The process in which a rival scheme is planned and run, in a virtual lab. It ends when its standard input closes.

It reads a `Job` and then `Order`s, each a line of JSON. It writes its lab's events, and a line when an order is done.
"""

import asyncio
import json
import os
import queue
import sys
import threading
from dataclasses import dataclass
from typing import Any

from backhoe.backends import Virtual
from backhoe.dashboard.demands import demands_of
from backhoe.events import Event
from backhoe.plant.commands import Command
from controller.catalog import find_scheme
from controller.plan_document import plan_from_document
from wdm import wire
from wdm.errors import BackhoeError
from wdm.timing import Timing


@dataclass(frozen=True)
class Job:
    plan: dict[str, Any]  # the lab's own, for its network and demands
    scheme: str
    options: dict[str, Any]
    timing: Timing
    signalling: bool


@dataclass(frozen=True)
class Order:
    """Repeat one of the lab's steps, from the same start."""

    key: int
    cuts: tuple[tuple[str, ...], ...]  # in place beforehand, grouped and ordered as they were made
    signalling: bool
    command: Command | None


async def _serve(lines: "queue.SimpleQueue[bytes]") -> None:
    job = wire.load(Job, json.loads(lines.get()))
    original = plan_from_document(job.plan)
    demands, caution = demands_of(original)
    plan = find_scheme(job.scheme).plan(original.network, demands, job.options, original.seed)
    _tell(caution=caution)
    lab = Virtual(plan, job.timing, job.signalling, _tell_event)
    while True:
        order = wire.load(Order, json.loads(lines.get()))
        await _catch_up(lab, order)
        if order.command:
            await lab.command(order.command)
        _tell(done=order.key)


async def _catch_up(lab: Virtual, order: Order) -> None:
    """Make up for steps that the dashboard did not see."""
    plant = lab.lab.plant
    if plant.signalling != order.signalling:
        await lab.command(Command("signalling", on=order.signalling))
    wanted = {target for group in order.cuts for target in group}
    if extra := tuple(str(fault) for fault in plant.faults if str(fault) not in wanted):
        await lab.command(Command("repair", targets=extra))
    for group in order.cuts:
        if not set(group) <= set(map(str, plant.faults)):
            await lab.command(Command("cut", targets=group))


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
