"""The controller's core: programs the nodes, and plans again when a scheme or a user asks. It does no I/O."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, cast

from backhoe_controller.plan.compile import Compiled
from backhoe_controller.plan.connection import connections_of
from backhoe_controller.plan.fitting import fits
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.numbering import Numbering, renumber
from backhoe_controller.plan.online import Provisioner, Reactive, Situation
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_controller.service.patience import Patience, nodes_act
from backhoe_controller.service.reports import NodeReports
from backhoe_controller.service.rounds import first_round, second_round
from backhoe_wdm.errors import BadInput, unknown
from backhoe_wdm.model.events import Effect, Event, Order, Planned, Resync, Timer
from backhoe_wdm.model.messages import CONTROLLER, Alarm, Install, Inventory, Message
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.outbox import Outbox
from backhoe_wdm.model.program import Program
from backhoe_wdm.model.timing import Nanoseconds, Timing, ns

_PLAN, _SECOND_ROUND = ("plan",), ("second round",)  # its timers


class Controller:
    """Holds the plan, and keeps the nodes' programs in step with it.

    A plan changes in two rounds. First pools grow, and cross-connects that go are removed. Then routes change and
    pools shrink. So no head end has a route before the route has its channels, and no channel is used again while a
    node still has it connected. Attributes are replaced rather than edited, so `save` copies next to nothing.

    Attributes:
        programs: The program that each node was last sent.
    """

    def __init__(
        self, plan: Plan, timing: Timing = Timing(), version: int = 1, numbering: Numbering | None = None
    ) -> None:
        """A controller that takes over from an earlier one is given its plan, version and numbering."""
        self.timing, self.version = timing, version
        self._compiled = Compiled(plan, timing, numbering, version)
        self.programs = self._compiled.programs
        self._place = {node: place for place, node in enumerate(self.programs)}  # programs are sent in this order
        self._second_round: frozenset[str] | None = None  # the nodes that may be waiting for it
        self._patience = Patience(plan.network, timing, self.programs.values())
        self._outbox, self._sequence = Outbox(), 0
        self._plan_at: Nanoseconds | None = None  # when it will next look at what the nodes have said
        self._not_before: Nanoseconds = 0  # until then the nodes are recovering, or answering a resync
        self._first_alarm: Nanoseconds | None = None  # of those that it has yet to plan for
        self._nodes_act = False  # on those, by themselves
        self._second_round_at: Nanoseconds = 0
        self._switched_at: Nanoseconds = 0  # a program that leaves sooner may find a switch still busy with the last
        self._clearing = False  # the first round removes cross-connects, so the second waits for its receipts
        self._busy: frozenset[str] = frozenset()  # the nodes that have said, since it last looked, that more follows
        self._read = NodeReports()
        self._unread: dict[str, Inventory] = {}  # a plan that is not reactive may never need them
        self._situation: Situation | None = None  # until a report comes or a demand moves
        self._planned_for = None if numbering else Situation(frozenset(), {})
        self._impaired = False  # some nodes could not take part in the last resync
        self._careful = False  # and nothing has been cut, mended or ordered since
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
        return {**self.__dict__, "_unread": self._unread.copy(), "_outbox": self._outbox.copy()}

    def restore(self, saved: dict[str, Any]) -> None:
        """Go back to a state that `save` returned. Each serves once."""
        self.__dict__ = saved

    def handle(self, now: Nanoseconds, event: Event) -> list[Effect]:
        """Take in one event, and return what comes of it."""
        effects: list[Effect] = []
        if isinstance(event, Message) and not self._outbox.receive(now, CONTROLLER, event, effects):
            return effects + self._send_second_round(now)
        match event:
            case Inventory():
                self._unread[event.sender], self._situation = event, None
                if event.busy != (event.sender in self._busy):
                    self._busy ^= {event.sender}
                if self._plan_at is None and self.plan.reactive:  # the other nodes' may be yet to come
                    effects += self._plan_later(now + self._patience.recovery)
            case Alarm():
                effects += self._on_alarm(now, event)
            case Resync():
                effects += self._on_resync(now, event)
            case Order():
                effects += self._on_order(now, event)
            case Timer(subject) if subject == _PLAN:
                effects += self._on_time_to_plan(now) if self._plan_at == now else ()
            case Timer(subject) if subject == _SECOND_ROUND:
                effects += self._send_second_round(now)
            case Timer(subject):
                effects += self._outbox.retry(now, subject, max(1, ns(self.timing.retry_ms)))
                effects += self._send_second_round(now)
        return effects

    def _on_alarm(self, now: Nanoseconds, alarm: Alarm) -> list[Effect]:
        was, self._read = self._read, self._read.with_alarm(alarm.reports)
        behind = alarm.version is not None and alarm.version < self.programs[alarm.sender].version
        effects = self._install({alarm.sender: self.programs[alarm.sender]}, now) if behind else []
        if self._read.links is was.links or not self.plan.reactive:
            return effects
        links, down, patience = self._read.links, self._read.down, self._patience
        self._situation, self._careful = None, self._careful and alarm.again
        if self._first_alarm is None:
            self._first_alarm = now
        # The two ends of one dark fibre declare it at different times, and some nodes count from the later.
        self._nodes_act = self._nodes_act or (down != was.down and nodes_act(self.programs.values(), was.down, down))
        if self._nodes_act:
            since = now if alarm.again else max(report.since for report in alarm.reports)
            self._not_before = max(self._not_before, since + patience.recovery + patience.to_reach(None, down))
        heard = patience.both_ends_heard(links, down, self._outbox.resync.offline)
        return effects + self._plan_later(max(now, self._not_before, heard))

    def _on_resync(self, now: Nanoseconds, resync: Resync) -> list[Effect]:
        stored = {inventory.sender: inventory for inventory in resync.inventories}
        self._read, self._situation = self._reports.with_alarm(resync.reports).with_inventories(stored), None
        self._careful = self._impaired = bool(resync.offline) or not resync.signalling
        self._finish_change(now)
        effects = [*self._outbox.after(resync), *self._install(self.programs, now), Planned(self._compiled.clients)]
        self._not_before = max(self._not_before, now + self._patience.to_reach(None, self._read.down))
        return effects + self._plan_later(self._not_before) if self.plan.reactive else effects

    def _on_order(self, now: Nanoseconds, order: Order) -> list[Effect]:
        self._careful = False
        demands = self._compiled.demands
        try:
            provisioner = self._own_provisioner()
            if order.add:
                demand = self._named(order.add, order.step)
                if not provisioner.admit(demand, self._reports.down):
                    return []
            elif order.remove in demands:
                provisioner.release(order.remove)
            elif order.remove is not None:
                raise unknown("demand", order.remove, demands)
            compiled = self._compile(provisioner.plan())
            if order.add and not fits(self.plan.network, compiled.numbering, self.numbering, self._reports.held):
                provisioner.release(demand.id)
                return []
        except BadInput as error:
            return [Planned(refusal=str(error))]
        return [*self._begin_change(compiled, now), Planned(demand=demand.id if order.add else order.remove)]

    def _named(self, demand: Demand, step: int) -> Demand:
        if demand.id in self._compiled.demands:
            raise BadInput(f'there is already a demand "{demand.id}".')
        # No two orders share a step, so a name is never given twice.
        name = demand.id or f"added-{step}"
        demand = replace(demand, id=name if name not in self._compiled.demands else f"{name}-{self.version}")
        ids = {connection.id for connection in connections_of(demand, ())}
        if clash := next((c for c in self.plan.connections if c.id in ids), None):
            raise BadInput(f'there is already a connection "{clash.id}", of demand "{clash.demand}".')
        return demand

    def _plan_later(self, at: Nanoseconds) -> list[Effect]:
        self._plan_at = at
        return [Timer(_PLAN, at)]

    def _on_time_to_plan(self, now: Nanoseconds) -> list[Effect]:
        if self._busy and self.plan.reactive:
            self._busy = frozenset()
            return self._plan_later(now + self._patience.recovery)
        first_alarm, self._first_alarm, self._plan_at, self._nodes_act = self._first_alarm, None, None, False
        if self._situation is None and self.plan.reactive:
            self._situation = self._reports.situation(self._compiled)
        situation, ready = self._situation if self.plan.reactive else None, now + ns(self.timing.compute_ms)
        if situation and situation != self._planned_for and (effects := self._react(situation, ready)):
            return effects if first_alarm is None else [*effects, Planned(correlation=(first_alarm, ready))]
        if self._second_round is not None:
            return self._send_second_round(now)
        return self._begin_change(self._compile(self.plan), now) if self._can_gather_pools() else []

    def _send_second_round(self, now: Nanoseconds) -> list[Effect]:
        if self._second_round is None or now < self._second_round_at or (self._clearing and self._outbox.unanswered):
            return []
        if self._first_alarm is not None:  # a new plan is due, and this one would move traffic that has found a backup
            return []
        effects = [*self._install(self._finish_change(now), now), Planned(self._compiled.clients)]
        # By then the nodes have acted on it, and have said what they use.
        return effects + self._plan_later(now + 2 * (self._patience.recovery + self._patience.to_reach(None, ())))

    def _react(self, situation: Situation, ready: Nanoseconds) -> list[Effect]:
        """Plan again, for programs that leave when `ready`. Changes nothing if that is not safe now."""
        careful, before = self._careful, self._provisioner
        self._shared |= careful
        provisioner = self._own_provisioner()
        figures = cast(Reactive, provisioner).react(situation)
        compiled = self._compile(provisioner.plan())
        # Moving traffic takes every node on its old and its new route. A fault of the control plane alone must not
        # darken what is lit, so this waits for the next cut, repair or resync.
        if careful and _moves_lit_traffic(self._compiled, compiled, situation):
            self._provisioner, self._shared = before, True
            return []
        self._planned_for = situation
        return [*self._begin_change(compiled, ready), Planned(figures=figures)]

    def _can_gather_pools(self) -> bool:
        """Whether a pool that shrank kept the channel of a detour that has gone, and not that of one that stays."""
        if self._impaired:
            return False
        held = self._reports.held
        return bool(held.outside(self.numbering.pools) and renumber(self.plan, self.numbering, held).repooled)

    def _compile(self, plan: Plan) -> Compiled:
        plan = replace(plan, scheme=self.plan.scheme, options=self.plan.options, seed=self.plan.seed)
        return self._compiled.after(plan, self._reports.held, self.version + 2)

    def _begin_change(self, compiled: Compiled, at: Nanoseconds) -> list[Effect]:
        """Send the first round: the programs that the nodes have, made ready for the new plan."""
        if compiled.detours is not self._compiled.detours:
            self._situation = None
        self._compiled = compiled
        self._second_round = frozenset(compiled.changed).union(self._second_round or ())
        self.version += 2
        sent = {}
        for node in sorted(self._second_round, key=self._place.__getitem__):
            if ready := first_round(self.programs[node], compiled.programs[node], self.version - 1):
                self._clearing |= ready.cross_connects is not self.programs[node].cross_connects
                sent[node] = ready
        self._record(sent, at)
        cleared = self._switched_at if self._clearing else at
        self._second_round_at = cleared + (self._patience.to_reach(sent, self._read.down) if sent else 0)
        return [*self._install(sent, at), Timer(_SECOND_ROUND, self._second_round_at)]

    def _record(self, sent: dict[str, Program], at: Nanoseconds) -> None:
        self._switched_at = max(self._switched_at, at + self._patience.to_switch(self.programs, sent))
        self.programs = self.programs | sent

    def _finish_change(self, now: Nanoseconds) -> dict[str, Program]:
        """Record the second round, and give it: the new plan's programs that differ from those that the nodes have."""
        sent = {}
        for node in sorted(self._second_round or (), key=self._place.__getitem__):
            if new := second_round(self.programs[node], self._compiled.programs[node], self.version):
                sent[node] = new
        self._record(sent, now)
        self._second_round, self._clearing = None, False
        return sent

    def _install(self, programs: Mapping[str, Program], at: Nanoseconds) -> list[Effect]:
        effects: list[Effect] = []
        self._sequence, unreliable = max(self._sequence + 1, at), "control" in self._outbox.resync.unreliable
        for node, program in programs.items():
            install = Install("control", CONTROLLER, node, None, at, self._sequence, program, self._patience.recovery)
            effects += self._outbox.send(install, max(1, ns(self.timing.retry_ms))) if unreliable else (install,)
        return effects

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


def _moves_lit_traffic(old: Compiled, new: Compiled, situation: Situation) -> bool:
    """Whether the new plan would take a demand that is lit off the route or the channels that it is on."""
    network = old.plan.network
    for demand, part in old.demands.items():
        was = part.connections[0]
        now = new.demands[demand].connections[0] if demand in new.demands else None
        leaves = was.route and not (now and now.route == was.route)
        if demand in situation.detoured:
            ways = new.plan.own_protections(new.demands[demand].connections) if now else ()
            routes = next(iter(ways)).paths if ways else ()
            if next(filter(situation.down.isdisjoint, routes), None) != situation.detoured[demand]:
                return True
        # A one-way connection may be lit on a link that is down, and the node that could say so be unheard.
        elif leaves and (was.one_way or situation.dark.isdisjoint(was.fibres(network))):
            return True
    return False
