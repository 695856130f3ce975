"""The physical network on the clock: cuts, light that returns, finished switches, and what receivers make of them."""

from collections.abc import Collection, Mapping, Sequence, Set

from backhoe.clock.queue import Clock
from backhoe.plant.damage import Damage
from backhoe.plant.fibres import Fibres
from backhoe.plant.receivers import Receivers
from backhoe.plant.tracer import Tracer
from backhoe.plant.transport import Transport
from backhoe.plant.verdict import Verdict
from backhoe_wdm.model.events import Connect, Light, Watch
from backhoe_wdm.model.link_reports import LinkState
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.ports import Table
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Nanoseconds, Timing, ns


class Relight:
    """The body of an entry: light reaches the far end of mended fibres."""


class Plant:
    """All that is not a role. Raises `BadInput` if the timing puts the controller at an unknown node."""

    def __init__(self, network: Network, timing: Timing, clock: Clock) -> None:
        self.network, self._clock, self._detect = network, clock, ns(timing.detect_ms)
        self.damage, self.fibres, self.tracer = Damage(network), Fibres(network, timing), Tracer(network)
        self.fabric = self.tracer.fabric
        self.transport = Transport(network, timing, self.fibres, clock)
        self.receivers = Receivers(self.tracer, self.fibres.delay, timing)
        self.verdict = Verdict(network, self.tracer)
        self.faults_seen: Mapping[str, Mapping[str, LinkState]] = {}  # by each node's receivers, even if it is stopped
        self.has_run: frozenset[str] = frozenset()  # the nodes whose switch has been set

    @property
    def parts(self) -> tuple[object, ...]:
        """Those whose attributes are replaced and never edited, so that a trial need only keep the attributes."""
        return self, self.damage, self.fibres, self.tracer, self.transport, self.receivers, self.verdict

    def begin_step(self) -> None:
        """Forget what is past."""
        self.fabric.begin_step()
        self.fibres.begin_step()
        self.tracer.darken(self.fibres.flips)
        self.transport.counts = dict.fromkeys(self.transport.counts, 0)

    def resume(self, faults: Mapping[Target, int], tables: Mapping[str, Table]) -> None:
        """Take up the cuts and the cross-connects of a lab that was running before this plant was."""
        now = self._clock.now
        for (node, _), light in self.fibres.lights(now, self.fibres.cut(now, self.damage.become(faults).cut)).items():
            self.see(node, light)
        self.transport.survey()
        for node, table in tables.items():
            self.fabric.connect(node, table, now, now, 0)
        self.has_run = frozenset(tables)

    def cut(self, targets: Sequence[Target], step: int) -> list[Fibre]:
        """Cut these now. Return the fibres that were not cut already."""
        cut = self.damage.cut(targets, step).cut
        self._shine(self.fibres.cut(self._clock.now, cut))
        return cut

    def repair(self, targets: Sequence[Target]) -> list[Fibre]:
        """Mend these now. Return the fibres that no other cut still covers."""
        mended, now = self.damage.repair(targets).mended, self._clock.now
        for at in self.fibres.mend(now, mended):
            self._clock.schedule(at, None, "", Relight(), now)
        return mended

    def relight(self) -> None:
        """Light has come back."""
        self._shine(self.fibres.relight(self._clock.now))

    def see(self, node: str, light: Light) -> None:
        """A node's receivers see this now."""
        self.faults_seen = {**self.faults_seen, node: {**self.faults_seen.get(node, {}), **light.links}}

    def connect(self, node: str, order: Connect, began: Nanoseconds, late: Nanoseconds) -> None:
        """A node's switch has finished."""
        changes = order.changes
        if order.whole:
            changes, self.has_run = self.fabric.differences(node, changes), self.has_run | {node}
        changed = self.fabric.connect(node, changes, order.at, began, late)
        remarked = () if order.marks is None else self.receivers.mark(node, order.marks)
        if self.receivers.watched:
            self._look({*changed, *remarked})

    def watch(self, node: str, watch: Watch) -> None:
        """A node reads other inputs from now on."""
        self._look(frozenset(), self.receivers.watch(node, watch))

    def touched(self) -> set[int]:
        """Return the outputs that this step has switched, and those whose fibre it has darkened or lit."""
        touched = {*self.fabric.switched}
        for fibre, flips in self.fibres.flips.items():
            if flips[-1] >= 0:
                touched.update(self.fabric.on_fibre(fibre))
        return touched

    def _shine(self, flipped: list[Fibre]) -> None:
        now, transport = self._clock.now, self.transport
        self.tracer.darken(self.fibres.flips)
        lights = self.fibres.lights(now, flipped)
        # A node notices, by the keep-alives that stop or start, that it has lost or regained the controller.
        for node in transport.survey():
            lights.setdefault((node, now + self._detect), Light({})).connected = transport.is_connected(node)
        for (node, at), light in lights.items():
            transport.counts["inband"] += [*light.links.values()].count("defect")
            self._clock.schedule(at, None, node, light, now)
        if self.receivers.watched:
            self._look({output for fibre in flipped for output in self.fabric.on_fibre(fibre)})

    def _look(self, changed: Set[int], new: Collection[int] = ()) -> None:
        now = self._clock.now
        for (node, at), sights in self.receivers.look(now, changed, new).items():
            self._clock.schedule(at, None, node, Light({}, tuple(sights)), now)
