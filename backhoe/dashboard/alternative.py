"""Another scheme beside the lab's. It has the same network, optics, timing and demands, and repeats each step."""

import asyncio
import contextlib
import json
import subprocess
import sys
import threading
import typing
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from itertools import pairwise

from backhoe.dashboard import alternative_process
from backhoe.dashboard.alternative_process import Brief, StepToRepeat
from backhoe.dashboard.mirror import Mirror
from backhoe.dashboard.steps import ObservedStep
from backhoe.lab.observe.events import Event
from backhoe.lab.steps.record import Cue
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.schemes.catalog.finding import find_scheme, scheme_names
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.targets import find_target
from backhoe_wdm.model.timing import Timing, ns
from backhoe_wdm.mqtt import wire
from backhoe_wdm.mqtt.wire import Json


@cache
def choices() -> dict[str, dict[str, list[str]]]:
    """Return what the page may ask for: each built-in scheme, and its options that have a few values, usual first."""
    found: dict[str, dict[str, list[str]]] = {}
    for scheme in map(find_scheme, scheme_names()):
        hints, found[scheme.name] = typing.get_type_hints(scheme.module.plan), {}
        for option, default in scheme.defaults.items():
            kind = hints.get(option)
            if kind is bool or typing.get_origin(kind) is typing.Literal:
                values = (default, *(typing.get_args(kind) or (True, False)))
                found[scheme.name][option] = list(dict.fromkeys(str(value).lower() for value in values))
    return found


def name_alternative(scheme: str, options: Mapping[str, str]) -> str:
    """Return the scheme with its unusual options, as a name. Raises `BadInput` for what `choices` does not offer."""
    offered = choices()[find_scheme(scheme).name]
    for option, value in options.items():
        if value not in offered.get(option, ()):
            raise BadInput(f'the page cannot set "{option}" of scheme {scheme} to "{value}".')
    unusual = (f"{option}={value}" for option, value in sorted(options.items()) if value != offered[option][0])
    return " ".join((scheme, *unusual))


class Alternative:
    """A scheme that follows the mirror `lab` in a virtual lab, and calls `changed` when it has news.

    It runs in a process of its own, so that a long solve neither stalls the page nor outlasts being closed.
    """

    def __init__(self, scheme: str, options: Mapping[str, str], lab: Mirror, changed: Callable[[], None]) -> None:
        assert lab.plan and lab.steps
        self.scheme, self.options = scheme, dict(options)
        self.mirror = Mirror(steps_kept=1)
        self.mirror.timing = lab.timing or Timing()
        self.repeated: dict[int, ObservedStep] = {}  # by the key of the lab's step
        self.caution: str | None = None
        self.error: str | None = None
        self._lab, self._changed, self._loop = lab, changed, asyncio.get_running_loop()
        self._basis, self._last_sent = _basis(lab), 0
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", alternative_process.__name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the dashboard, which then closes this
        )
        self._writer = ThreadPoolExecutor(1)
        threading.Thread(target=self._read, daemon=True).start()
        steps = _comparable(lab)
        signalling = _to_repeat(steps[0]).start.signalling if steps else True
        self._write(Brief(plan_to_document(lab.plan), scheme, self.options, self.mirror.timing, signalling))
        self.follow()

    @property
    def outdated(self) -> bool:
        """Whether it must be planned again: the lab has started afresh, or its demands or timing have changed."""
        return self._basis != _basis(self._lab)

    def follow(self) -> None:
        """Have it repeat the lab's new steps, and forget those that the lab no longer keeps."""
        steps = _comparable(self._lab)
        self.repeated = {step.key: self.repeated[step.key] for step in steps if step.key in self.repeated}
        for step in steps:
            if step.key > self._last_sent:
                self._last_sent = step.key
                self._write(_to_repeat(step))

    def due(self) -> list[int]:
        """Return the keys of the lab's steps that it has yet to repeat."""
        steps = [*_comparable(self._lab), *(step for step in self._lab.steps if step.outcome is None)]
        return [] if self.error else [step.key for step in steps if step.key not in self.repeated]

    def close(self) -> None:
        """End its process, even in the middle of planning."""
        self._process.kill()
        self._process.wait()
        self._writer.shutdown(cancel_futures=True)
        with contextlib.suppress(OSError):
            assert self._process.stdin
            self._process.stdin.close()

    def _write(self, value: Brief | StepToRepeat) -> None:
        def write() -> None:
            assert self._process.stdin
            self._process.stdin.write(json.dumps(wire.dump(value)).encode() + b"\n")
            self._process.stdin.flush()

        self._writer.submit(write)  # if the process has died, the reader says so

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines, contextlib.suppress(RuntimeError):  # the loop may close first
            for line in lines:
                with contextlib.suppress(wire.MalformedPayload):
                    self._loop.call_soon_threadsafe(self._hear, wire.parse(line))
            self._loop.call_soon_threadsafe(self._hear, {"error": "its virtual lab stopped unexpectedly."})

    def _hear(self, line: Json) -> None:
        if "topic" in line:
            self.mirror.take(Event(line["topic"], line["payload"], line["retained"]))
            return
        if "done" in line and self.mirror.steps:
            self.repeated[line["done"]] = self.mirror.present(self.mirror.steps[-1])
        self.caution, self.error = line.get("caution", self.caution), self.error or line.get("error")
        self._changed()


def _basis(lab: Mirror) -> tuple[object, ...]:
    demands = lab.plan and frozenset(connection.id for connection in lab.plan.connections)
    return lab.network_version, lab.steps[-1].after.state.run, demands, lab.timing


def _comparable(lab: Mirror) -> list[ObservedStep]:
    """The settled steps since the demands last changed."""
    steps: list[ObservedStep] = []
    for step in reversed(lab.steps):
        if step.outcome:
            steps.append(step)
            if step.outcome.action in ("add", "remove"):
                break
    return steps[::-1]


def _to_repeat(step: ObservedStep) -> StepToRepeat:
    assert step.outcome and step.settled
    action, state = step.outcome.action, step.settled
    cues = [taken for taken in step.cues if taken.cue.action != "sync"]  # that is a role coming back by itself
    if step.before and cues and action in ("cut", "repair", "play", "revert"):
        # Each cue keeps its instant, even where the lab waited until it had settled.
        later = (replace(taken.cue, after=ns(taken.ms) - ns(before.ms)) for before, taken in pairwise(cues))
        return StepToRepeat(step.key, step.before.state, action, (cues[0].cue, *later))
    if action not in ("cut", "repair"):
        return StepToRepeat(step.key, state, "sync" if action == "sync" and not step.is_first else "idle")
    targets = [find_target(step.after.plan.network, target) for target in step.outcome.targets]
    if action == "cut":
        standing = tuple(fault for fault in state.faults if fault[1] < step.number)
        return StepToRepeat(step.key, replace(state, faults=standing), action, (Cue("cut", targets),))
    standing = (*state.faults, *((target, step.number) for target in targets))
    return StepToRepeat(step.key, replace(state, faults=standing), action, (Cue("repair", targets),))
