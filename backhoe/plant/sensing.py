"""What each node finds out for itself when fibres are cut or mended."""

from operator import attrgetter

from backhoe.plant.control_network import ControlNetwork
from backhoe.plant.damage import Damage, Shift
from backhoe_wdm.model.connectivity import components
from backhoe_wdm.model.messages import ControlPath, Delays, Light
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.model.timing import Timing

_MS = attrgetter("ms")


class Sensing:
    """Turns damage into `Light` messages. Attributes are replaced and never edited."""

    def __init__(self, network: Network, timing: Timing, damage: Damage) -> None:
        self._network, self._timing, self._damage = network, timing, damage
        # Each link's ends, and how long a remote defect indication takes from one to the other.
        self._links = {x.id: (x.a, x.b, timing.process_ms + timing.fibre_ms(x.length)) for x in network.links}
        self._control = ControlNetwork(network, timing)
        self.controller_at = self._control.controller_at
        self.announcing = False  # whether any node sends notices; if none does, their delays are not worked out
        self._control_ms: dict[str, float] = {}
        self._parts: dict[str, str] = {}

    def lights(self, shift: Shift, step: int, offline: frozenset[str]) -> list[Light]:
        """Return what the nodes see of a shift, which `damage` has already taken in.

        Only the downstream end sees a fibre go dark. Its receiver then writes a remote defect indication on the
        opposite fibre, and if that is lit, the upstream end learns of the cut from it.
        """
        timing, dark = self._timing, self._damage.dark
        changed = {*shift.cut, *shift.mended}
        lights: dict[tuple[str, float], Light] = {}
        for id in dict(shift.cut + shift.mended):
            a, b, defect_ms = self._links[id]
            later = {a: 0.0 if (id, b) in changed else defect_ms, b: 0.0 if (id, a) in changed else defect_ms}
            delays = self._control.notice_delays(later, self._damage.down, offline) if self.announcing else None
            for node, far in ((a, b), (b, a)):
                lost = (id, far) in dark
                if lost and (id, far) not in changed:
                    continue
                ms = timing.detect_ms + later[node]
                light = lights.setdefault((node, ms), Light(node, step, ms))
                if lost:
                    light.lost += (id,)
                elif (id, node) in dark:
                    light.defects += (id,)
                else:
                    light.regained += (id,)
                if delays:
                    own = {to: at - later[node] for to, at in delays.items()} if later[node] else delays
                    light.delays = {**(light.delays or {}), id: own}
        seen = sorted(lights.values(), key=_MS)
        return self._with_control(seen, step, offline) if timing.in_fibre and seen else seen

    def delays(self, link: str, offline: frozenset[str]) -> Delays:
        """How long a notice about this link takes to reach each node, if notices are sent at all."""
        ends = dict.fromkeys((self._network.link[link].a, self._network.link[link].b), 0.0)
        return {link: self._control.notice_delays(ends, self._damage.down, offline)} if self.announcing else {}

    def defects(self, node: str) -> tuple[str, ...]:
        """The node's links on which light comes, but whose outgoing fibre is dark."""
        dark, links = self._damage.dark, self._network.adjacent[node]
        return tuple(link.id for link, far in links if Fibre(link.id, node) in dark and Fibre(link.id, far) not in dark)

    def survey(self) -> None:
        """Work out afresh who can reach whom over an in-fibre control network."""
        if self._timing.in_fibre:
            self._control_ms = self._control.control_delays(self._damage.down)
            self._parts = components(self._network, self._damage.down)

    @property
    def partitioned(self) -> bool:
        """Whether, at the last survey, some nodes could not hear each other."""
        return len(set(self._parts.values())) > 1

    def control_path(self, node: str) -> ControlPath | None:
        """The node's way to the controller at the last survey. None out of band, where it never changes."""
        return ControlPath(self._control_ms.get(node)) if self._timing.in_fibre else None

    def _with_control(self, lights: list[Light], step: int, offline: frozenset[str]) -> list[Light]:
        """A node notices, by the keep-alives that stop or start, that its way to the controller has changed."""
        control_ms, parts = self._control_ms, self._parts
        self.survey()
        rejoined = self.announcing and len({(parts.get(node), part) for node, part in self._parts.items()}) > len(
            set(self._parts.values())
        )
        first = {light.to: light for light in reversed(lights)}
        for node, links in self._network.adjacent.items():
            moved = control_ms.get(node) != self._control_ms.get(node)
            if moved or rejoined:
                if node not in first:
                    lights.append(first.setdefault(node, Light(node, step, self._timing.detect_ms)))
                light = first[node]
                light.control, light.rejoined = self.control_path(node) if moved else None, rejoined
                for link, _ in links if rejoined else ():
                    light.delays = {**self.delays(link.id, offline), **(light.delays or {})}
        return lights
