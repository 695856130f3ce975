"""The controller's core: programs the nodes, and plans again when a scheme or a user asks. It does no I/O."""

import copy
from collections.abc import Container, Mapping
from dataclasses import fields, replace
from operator import attrgetter
from typing import Any, cast

from backhoe_controller.plan.compile import Compiled, with_pool
from backhoe_controller.plan.fitting import fits
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.numbering import Numbering, renumber
from backhoe_controller.plan.online import Provisioner, Reactive, Situation
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_controller.service.reports import NodeReports
from backhoe_wdm.errors import BadInput, unknown
from backhoe_wdm.model.messages import NOTHING, Alarm, Effects, Install, Inventory, Message, Order, Resync, Wake
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.ports import REGENERATOR
from backhoe_wdm.model.program import Program
from backhoe_wdm.model.timing import Timing

_BODY = [field.name for field in fields(Program)[2:]]
"""All of a program that follows its node and its version."""
_body, _NEIGHBOURS, _REGENERATORS = attrgetter(*_BODY), _BODY.index("neighbours"), _BODY.index("regenerators")

_WAKE_ME = Effects(wake=True)


class Controller:
    """Holds the plan, and keeps the nodes' programs in step with it.

    A plan changes in two rounds. First pools grow; then routes change and pools shrink. So no head end has a route
    before the route has its channels. Attributes are replaced rather than edited, so `save` copies next to nothing.

    Attributes:
        programs: The program that each node was last sent.
    """

    def __init__(
        self, plan: Plan, timing: Timing = Timing(), version: int = 1, numbering: Numbering | None = None
    ) -> None:
        """A controller that takes over from an earlier one is given its plan, version and numbering."""
        self.timing, self.version, self.step = timing, version, 0
        self._compiled = Compiled(plan, timing, numbering, version)
        self.programs = self._compiled.programs
        self._place = {node: place for place, node in enumerate(self.programs)}  # programs are sent in this order
        self._second_round: frozenset[str] | None = None  # the nodes that may be waiting for it
        self._ready = (0, 0.0)  # the step and the time at which the last change had been worked out
        self._read = NodeReports()
        self._unread: dict[str, Inventory] = {}  # a plan that is not reactive may never need them
        self._situation: Situation | None = None  # until a report comes or a demand moves
        self._planned_for = None if numbering else Situation(frozenset(), {})
        self._impaired_at: int | None = None  # the step of the last resync, if some nodes could not take part
        self._provisioner: Provisioner | None = None
        self._shared = False  # whether a saved state holds the provisioner too
        if plan.reactive and plan.scheme:
            self._own_provisioner()  # now, rather than while traffic is dark, or anew in each case of a sweep

    @property
    def plan(self) -> Plan:
        """The plan that the nodes have, or are being sent."""
        return self._compiled.plan

    @property
    def numbering(self) -> Numbering:
        """The numbers of that plan's channels."""
        return self._compiled.numbering

    @property
    def _reports(self) -> NodeReports:
        if self._unread:
            self._read, self._unread = self._read.with_inventories(self._unread), {}
        return self._read

    def share(self, provisioner: Provisioner) -> None:
        """Work with a provisioner that the caller changes too. An empty order brings the nodes up to date with it."""
        self._provisioner, self._shared = provisioner, False

    def save(self) -> dict[str, Any]:
        """Return the present state, for `restore`."""
        self._shared = True
        return {**self.__dict__, "_unread": self._unread.copy()}

    def restore(self, saved: dict[str, Any]) -> None:
        """Go back to a state that `save` returned."""
        self.__dict__ = {**saved, "_unread": saved["_unread"].copy()}

    def handle(self, message: Message) -> Effects:
        """Take in one message, and return what comes of it."""
        if message.step < self.step:
            return NOTHING
        self.step = message.step
        if type(message) is Inventory:
            self._unread[message.sender] = message
        elif type(message) is Alarm:
            self._read = self._read.with_alarm(message, self.plan.network)
        elif type(message) is Wake:
            return self._on_wake(message.ms)
        elif type(message) is Resync:
            return self._on_resync(message)
        elif type(message) is Order:
            return self._on_order(message)
        self._situation = None
        return _WAKE_ME if self._compiled.plan.reactive else NOTHING

    def _on_resync(self, resync: Resync) -> Effects:
        self._read, self._situation = self._reports.after_resync(resync, self.plan.network), None
        self._impaired_at = resync.step if resync.offline or resync.partitioned or not resync.signalling else None
        self._finish_change()
        return Effects(self._install(self.programs, resync.ms), self.plan.reactive, clients=self._compiled.clients)

    def _on_order(self, order: Order) -> Effects:
        demands = self._compiled.demands
        try:
            provisioner = self._own_provisioner()
            if order.add:
                demand = self._named(order.add)
                if not provisioner.admit(demand, frozenset(self._reports.down)):
                    return NOTHING
            elif order.remove in demands:
                provisioner.release(order.remove)
            elif order.remove is not None:
                raise unknown("demand", order.remove, demands)
            compiled = self._compile(provisioner.plan())
            if order.add and not fits(self.plan.network, compiled.numbering, self.numbering, self._reports.held):
                provisioner.release(demand.id)
                return NOTHING
        except BadInput as error:
            return Effects(refusal=str(error))
        effects = self._begin_change(compiled, order.ms)
        effects.demand = demand.id if order.add else order.remove
        return effects

    def _named(self, demand: Demand) -> Demand:
        if demand.id in self._compiled.demands:
            raise BadInput(f'there is already a demand "{demand.id}".')
        # No two orders share a step, so a name is never given twice.
        name = demand.id or f"added-{self.step}"
        return replace(demand, id=name if name not in self._compiled.demands else f"{name}-{self.version}")

    def _on_wake(self, ms: float) -> Effects:
        if self._situation is None and self.plan.reactive:
            self._situation = self._reports.situation(self._compiled)
        situation = self._situation if self.plan.reactive else None
        # This comes before a second round that is waiting, which would move traffic that has since found a backup.
        if situation and situation != self._planned_for and (effects := self._react(situation, ms)):
            return effects
        if self._second_round is not None:
            sends = self._install(self._finish_change(), max((self.step, ms), self._ready)[1])
            return Effects(sends, wake=True, clients=self._compiled.clients)
        return self._begin_change(self._compile(self.plan), ms) if self._can_gather_pools() else NOTHING

    def _react(self, situation: Situation, ms: float) -> Effects | None:
        """Plan again. Gives None, and changes nothing, if that is not safe now."""
        careful, before = self._impaired_at == self.step, self._provisioner
        self._shared |= careful
        provisioner = self._own_provisioner()
        figures = cast(Reactive, provisioner).react(situation)
        compiled = self._compile(provisioner.plan())
        # Moving traffic takes every node on its old and its new route. A fault of the control plane alone must not
        # darken what is lit, so this waits for the next step.
        if careful and _moves_lit_traffic(self._compiled, compiled, situation):
            self._provisioner, self._shared = before, True
            return None
        self._planned_for = situation
        effects = self._begin_change(compiled, ms + self.timing.compute_ms)
        effects.figures = figures
        return effects

    def _can_gather_pools(self) -> bool:
        """Whether a pool that shrank kept the channel of a detour that has gone, and not that of one that stays."""
        if self._impaired_at is not None:
            return False
        held = self._reports.held
        return bool(held.outside(self.numbering.pools) and renumber(self.plan, self.numbering, held).repooled)

    def _compile(self, plan: Plan) -> Compiled:
        plan = replace(plan, scheme=self.plan.scheme, options=self.plan.options, seed=self.plan.seed)
        return self._compiled.after(plan, self._reports.held, self.version + 2)

    def _begin_change(self, compiled: Compiled, ms: float) -> Effects:
        """Send the first round: the programs that the nodes have, with the new plan's pools added."""
        if compiled.detours is not self._compiled.detours:
            self._situation = None
        self._compiled, self._ready = compiled, (self.step, ms)
        self._second_round = frozenset(compiled.changed).union(self._second_round or ())
        self.version += 2
        sent = {}
        for node in sorted(self._second_round, key=self._place.__getitem__):
            if grown := _grown(self.programs[node], compiled.programs[node], self.version - 1):
                sent[node] = grown
        self.programs = self.programs | sent
        return Effects(self._install(sent, ms), wake=True)

    def _finish_change(self) -> dict[str, Program]:
        """Record the second round, and give it: the new plan's programs that differ from those that the nodes have."""
        sent = {}
        for node in sorted(self._second_round or (), key=self._place.__getitem__):
            new = self._compiled.programs[node]
            if _body(new) != _body(self.programs[node]):
                sent[node] = new if new.version == self.version else Program(node, self.version, *_body(new))
        self.programs, self._second_round = self.programs | sent, None
        return sent

    def _install(self, programs: Mapping[str, Program], ms: float) -> list[Message]:
        return [Install(node, self.step, ms + self.timing.control_ms, program) for node, program in programs.items()]

    def _own_provisioner(self) -> Provisioner:
        """The provisioner, copied first if a saved state holds it too. Raises `BadInput` if the plan can have none."""
        if self._provisioner is None:
            if not self.plan.scheme:
                raise BadInput("this plan names no scheme, so the controller cannot change it.")
            provisioner = find_scheme(self.plan.scheme).online(self.plan.network, self.plan.options, self.plan.seed)
            provisioner.adopt(self.plan)
            self._provisioner = provisioner
        elif self._shared:
            self._provisioner = copy.deepcopy(self._provisioner)
        self._shared = False
        return self._provisioner


def _grown(program: Program, target: Program, version: int) -> Program | None:
    """The program with the target's pools added to its own, or None if that adds nothing.

    Channels that its cross-connects still take are left out.
    """
    if program.neighbours is target.neighbours and program.regenerators == target.regenerators:
        return None
    busy = () if program.cross_connects is target.cross_connects else dict(program.cross_connects)
    regenerators = _joined(REGENERATOR, program.regenerators, target.regenerators, busy)
    neighbours, grew = list(program.neighbours), regenerators != program.regenerators
    for at, new in enumerate(target.neighbours):
        old = neighbours[at]
        if old is not new and (pool := _joined(old.link, old.pool, new.pool, busy)) != old.pool:
            # The target's own neighbour if possible, so that the second round finds the same object.
            alike = pool == new.pool and old.bypasses == new.bypasses and old.ahead == new.ahead
            neighbours[at], grew = new if alike else with_pool(old, pool), True
    if not grew:
        return None
    body = list(_body(program))
    body[_NEIGHBOURS], body[_REGENERATORS] = tuple(neighbours), regenerators
    return Program(program.node, version, *body)


def _joined(name: str, old: tuple[int, ...], new: tuple[int, ...], busy: Container[object]) -> tuple[int, ...]:
    """Two pools of one link as one, without the new channels whose port is busy."""
    if not busy and new[: len(old)] == old:
        return new
    pool = tuple(sorted({*old, *[channel for channel in new if (name, channel) not in busy]}))
    return old if pool == old else pool


def _moves_lit_traffic(old: Compiled, new: Compiled, situation: Situation) -> bool:
    """Whether the new plan would take a demand that is lit off the route or the channels that it is on."""
    network = old.plan.network
    for demand, part in old.demands.items():
        was = part.connections[0]
        now = new.demands[demand].connections[0] if demand in new.demands else None
        leaves = was.route and not (now and now.route == was.route)
        if demand in situation.detoured:
            whole = (route for route in now.backups if situation.down.isdisjoint(route)) if now else iter(())
            if next(whole, None) != situation.detoured[demand]:
                return True
        # A one-way connection may be lit on a link that is down, and the node that could say so be unheard.
        elif leaves and (was.one_way or situation.dark.isdisjoint(was.fibres(network))):
            return True
    return False
