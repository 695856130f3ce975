"""The process that plans an alternative scheme and runs it in a virtual lab. It ends when its standard input closes.

It reads a `Brief`, then one `StepToRepeat` after another, each as a line of JSON. It writes its lab's events, and a
line when a step is done.
"""

import json
import os
import queue
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from backhoe.dashboard.steps import stopped_roles
from backhoe.lab.observe.events import Event, VirtualEvents
from backhoe.lab.plan_demands import demands_of
from backhoe.lab.steps.record import Cue
from backhoe.lab.steps.state import State
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.document import plan_from_document
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BackhoeError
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
    action: str
    cues: tuple[Cue, ...] = ()  # none if reaching that state is all there is to the step


def _serve(lines: "queue.SimpleQueue[bytes]") -> None:
    job = wire.load(Brief, json.loads(lines.get()))
    original = plan_from_document(job.plan)
    demands, caution = demands_of(original)
    plan = find_scheme(job.scheme).plan(original.network, demands, job.options, original.seed)
    _tell(caution=caution)
    lab = VirtualLab(plan, job.timing, signalling=job.signalling)
    events = VirtualEvents(lab, _tell_event, lab.settle())
    while True:
        order = wire.load(StepToRepeat, json.loads(lines.get()))
        steps_before = lab.conductor.step
        for outcome in _catching_up(lab, order.start):
            events.settled(outcome)
        if order.cues:
            events.settled(lab.play(order.cues, order.action))
        elif order.action == "sync" and lab.conductor.step == steps_before:
            events.settled(lab.set_signalling(order.start.signalling))
        _tell(done=order.key)


def _catching_up(lab: VirtualLab, wanted: State) -> Iterator[Outcome]:
    """Take the virtual lab to the lab's state. This also makes up for steps that the dashboard did not see."""
    now = State.of(lab.conductor, None, None)
    if now.signalling != wanted.signalling:
        yield lab.set_signalling(wanted.signalling)
    if now.interference != wanted.interference:
        yield lab.interfere(wanted.interference)
    yield from map(lab.start, sorted(lab.stopped - stopped_roles(wanted)))
    cut, to_be_cut = dict(now.faults), dict(wanted.faults)
    if mended := [target for target in cut if target not in to_be_cut]:
        yield lab.repair(*mended)
    for step in sorted({step for target, step in wanted.faults if target not in cut}):
        yield lab.cut(*(target for target, at in wanted.faults if at == step))
    yield from map(lab.stop, sorted(stopped_roles(wanted) - lab.stopped))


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
        _serve(inbox)
    except BackhoeError as error:
        _tell(error=str(error))
