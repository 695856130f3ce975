"""All that the page can show or do: one lab, live or from a log, and the alternative schemes that follow it."""

import asyncio
import contextlib
import os
import secrets
from collections.abc import Callable, Mapping
from typing import NoReturn, Self

from backhoe.dashboard.alternative import Alternative, name_alternative
from backhoe.dashboard.mirror import Mirror
from backhoe.dashboard.steps import ObservedStep
from backhoe.dashboard.views import fault_views, step_summary
from backhoe.lab.live.harness import Harness
from backhoe.lab.live.roles import cancel
from backhoe.lab.observe.event_log import read_log
from backhoe.lab.observe.events import Event
from backhoe.lab.steps.commands import Command
from backhoe.plant.outcome import Outcome
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.silence import wait_while_heard
from backhoe_wdm.mqtt.wire import Json

MOST_ALTERNATIVES = 3
CHECK_SECONDS = 0.25
SILENCE_SECONDS = 60.0


class NoLongerKept(LookupError):
    """The page asked for a step or an alternative that has been dropped. Its next look at the state puts it right."""


class Board:
    """One lab, and the alternatives beside it. It follows a live lab for as long as it is used in `async with`."""

    def __init__(self, name: str, mirror: Mirror) -> None:
        self.name, self.mirror = name, mirror
        self.alternatives: dict[str, Alternative] = {}
        self.revision = self._server = secrets.token_hex(6)
        self._harness: Harness | None = None
        self._changed = asyncio.Event()
        self._tasks: list[asyncio.Task[None]] = []
        self._closed = self._following = False
        self._failure: Unreachable | None = None

    @classmethod
    def of_lab(cls, find: Callable[[], Broker], lab: str) -> Self:
        """Return a board for a live lab. `find` is asked again while the broker is away: a new one has a new port."""
        board = cls(lab, Mirror())
        board._harness = Harness(find(), lab, board._take)
        board._harness.find = find
        return board

    @classmethod
    def of_log(cls, path: str | os.PathLike[str], warn: Callable[[str], None]) -> Self:
        """Return a board for a saved log. Raises `BadInput` if the file is no log, or holds nothing to draw."""
        mirror = Mirror(steps_kept=None)
        for event in read_log(path, warn):
            mirror.take(event)
        if not mirror.steps:
            raise BadInput(f"{os.fspath(path)}: the log has no plan and state of a lab, so there is nothing to draw.")
        if mirror.ignored:
            warn(f"{os.fspath(path)}: passed over {mirror.ignored:,} events that are not what their topics carry.")
        return cls(os.path.basename(path), mirror)

    @property
    def connected(self) -> bool:
        """Whether the broker can be reached. A saved log needs none."""
        return self._harness is None or self._harness.online.is_set()

    async def __aenter__(self) -> Self:
        if self._harness:
            work = (self._listen(self._harness), self._watch_broker())
            self._tasks = [asyncio.create_task(part) for part in work]
        return self

    async def __aexit__(self, *error: object) -> None:
        self._closed = True
        while self.alternatives:
            self.alternatives.popitem()[1].close()
        self._announce()
        await cancel(self._tasks)

    async def wait(self, revision: str | None, seconds: float) -> None:
        """Wait, for at most `seconds`, until there is something that a page at this revision has not seen."""
        if revision == self.revision and not self._closed:
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(self._changed.wait(), seconds)

    async def has_lab(self) -> None:
        """Wait for the lab's state, so that no later step is missed. Raises `Unreachable` if it does not come."""

        async def arrival() -> None:
            while not (self.mirror.steps or self._failure):
                await self._changed.wait()

        harness = self._harness
        if not await wait_while_heard(arrival(), lambda: harness and harness.progress, SILENCE_SECONDS):
            raise Unreachable(f'the dashboard heard nothing from lab "{self.name}".')
        if self._failure:
            raise self._failure

    async def stay(self) -> NoReturn:
        """Wait until cancelled. Raises `Unreachable` if the broker turns out to be unfit for a lab."""
        while not self._failure:
            await self._changed.wait()
        raise self._failure

    async def command(self, command: Command) -> Outcome:
        """Give the lab a command, and return its outcome. Raises as `Harness.command` does, or `BadInput` for a log."""
        if self._harness is None:
            raise BadInput("this is a saved log. There is no lab to change.")
        return await self._harness.command(command)

    def add_alternative(self, scheme: str, options: Mapping[str, str]) -> str:
        """Start another scheme on the same steps, unless it runs already, and return its name.

        Raises `BadInput` for a choice that the page may not make, or one too many, and `Unreachable` with no lab.
        """
        name = name_alternative(scheme, options)
        if not self.mirror.steps or self._closed:
            raise Unreachable("there is no lab to compare with yet.")
        if name in self.alternatives and self.alternatives[name].error:
            self.remove_alternative(name)
        if name not in self.alternatives:
            if len(self.alternatives) >= MOST_ALTERNATIVES:
                raise BadInput(f"at most {MOST_ALTERNATIVES} other schemes run at once. Remove one first.")
            self.alternatives[name] = Alternative(scheme, options, self.mirror, self._announce)
            self._announce()
        return name

    def remove_alternative(self, name: str) -> None:
        """Stop the alternative of this name, if there is one."""
        if name in self.alternatives:
            self.alternatives.pop(name).close()
            self._announce()

    def history(self, alternative: str | None, key: int) -> list[ObservedStep]:
        """Return the steps of the lab or of an alternative, up to this key. The last is safe to read in a thread.

        Raises `NoLongerKept` if there is no such step.
        """
        if alternative:
            steps = self.alternatives[alternative].repeated if alternative in self.alternatives else {}
        else:
            steps = {step.key: step for step in self.mirror.steps}
        if key not in steps:
            raise NoLongerKept("that step is no longer kept.")
        return [*(step for other, step in steps.items() if other < key), self.mirror.present(steps[key])]

    def state(self) -> Json:
        """Return what the page polls for: how the lab stands, and a summary of each step."""
        mirror, harness = self.mirror, self._harness
        now = mirror.present(mirror.steps[-1]).after if mirror.steps else None
        return {
            "revision": self.revision,
            "server": self._server,  # keys and versions start again with each one
            "name": self.name,
            "live": harness is not None,
            "broker": harness and str(harness.broker),  # which leaves out the user and the password
            "connected": self.connected,
            "plant": mirror.plant_online,
            "controller": not now or CONTROLLER not in now.offline,
            "network": mirror.network_version,
            "scheme": mirror.plan and mirror.plan.scheme,
            "timing_known": mirror.timing is not None,
            "signalling": now and now.state.signalling,
            "faults": fault_views(now.plan.network, dict(now.state.faults)) if now else [],
            "offline": sorted(now.offline - {CONTROLLER}) if now else [],
            "capacity": mirror.capacity,
            "regenerators": mirror.regenerators,
            "rejected": mirror.rejected,
            "steps": [step_summary(step, step.key) for step in mirror.steps],
            "rivals": [self._alternative_state(name, alternative) for name, alternative in self.alternatives.items()],
        }

    def _alternative_state(self, name: str, alternative: Alternative) -> Json:
        return {
            "name": name,
            "error": alternative.error,
            "caution": alternative.caution,
            "capacity": alternative.mirror.capacity,
            "regenerators": alternative.mirror.regenerators,
            "rejected": alternative.mirror.rejected,
            "steps": [step_summary(step, key) for key, step in alternative.repeated.items()],
            "due": alternative.due(),
        }

    async def _listen(self, harness: Harness) -> None:
        try:
            await harness.serve()
        except Unreachable as error:
            self._failure = error
            self._announce()

    async def _watch_broker(self) -> None:
        was = False
        while True:
            if was != self.connected:
                was = self.connected
                self._announce()
            await asyncio.sleep(CHECK_SECONDS)

    def _take(self, event: Event) -> None:
        if self.mirror.take(event):
            self._announce()
            if self.alternatives and not self._following:  # once for a burst of events
                self._following = True
                asyncio.get_running_loop().call_later(0.02, self._follow)

    def _follow(self) -> None:
        self._following = False
        if not self.mirror.steps or self.mirror.steps[-1].outcome is None:
            return
        for name, alternative in self.alternatives.items():
            if alternative.outdated:
                alternative.close()
                self.alternatives[name] = Alternative(
                    alternative.scheme, alternative.options, self.mirror, self._announce
                )
                self._announce()
            else:
                alternative.follow()

    def _announce(self) -> None:
        self.revision = secrets.token_hex(6)
        self._changed.set()
        self._changed = asyncio.Event()
