"""`Lab`: a network with its agents, controller and plant, to cut and repair from Python."""

import asyncio
import inspect
import os
import reprlib
import sys
from collections.abc import Callable, Generator, Hashable, Mapping, Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Self

from backhoe.formats.columns import ColumnChoice
from backhoe.lab.backends import Backend, Live, Virtual
from backhoe.lab.design import Design
from backhoe.lab.live.claim import take_name
from backhoe.lab.live.embedded import OWNER, EmbeddedBroker
from backhoe.lab.live.finding import find_broker, with_own_login
from backhoe.lab.observe.events import Event
from backhoe.lab.steps.commands import Command, play_of
from backhoe.lab.steps.script import read_play
from backhoe.lab.steps.state import State
from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput, unknown
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.ports import Table
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.physics.equipment import TIMING_KEYS, TimingChoice, find_timing


class Lab:
    """A network with its agents, controller and plant, to cut and repair.

    Use it in `async with`. Or, as suits a notebook, write `lab = await Lab(...)` and later `await lab.close()`.

    `network` is a name, a file, a saved plan or a networkx graph. The other arguments are the options of
    `backhoe run`, with `options` for `--set`. `timing` is a `Timing`, the name of a set of times, or a file; `times`
    are single fields of `Timing`, such as `setup` or `control_network`, which override it. `on_event` is called with
    each message and switch.

    A lab's own broker asks for a login, unless `login` is False. `broker.url` is its address with that login.

    Every method raises `BadInput` for a wrong name or value, and `Unreachable` if the broker or the plant is silent.
    """

    def __init__(
        self,
        network: Any,
        scheme: str | None = None,
        *,
        options: Mapping[str, Any] | None = None,
        demands: str | os.PathLike[str] | None = None,
        column: ColumnChoice = (),
        join_km: float | None = None,
        seed: int = 0,
        channel_rate: float | None = None,
        optics: str | None = None,
        gnpy_equipment: str | os.PathLike[str] | None = None,
        mode: str | None = None,
        required_db: float | None = None,
        link_km: float | None = None,
        conversion: str | None = None,
        regenerators: int | None = None,
        timing: TimingChoice = None,
        signalling: bool = True,
        virtual: bool = False,
        broker: str | Broker | None = None,
        login: bool = True,
        name: str | None = None,
        on_event: Callable[[Event], None] | None = None,
        **times: Any,
    ) -> None:
        _check_place(broker, name)
        _require(on_event is None or callable(on_event), "on_event", "a function", on_event)
        if virtual and broker:
            raise BadInput("a virtual lab uses no broker: give --virtual or --broker, not both.")
        if strays := [key for key in times if key not in TIMING_KEYS]:
            raise unknown("argument", strays[0], [*inspect.signature(Lab).parameters, *TIMING_KEYS])
        light = (optics, gnpy_equipment, mode, required_db, conversion, regenerators, link_km)
        reading: dict[str, Any] = {"column": column, "join_km": join_km}
        self._design = Design(network, scheme, options or {}, demands, seed, channel_rate, None, *light, **reading)
        self._timing, self._on_event = find_timing(timing, **times), on_event
        self._signalling, self._virtual = _flag("signalling", signalling), _flag("virtual", virtual)
        self._given_broker, self._given_name = None if broker is None else Broker.parse(broker), name
        self._login, self._attach = _flag("login", login), False
        self._stack = AsyncExitStack()
        self._backend: Backend | None = None
        self.broker, self.name = self._given_broker, name or topics.DEFAULT_LAB

    @classmethod
    def attach(
        cls,
        url: str | Broker | None = None,
        name: str = topics.DEFAULT_LAB,
        *,
        on_event: Callable[[Event], None] | None = None,
    ) -> Self:
        """Join a lab that is already running. Leaving it does not stop it, or mend what was cut."""
        _check_place(url, name)
        name = topics.DEFAULT_LAB if name is None else name
        lab = cls(None, broker=find_broker(url, name), name=name, on_event=on_event)
        lab._attach = True
        return lab

    async def cut(self, *targets: str) -> Outcome:
        """Cut the targets at the same instant, and return the outcome once the network has settled."""
        return await self.backend.command(Command("cut", targets=_targets(targets)))

    async def repair(self, *targets: str) -> Outcome:
        """Mend the targets, or with none, all that is cut. Return the outcome once the network has settled."""
        return await self.backend.command(Command("repair", targets=_targets(targets), all=not targets))

    async def revert(self) -> Outcome:
        """Take traffic back to each working route that is whole. Under `revertive=false` nodes wait for this."""
        return await self.backend.command(Command("revert"))

    async def play(self, steps: Sequence[Mapping[str, Any]]) -> Outcome:
        """Take steps as a scenario file has them, and return one outcome for them all. If one is wrong, none is taken.

        `[{"cut": "A:B"}, {"cut": "C:D", "after_ms": 5}]` makes the second cut 5 ms after the first, settled or not.
        """
        return await self.backend.command(play_of(read_play(steps)))

    async def add(self, source: str, target: str, channels: int = 1, *, one_way: bool = False, id: str = "") -> Outcome:
        """Admit a demand, if the scheme is an online one. `outcome.demand` is its id, or None if it was blocked."""
        ends = _name("source", source), _name("target", target)
        demand = Demand(*ends, _whole("channels", channels), _flag("one_way", one_way), _name("id", id))
        return await self.backend.command(Command("add", demand=demand))

    async def remove(self, demand: str) -> Outcome:
        """Take down the demand that has this id, and free its channels."""
        return await self.backend.command(Command("remove", _name("demand", demand)))

    async def set_signalling(self, on: bool) -> Outcome:
        """Switch the signalling plane on or off."""
        return await self.backend.command(Command("signalling", on=_flag("on", on)))

    async def interfere(
        self,
        *,
        drop: float = 0.0,
        repeat: float = 0.0,
        reorder: float = 0.0,
        delay_ms: float = 0.0,
        jitter_ms: float = 0.0,
        planes: str | Sequence[str] = "signalling",
        seed: int = 0,
    ) -> Outcome:
        """From now on, drop, repeat or reorder messages with these chances, and delay each by up to `jitter_ms` more
        than `delay_ms`. `planes` is `"signalling"`, `"control"` or a list of them.

        Each call first makes good what was dropped before. With no arguments it ends the faults.
        """
        chances = _number("drop", drop), _number("repeat", repeat), _number("reorder", reorder)
        delays = _number("delay_ms", delay_ms), _whole("seed", seed), _number("jitter_ms", jitter_ms)
        named = tuple(planes) if isinstance(planes, list | tuple | set) else (planes,)
        _require(all(isinstance(plane, str) for plane in named), "planes", "text, or a list of texts", planes)
        faults = Interference(*chances, *delays, tuple(map(str, named)))
        return await self.backend.command(Command("interfere", interference=faults))

    async def stop_role(self, role: str) -> Outcome:
        """Stop a node's agent, or `"controller"`. It loses its memory; its cross-connects stay as they are."""
        return await self.backend.command(Command("stop", _name("role", role)))

    async def start_role(self, role: str) -> Outcome:
        """Start a stopped role, and wait until it has caught up."""
        return await self.backend.command(Command("start", _name("role", role)))

    async def reset(self) -> None:
        """Start what is stopped, end faults of the planes, mend all that is cut, and take traffic back."""
        state = await self.state()
        for role in ["controller"] * state.controller_offline + [f"node:{node}" for node in state.offline]:
            await self.start_role(role)
        if state.interference:
            await self.interfere()
        if state.signalling != self._signalling:
            await self.set_signalling(self._signalling)
        if state.cuts:
            await self.repair()
        if not (await self.plan()).revertive:
            await self.revert()

    async def tables(self) -> dict[str, Table]:
        """Each node's cross-connects: the input that feeds each output."""
        return await self.backend.tables()

    async def state(self) -> State:
        """What is cut, which roles are stopped, and the latest outcome."""
        return await self.backend.state()

    async def plan(self) -> Plan:
        """The controller's present plan."""
        return await self.backend.plan()

    @property
    def backend(self) -> Backend:
        """What runs the lab: a queue in virtual time, or roles on a broker."""
        if self._backend is None:
            raise BadInput("the lab is not running. Use `async with Lab(...) as lab`, or `lab = await Lab(...)`.")
        return self._backend

    async def start(self) -> Self:
        """Make the plan and start every role, unless that is done. `async with` and `await` call this."""
        if self._backend is None:
            try:
                self._backend = await self._open()
            except BaseException:
                await self.close()
                raise
        return self

    async def close(self) -> None:
        """Stop all that this lab started. Closing twice is harmless."""
        self._backend = None
        await self._stack.aclose()

    def __await__(self) -> Generator[Any, None, Self]:
        return self.start().__await__()

    async def __aenter__(self) -> Self:
        return await self.start()

    async def __aexit__(self, *error: object) -> None:
        await self.close()

    async def _open(self) -> Backend:
        stack, broker = self._stack, self._given_broker
        if self._virtual:
            return Virtual(self._design.plan(), self._timing, self._signalling, self._on_event)
        if broker is None:
            embedded = EmbeddedBroker(login=self._login)  # it starts while the plan is made
            stack.callback(embedded.stop)
            plan = await asyncio.to_thread(self._design.plan)
            broker = self.broker = await embedded.address()
        elif self._attach:
            self.broker = with_own_login(broker, self.name)
            live = await Live.attach(stack, self.broker, self.name, self._on_event)
            live.harness.find = lambda: self._present_login(broker)
            return live
        else:
            broker = self.broker = with_own_login(broker, self.name)
            self.name = await take_name(stack, broker, self._given_name)
            plan = await asyncio.to_thread(self._design.plan)
        return await Live.start(stack, broker, self.name, plan, self._timing, self._signalling, self._on_event)

    def _present_login(self, broker: Broker) -> Broker:
        """An embedded broker that starts again on the same port has a new password."""
        bare = replace(broker, username=None, password=None) if broker.username == OWNER else broker
        found = with_own_login(bare, self.name)
        return found if found.username else broker


# A live lab checks a command when it comes off the wire. These give a virtual lab the same care, and both one message.


def _require(holds: bool, argument: str, wanted: str, value: object) -> None:
    if not holds:
        raise BadInput(f"{argument} must be {wanted}, not {reprlib.repr(value)}.")


def _check_place(broker: object, name: object) -> None:
    if not isinstance(broker, str | Broker | None):  # its value may hold a password
        raise BadInput(f"broker must be a URL, not {type(broker).__name__}.")
    _require(isinstance(name, str | None), "name", "text", name)


def _targets(targets: tuple[str, ...]) -> tuple[str, ...]:
    for target in targets:
        _require(isinstance(target, str), "each target", 'text, such as "A:B"', target)
    return targets


def _name(argument: str, value: object) -> str:
    """A whole number will do, because the nodes of a networkx graph often are numbers."""
    _require(isinstance(value, str | Integral) and not isinstance(value, bool), argument, "a name", value)
    return str(value)


def _number(argument: str, value: Any) -> float:
    real = isinstance(value, Real) and not isinstance(value, bool)
    _require(real and abs(value) <= sys.float_info.max, argument, "a number", value)
    return float(value)


def _whole(argument: str, value: Any) -> int:
    _require(_number(argument, value).is_integer(), argument, "a whole number", value)
    return int(value)


def _flag(argument: str, value: object) -> bool:
    _require(isinstance(value, Hashable) and value in (True, False), argument, "True or False", value)
    return bool(value)
