"""Runs the plant over MQTT: one step at a time, granting the roles each instant in turn."""

import asyncio
import secrets
import time
from collections.abc import Callable, Iterable
from dataclasses import replace

from backhoe.lab.live.plant.command_queue import CommandQueue
from backhoe.lab.live.plant.exchange import Exchange
from backhoe.lab.live.plant.resuming import resume, retained_tables
from backhoe.lab.live.plant.roster import Roster, name_roles
from backhoe.lab.steps.announcer import Announcer
from backhoe.lab.steps.commands import Command, action_of, cues_of, labelled
from backhoe.lab.steps.conductor import Conductor, Power
from backhoe.lab.steps.record import Cue
from backhoe.lab.steps.state import State
from backhoe.plant.outcome import Outcome
from backhoe.plant.tracer import Fate
from backhoe_wdm.errors import BackhoeError, Unreachable
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network_document import network_from_document
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Delivery, Will, log
from backhoe_wdm.mqtt.grants import unseal_report
from backhoe_wdm.mqtt.pulse import pulsing
from backhoe_wdm.mqtt.roll_call import RollCall
from backhoe_wdm.mqtt.service import Service
from backhoe_wdm.mqtt.setup import Setup
from backhoe_wdm.mqtt.speaker import Publication
from backhoe_wdm.mqtt.wire import Status

TICK_SECONDS = 0.25
PATIENCE_SECONDS = 5.0  # of silence, before the roles that owe an answer are named
CONTROLLER_PATIENCE_SECONDS = 120.0  # a solver that holds Python's lock stops even the controller's pulse

_ONLINE, _OFFLINE = {"status": "online", "online": True}, {"status": "offline", "online": False}
_FILTERS = (
    *(topics.SETUP, topics.STATE, topics.PLANT_STATUS, topics.ROLL_CALL),
    *(topics.CONTROLLER_STATUS, topics.CONTROLLER_REPORT, topics.CONTROLLER_PULSE),
    *(topics.status(topics.ANY), topics.report(topics.ANY), topics.COMMAND),
)


class PlantShell(Service):
    """The plant as a service. It learns the network from the controller.

    `received` files each message and never waits. A second task takes the steps. A role that owes an answer is named
    as unreachable after `patience` seconds in which no role has said anything.
    """

    name = "plant"

    def __init__(
        self, broker: Broker, lab: str, *, signalling: bool = True, patience: float = PATIENCE_SECONDS
    ) -> None:
        super().__init__(broker, lab, _FILTERS, Will(topics.PLANT_STATUS, _OFFLINE))
        self._signalling, self._patience = signalling, patience
        self.ready = asyncio.Event()
        """Set once every node has been programmed."""
        self.failure: BackhoeError | None = None
        """Why the latest resync came to no outcome, if it did not settle."""
        self.roster = Roster()
        self._commands = CommandQueue(self)
        self._exchange: Exchange | None = None
        self._setup: Setup | None = None
        self._retained_state: State | None = None
        self._outcome: Outcome | None = None
        self._out: dict[str, Fate] = {}  # the connections that observers know to be out, from this plant or the last
        self._listening = False  # the retained messages have all come
        self._busy_with: object = None
        self._stirred, self._heard = asyncio.Event(), 0

    @property
    def healthy(self) -> bool:
        """Whether it is connected, and every node has been programmed."""
        return super().healthy and self.ready.is_set()

    @property
    def progress(self) -> tuple[int, int]:
        """Changes whenever a role says anything, or a long message moves on."""
        return self._heard, self.crawl

    async def serve(self, *, patient: bool = True) -> None:
        """As `Service.serve`."""
        tasks = [asyncio.create_task(super().serve(patient=patient)), asyncio.create_task(self._work())]
        try:
            with pulsing(self.broker, self.lab, topics.PLANT_PULSE, lambda: self._busy_with):
                await (await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED))[0].pop()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def rested(self) -> None:
        """Wait until the plant has heard all that was sent to it so far, and has taken any resync that it calls for."""
        await self.confirm()
        while self.roster.changed or self._busy_with:
            await asyncio.sleep(TICK_SECONDS / 10)

    def connected(self) -> None:
        """Call the roll. Messages may have been lost meanwhile, so a resync follows."""
        self._listening = False
        if self._exchange:
            self._exchange.pending.clear()
        self.roster.call()
        self._call(RollCall())

    async def received(self, delivery: Delivery) -> None:
        """File a command, a report, a status or the lab's set-up."""
        topic, payload, retained = delivery
        role, what = topics.of_node(topic) or (CONTROLLER, topic.removeprefix("controller/"))
        if what != "report":
            self._stirred.set()
        self._heard += topic not in (topics.COMMAND, topics.ROLL_CALL, topics.STATE, topics.PLANT_STATUS)
        if topic == topics.COMMAND:
            if not retained:  # a retained command would be obeyed again at every start
                self._commands.take(payload)
        elif not payload:
            return
        elif what == "report":
            report = unseal_report(payload)
            if self._exchange:
                self._exchange.take_report(role, report)
                if not self._exchange.pending:
                    self._stirred.set()
        elif what == "status":
            self._take_status(role, wire.read(Status, payload), retained)
        elif topic == topics.SETUP:
            self._take_setup(wire.read(Setup, payload))
        elif topic == topics.STATE and retained:
            self._retained_state = wire.read(State, payload)
            if not self.ready.is_set():
                self._out = dict(self._retained_state.fates)
        elif topic == topics.ROLL_CALL and not retained:
            self._listening = True  # its own roll call comes back behind the retained messages
            self.publish(topics.PLANT_STATUS, _ONLINE, retain=True)
        elif topic == topics.PLANT_STATUS and not retained and not wire.parse(payload).get("online"):
            self.publish(topics.PLANT_STATUS, _ONLINE, retain=True)  # that was the late will of an earlier connection

    def _call(self, call: RollCall) -> None:
        self.publish(topics.ROLL_CALL, wire.dump(replace(call, session=self.session), brief=True))

    def _take_setup(self, setup: Setup) -> None:
        if self._setup is None or setup.design != self._setup.design:
            core = Conductor(network_from_document(setup.network), setup.timing, setup.rejected)
            core.plant.transport.signalling = self._signalling
            if self._exchange:
                self._exchange.pending.clear()
            self._exchange, self._outcome = Exchange(core, self.roster, self), None
            self.ready.clear()
            if self._setup:  # another lab takes over: what is known of the roles is of the old one
                log.info("plant: the controller has a new design")
                self._retained_state = None
                self.roster.call()
                self._call(RollCall(start=(CONTROLLER, *core.network.node)))
                self._publish_state()
        self._setup = setup

    def _take_status(self, role: str, status: Status, retained: bool) -> None:
        if self.roster.hear(role, status, retained):
            if not status.online:
                log.warning("plant: %s is offline", name_roles([role]))
            if self._exchange:
                self._exchange.pending.pop(role, None)

    def _publish_state(self, settled: bool = True) -> None:
        if exchange := self._exchange:
            absent = self.roster.absent(exchange.core.network.node)
            offline = {"offline": tuple(filter(None, absent)), "controller_offline": CONTROLLER in absent}
            state = State.of(exchange.core, exchange.run, self._outcome, settled=settled, **offline)
            self.publish(topics.STATE, wire.dump(state), retain=True)

    async def _announce(self, publications: Iterable[Publication]) -> None:
        for topic, document, retain in publications:
            self.publish(topic, document, retain=retain)
            if retain and self._bus:  # large tables go out one by one, to save memory
                await self._bus.turns.wait()

    async def _work(self) -> None:
        """Take a resync if one is due, and else the next command. Refuse commands that the lab is not ready for."""
        silence, commands = 0.0, self._commands.waiting
        while True:
            self._busy_with = commands[0] if commands else None
            exchange = self._exchange
            if (
                exchange
                and self._has_met_roles()
                and await self._has_run(exchange)
                and (self.roster.changed or commands)
            ):
                self._busy_with, silence = object(), 0.0
                await (self._resync(exchange) if self.roster.changed else self._obey(exchange, commands[0]))
                continue
            waiting = bool(self.roster.expected or commands)
            silence = await self._pause(silence) if waiting else await self._pause(0.0)
            if silence >= self._patience:
                silence = 0.0
                if self.roster.expected:
                    self.roster.expected.clear()
                    continue
                missing = name_roles(self.roster.absent(exchange.core.network.node if exchange else ()))
                while commands:
                    self._commands.answer(Unreachable(f"the lab is not ready: no answer from {missing}."))

    def _has_met_roles(self) -> bool:
        return self._listening and self.online.is_set() and not self.roster.expected

    async def _pause(self, silence: float) -> float:
        """Wait for a message or a tick, and return how long the roles have now been silent.

        Time is counted in ticks, so a stall of this process is not blamed on another.
        """
        before = self.progress
        self._stirred.clear()
        try:
            async with asyncio.timeout(TICK_SECONDS):
                await self._stirred.wait()
        except TimeoutError:
            silence += TICK_SECONDS
        return silence if self.progress == before else 0.0

    async def _until(self, done: Callable[[], bool]) -> bool:
        silence = 0.0
        while not done() and silence < self._patience:
            silence = await self._pause(silence)
        return done()

    async def _has_run(self, exchange: Exchange) -> bool:
        """Carry on the run that the living roles are in. If they are in none, start one once all are there."""
        setup, state, nodes = self._setup, self._retained_state, exchange.core.network.node
        if exchange.run or setup is None:
            return exchange.run is not None

        def living() -> list[Status]:
            return [s for s in self.roster.online.values() if s.run and s.run.startswith(setup.design)]

        if state and state.run in self.roster.runs:
            # A killed broker goes back to what it last saved, and only the ends of a later cut can tell of that cut.
            await self._until(lambda: nodes.keys() <= self.roster.online.keys())
        elif not self.roster.is_complete(nodes):
            return False
        elif living():
            state = None  # it is not of their run
        else:
            exchange.run = f"{setup.design}-{secrets.token_hex(3)}"
            return True
        tables = await retained_tables(self.broker, self.lab, nodes)
        if exchange is not self._exchange or not (alive := living()):
            return False
        exchange.run = resume(exchange.core, state, alive, tables, setup.clients)
        self.roster.changed.update(self.roster.absent(nodes))
        log.info("plant: resumed run %s at step %d", exchange.run, exchange.core.step)
        return True

    async def _resync(self, exchange: Exchange) -> None:
        """Follow the roles' comings and goings. One that has only gone calls for no step."""
        if not (returning := exchange.follow_roster()):
            self._publish_state()
            return
        self.failure = None
        exchange.core.begin("sync", [Cue("sync", returning=returning)])
        try:
            self._conclude(await self._step(exchange))
        except Unreachable:  # another design has taken over, and has a resync of its own
            pass
        except BackhoeError as error:
            log.error("plant: %s", error)
            self.failure = error
            self._publish_state()

    async def _obey(self, exchange: Exchange, command: Command) -> None:
        try:
            exchange.core.begin(action_of(command), cues_of(exchange.core.network, command))
            if command.action in ("cut", "repair", "play"):
                log.info("plant: step %d", exchange.core.step, extra={"command": wire.dump(command, brief=True)})
            outcome = labelled(await self._step(exchange), command)
        except BackhoeError as error:
            self._publish_state()
            self._commands.answer(error)
        else:
            self._conclude(outcome)
            self._commands.answer(outcome)

    async def _step(self, exchange: Exchange) -> Outcome:
        """Run the step that has begun. Raises as `Conductor` does, and `Unreachable` if a role cannot be started."""
        core, started, deaf = exchange.core, time.perf_counter(), []
        announcer = Announcer(core, exchange.run or "")
        try:
            while True:
                entries = core.due_together()
                if announcer.has_cues:
                    self._publish_state(settled=False)  # first, so that a plant which dies now still knows of the cut
                    await self._announce(announcer.cues())
                if not entries:
                    break
                _, _, role, body, _, _ = entries[0]
                if not isinstance(body, Power):
                    exchange.grant(entries, announcer)
                    await self._await_reports(exchange)
                    exchange.absorb(entries)
                elif not await self._power(role, body.on):
                    deaf.append(role)
                if exchange is not self._exchange:
                    raise Unreachable("the controller changed the lab's design before the outcome came.")
                if self.roster.changed and (returning := exchange.follow_roster()):
                    core.interrupt(returning)
        finally:
            if exchange is self._exchange:
                await self._announce(announcer.tables(exchange.doubted))
                exchange.doubted.clear()
        if core.record.action == "sync":  # those that came back in the course of it have had their resync after all
            core.record.missed &= core.offline
        outcome = core.finish()
        await self._announce(announcer.connections(self._out))
        self._out = core.plant.verdict.timeline.still_out()
        if deaf:
            self._conclude(outcome)
            raise Unreachable(f"no answer from {name_roles(deaf)}. Is its process running?")
        outcome.wall_ms = round((time.perf_counter() - started) * 1000, 3)
        return outcome

    async def _power(self, role: str, on: bool) -> bool:
        """Stop or start a role. Return whether it has obeyed."""
        if on != (role in self.roster.online):
            self._call(RollCall(start=(role,)) if on else RollCall(stop=(role,)))
            if not await self._until(lambda: on == (role in self.roster.online)):
                self.roster.write_off(role)
                return False
        self.roster.changed.discard(role)  # the conductor has ordered this, so it knows
        return True

    async def _await_reports(self, exchange: Exchange) -> None:
        """Silent roles are written off. If the broker goes away, this waits for it, and for the roles to come back."""
        silence = 0.0
        while exchange.pending or not self._has_met_roles():
            silence = await self._pause(silence if self.online.is_set() else 0.0)
            if silence >= self._patience:
                self.roster.expected.clear()
                solving = exchange.is_solving() and silence < CONTROLLER_PATIENCE_SECONDS
                if late := tuple(role for role in exchange.pending if role != CONTROLLER or not solving):
                    log.warning("plant: no answer from %s", name_roles(late))
                    for role in late:
                        del exchange.pending[role]
                        self.roster.write_off(role)
                    self._call(RollCall(start=late))  # if they wake, this tells them that their grant is void

    def _conclude(self, outcome: Outcome) -> None:
        if self._outcome or not (outcome.unreachable or outcome.controller_unreachable) or outcome.step > 1:
            self._outcome = outcome
            self.ready.set()
            log.info("plant: step %d settled", outcome.step, extra={"outcome": outcome})
        self._publish_state()
