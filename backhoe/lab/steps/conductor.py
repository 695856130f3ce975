"""The core of the plant's role. It takes commands, shows the plant what the other roles do, and gives the outcome.

A step runs the same way live and in virtual time: `cut`, `repair`, `resync` or `order` begins it; every role's effects
go to `absorb`; `quiet` is asked whenever nothing is in flight; and when that sends nothing, `finish` ends it.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache, partial

from backhoe.lab.steps.record import StepRecord
from backhoe.plant.damage import Damage, Shift
from backhoe.plant.fabric import Switched
from backhoe.plant.outcome import Messages, Outcome
from backhoe.plant.receivers import Readings, Receivers
from backhoe.plant.sensing import Sensing
from backhoe.plant.tracer import Tracer
from backhoe.plant.undo import Undo
from backhoe.plant.verdict import Verdict
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.messages import (
    CONTROLLER,
    Change,
    Client,
    Effects,
    Inventory,
    Light,
    Memory,
    Message,
    Order,
    Resync,
    Wake,
)
from backhoe_wdm.model.network import Demand, Fibre, Network
from backhoe_wdm.model.ports import Table
from backhoe_wdm.model.signalling_faults import SignallingFaults
from backhoe_wdm.model.targets import Target, name_target
from backhoe_wdm.model.timing import Timing

MOST_ROUNDS = 200
"""Of hold-off timers in one step. A controller needs about five to change its plan."""

FEW_MESSAGES = 20_000
"""A step may send this many on any network."""

# A sweep meets the same few of these again and again, and they are slow to make.
_messages = lru_cache(maxsize=4096)(Messages)
_rounded = lru_cache(maxsize=4096, typed=True)(partial(round, ndigits=3))


class Conductor:
    """Runs the steps of one lab. Raises `BadInput` if the timing puts the controller at an unknown node."""

    def __init__(self, network: Network, timing: Timing = Timing(), rejected: int = 0) -> None:
        self.network, self.timing = network, timing
        self._rejected = rejected  # demands that were ordered and are not carried
        self.memories: dict[str, Memory] = {}  # what each node has stored beside its table
        self.step = 0
        self.offline: frozenset[str] = frozenset()  # the roles that are stopped; whoever runs the lab keeps it true
        self.signalling = True  # this and the next take effect with the next resync
        self.interference: SignallingFaults | None = None
        self.synced = 0  # the step of the last resync
        self.undo = Undo()
        self.damage = Damage(network)
        self.tracer = Tracer(network)
        self._fabric = self.tracer.fabric
        self._sensing = Sensing(network, timing, self.damage)
        self._receivers = Receivers(network, self.tracer, timing)
        self._verdict = Verdict(network, self.tracer)
        self._has_run: set[str] = set()
        self._ends = {link.id: (link.a, link.b) for link in network.links}
        self._name = cache(partial(name_target, network))
        self._sequence = 0
        self._now = StepRecord("start")

    @property
    def tables(self) -> dict[str, Table]:
        """A copy of every node's cross-connects, as its agent has reported them."""
        return {node: self._fabric.table(node) for node in self.network.node}

    @property
    def clients(self) -> tuple[Client, ...]:
        """The connections that the controller has set up."""
        return self._verdict.clients

    @property
    def faults(self) -> dict[Target, int]:
        """What is cut, and the step at which it was."""
        return self.damage.faults

    @property
    def down(self) -> dict[str, int]:
        """The links with a dark fibre, and the step at which each was cut."""
        return self.damage.down

    @property
    def cutting(self) -> bool:
        """Whether the step that is running cuts fibres, and mends none."""
        return bool(self._now.cut) and not self._now.mended

    @property
    def first_cut(self) -> bool:
        """Whether no fibre was dark before the step that is running."""
        return len(self.damage.dark) == len(self._now.cut)

    def spare_in_use(self) -> Counter[Fibre]:
        """On each fibre, the channels that carry a lightpath off its working ones, as of the last outcome."""
        return self._verdict.spare_in_use()

    def recovery_times(self) -> dict[str, float]:
        """Each connection that the last step restored, with its own recovery time in ms. The worst is `recovery_ms`."""
        return self._verdict.recovery_times()

    def resume(
        self, step: int, faults: Mapping[Target, int], tables: Mapping[str, Table], clients: tuple[Client, ...]
    ) -> None:
        """Take up a lab that was running before this plant was."""
        self.step = step
        self.damage.become(faults)
        self.tracer.darken(self.damage.dark)
        self._verdict.serve(clients)
        for node, table in tables.items():
            self._fabric.connect(node, [Change(out, source, 0.0) for out, source in table.items()], Switched())
            self._has_run.add(node)

    def cut(self, targets: Sequence[Target]) -> list[Message]:
        """Begin a step that cuts these at the same instant. Returns what the nodes see."""
        shift = self.damage.cut(targets, self.step + 1)
        self._begin("cut", targets)
        return self._shine(shift)

    def repair(self, targets: Sequence[Target]) -> list[Message]:
        """Begin a step that mends these. Returns what the nodes see."""
        shift = self.damage.repair(targets)
        self._begin("repair", targets)
        return self._shine(shift)

    def resync(self) -> list[Message]:
        """Begin a step in which every role says again all that it has said."""
        self._begin("sync")
        self.synced, sensing, damage = self.step, self._sensing, self.damage
        sensing.survey()
        offline = tuple(sorted(self.offline - {CONTROLLER}))
        sends: list[Message] = [self._resync_controller(offline)]
        for node, pairs in self.network.adjacent.items():
            down = {link.id: damage.down[link.id] for link, _ in pairs if link.id in damage.down}
            fabric = tuple(self._fabric.table(node).items()) if node in self._has_run else None
            resync = Resync(node, self.step, 0.0, down, self.signalling, fabric, self.interference)
            resync.memory, resync.offline, resync.partitioned = self.memories.get(node), offline, sensing.partitioned
            resync.defects, resync.control = sensing.defects(node), sensing.control_path(node)
            resync.delays = {link: ms for id in down for link, ms in sensing.delays(id, self.offline).items()}
            resync.interrupted = {link.id: damage.last_cut[link.id] for link, _ in pairs if link.id in damage.last_cut}
            sends.append(resync)
        return sends

    def order(self, add: Demand | None = None, remove: str | None = None) -> list[Message]:
        """Begin a step in which the controller admits or releases a demand."""
        self._begin("add" if add else "remove")
        return [Order(self.step, 0.0, add, remove)]

    def count(self, plane: str, messages: int, ms: float) -> None:
        """Record a message that was sent, and how many it counts as. Raises `BadInput` if the step never settles."""
        now = self._now
        now.messages[plane] += messages
        if ms > now.ms:
            now.ms = ms
        if plane == "control" and ms < now.alarm_ms:
            now.alarm_ms = ms
        now.sent = sent = now.sent + 1
        if sent > FEW_MESSAGES and sent > self._most_messages():
            raise self._endless(f"{sent:,} messages")

    def absorb(self, role: str, effects: Effects) -> None:
        """Take in what a role did."""
        now = self._now
        if effects.wake:
            now.sleepers.add(role)
        if role == CONTROLLER:
            if effects.clients is not None:
                self._verdict.serve(effects.clients)
            now.figures.update(effects.figures or ())
            now.demand, now.refusal = effects.demand or now.demand, effects.refusal or now.refusal
            return
        if effects.announces:
            self._sensing.announcing = True
        if effects.memory:
            self.memories[role] = effects.memory

        changes, receivers = effects.changes, self._receivers
        if effects.fabric is not None:
            self._has_run.add(role)
            was, table = self._fabric.table(role), dict(effects.fabric)
            differing = [out for out in was | table if was.get(out) != table.get(out)]
            changes = [*(Change(out, table.get(out), 0.0) for out in differing), *changes]
            receivers.watch(role, ())  # it may have missed a reading, or forgotten one
        if changes:
            self._fabric.connect(role, changes, now.switched)
            if receivers.watched:
                outputs = self._fabric.outputs[role]
                now.unseen.update([outputs[change[0]] for change in changes])
        if effects.marks is not None:
            now.unseen |= receivers.mark(role, effects.marks)
        if effects.watches is not None:
            now.unread |= receivers.watch(role, effects.watches)

    def quiet(self) -> list[Message]:
        """Tell the nodes what their receivers now read. If that is no news, fire the hold-off timers.

        The nodes' go first, so that the controller plans on all that they have to say. Raises `BadInput` if the timers
        keep starting again.
        """
        now = self._now
        if now.unseen or now.unread:
            unseen, unread, now.unseen, now.unread = now.unseen, now.unread, set(), set()
            if readings := self._receivers.look(unseen, unread, now.switched.done_ms):
                return self._lights(readings)
        if not now.sleepers:
            return []
        now.rounds += 1
        if now.rounds > MOST_ROUNDS:
            raise self._endless(f"{MOST_ROUNDS} rounds of planning")
        due = now.sleepers - {CONTROLLER} or {CONTROLLER}
        now.sleepers -= due
        ms = max(now.ms, max(now.switched.done_ms.values(), default=0.0))
        if CONTROLLER in due and now.planning_ms is None:
            now.planning_ms = ms
        return [Wake(role, self.step, ms) for role in sorted(due)]

    def finish(self) -> Outcome:
        """End the step, and return its outcome. Raises `BadInput` if the controller refused the step's order."""
        now, damage, verdict = self._now, self.damage, self._verdict
        nodes, made = self._fabric.net(now.switched)
        all_running = not self.offline or self.offline == {CONTROLLER}
        found = verdict.judge(now.cut + now.mended, now.switched, intact=not damage.dark, all_running=all_running)
        if not self.undo.in_trial:
            now.switched = Switched()  # a lab's first step sets every cross-connect, and the index needs the room
            verdict.index(for_good=True)
            self._receivers.index(for_good=True)
        self._open("idle")  # what a role does between steps is judged with the next one
        if now.refusal:
            raise BadInput(now.refusal)
        transit, (affected, lost), counted = nodes.copy(), found[:2], now.messages
        for link in (*damage.down, *[fibre[0] for fibre in now.mended]) if now.mended else damage.down:
            transit.difference_update(self._ends[link])
        outcome = Outcome(
            now.action,
            (*map(self._name, now.targets),),
            len(verdict.clients),
            len(affected),
            len(affected - lost),
            len(lost),
            found.misconnected,
            len(nodes),
            len(transit),
            made,
            _messages(counted["signalling"], counted["inband"], counted["control"]),
            _rounded(found.recovery_ms),
            found.hops,
            found.backup_links,
            True,
            self.step,
            (*damage.down,),
            (*sorted(affected),),
            (*sorted(lost),),
        )
        outcome.reprovisioning, outcome.demand, outcome.margin_db = now.figures, now.demand, found.margin_db
        outcome.rejected = self._rejected
        outcome.phases = now.phases(found.recovery_ms, found.began_ms, self.timing)
        if lost:
            if affected and not outcome.restored:
                outcome.recovery_ms = outcome.phases = None
            cut_off = verdict.cut_off(damage)
            outcome.survivable, outcome.avoidable_connections = not cut_off, tuple(sorted(lost - cut_off))
            outcome.avoidable = len(outcome.avoidable_connections)
            outcome.squelched, outcome.degraded = found.squelched, found.degraded
        if lone := damage.lone_fibres():
            outcome.dark_fibres = tuple(map(self._name, map(Target.of_fibre, lone)))
        return outcome

    def begin_trial(self) -> None:
        """Have all that is done to the plant from here on undone. Call it first inside `with undo:`, between steps."""
        self._verdict.index(for_good=False)  # the state that a trial starts from is often that of many
        self._receivers.index(for_good=False)
        self.undo.keep(self, self.damage, self.tracer, self._sensing, self._receivers, self._verdict)
        self._open("idle")

    def _open(self, action: str) -> None:
        self._now = StepRecord(action)
        self.undo.note(self._fabric.put_back, self._now.switched)

    def _begin(self, action: str, targets: Sequence[Target] = ()) -> None:
        """A step that has not finished runs on into the new one."""
        self.step += 1
        self._sequence, now = 0, self._now
        now.action, now.targets, now.ms, now.sent, now.rounds = action, targets, 0.0, 0, 0

    def _most_messages(self) -> int:
        """Far more than any recovery takes: each node flooding each link, and each connection moving many times."""
        return FEW_MESSAGES + 10 * len(self.network.node) * (len(self._ends) + 10) + 500 * len(self.clients)

    def _endless(self, spent: str) -> BadInput:
        self._now.sleepers.clear()
        return BadInput(f"the network did not settle after {spent}: the scheme keeps changing its mind.")

    def _resync_controller(self, offline: tuple[str, ...]) -> Resync:
        """A stopped agent cannot answer, so the controller reads what its switch has stored."""
        stored = {node: self.memories[node] for node in offline if node in self.memories}
        down = {
            link: since
            for memory in stored.values()
            for link, since in memory.seen.items()
            if self.offline.issuperset(self._ends[link])
        }
        inventories = tuple(Inventory(node, self.step, 0.0, kept.held, kept.landed) for node, kept in stored.items())
        resync = Resync(CONTROLLER, self.step, 0.0, down, self.signalling, offline=offline, inventories=inventories)
        paths = ((node, self._sensing.control_path(node)) for node in self.network.node)
        resync.cut_off = tuple(node for node, path in paths if path and path.ms is None)
        return resync

    def _shine(self, shift: Shift) -> list[Message]:
        self.tracer.darken(self.damage.dark)
        self._now.cut += shift.cut
        self._now.mended += shift.mended
        lights = self._sensing.lights(shift, self.step, self.offline)
        if len(self.damage.dark) != 2 * len(self.damage.down):  # some fibre is dark alone
            self._now.messages["inband"] += sum(len(light.defects) for light in lights)
        sends: list[Message] = [*lights]
        if self._receivers.watched:
            sends += self._lights(self._receivers.look(self._fabric.on_fibres(shift.cut + shift.mended), set(), {}))
        return sends

    def _lights(self, readings: Readings) -> list[Message]:
        self._sequence += 1
        return [
            Light(node, self.step, max([reading.ms for reading in read]), sights=tuple(read), sequence=self._sequence)
            for node, read in readings.items()
        ]
