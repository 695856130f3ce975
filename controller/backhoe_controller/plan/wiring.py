"""The cross-connects that stand while nothing is cut: working routes, standby routes and cycles."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from backhoe_controller.plan.fixed import FixedNumbers, Run
from backhoe_controller.plan.lighting import Use
from backhoe_controller.plan.model import Connection, Cycle, Plan
from backhoe_controller.plan.numbering import Numbering, regenerator_for
from backhoe_wdm.model.network import Fibre, Route
from backhoe_wdm.model.ports import REGENERATOR, Port

CrossConnects = defaultdict[str, list[tuple[Port, Port]]]
"""For each node, outputs and the inputs that feed them."""


class WorkingPorts(NamedTuple):
    """The ports along one working route, by hop. A protection takes light from a source, and brings it to a landing.

    Where a node has no fixed regenerator, its source is the incoming line and its landing the outgoing one. Where it
    has, both are the regenerator, so light that is detoured to the node or from it is still regenerated.
    """

    route: Route
    nodes: tuple[str, ...]
    lines: tuple[Port, ...]  # the channel on each hop
    sources: tuple[Port, ...]  # the input that feeds each hop
    landings: tuple[Port, ...]  # the output that each hop feeds


class Wiring:
    """Lays routes out as cross-connects, and collects those until they are taken."""

    def __init__(self, plan: Plan, numbering: Numbering) -> None:
        self._network, self._regenerated = plan.network, plan.lighting.regenerated
        self._fixed = FixedNumbers.of(numbering.fixed)
        self._lines: dict[tuple[str, int], Port] = {}  # the two fibres of a link name their channels alike
        self._laid: CrossConnects = defaultdict(list)

    def take(self) -> dict[str, tuple[tuple[Port, Port], ...]]:
        """Return, by node, the cross-connects laid since the last call."""
        laid, self._laid = self._laid, defaultdict(list)
        return {node: tuple(pairs) for node, pairs in laid.items()}

    def lay_connection(self, connection: Connection) -> tuple[WorkingPorts, ...]:
        """Connect the working route from client to client. Returns its ports, in each direction that it has."""
        client, lightpaths = Port(connection.id), []
        for start, route in connection.lightpaths() if connection.route else ():
            nodes = self._network.nodes_along(start, route)
            lines, sources = self.lay([Run(("working", connection.id, 0), route, nodes)], client)
            self._laid[nodes[-1]].append((client, lines[-1]))
            onward = lines[1:]
            if self._regenerated:
                onward = [s if s.name == REGENERATOR else line for s, line in zip(sources[1:], onward, strict=True)]
            lightpaths.append(WorkingPorts(route, nodes, tuple(lines), tuple(sources), (*onward, client)))
        return tuple(lightpaths)

    def lay_cycle(self, cycle: Cycle) -> list[Port]:
        """Connect a cycle all the way round. Returns its channel on each hop."""
        last = (cycle.links[-1], self._fixed[Use("cycle", cycle.id, Fibre(cycle.links[-1], cycle.nodes[-1]))])
        run = Run(("cycle", cycle.id, 0), cycle.links, cycle.nodes)
        return self.lay([run], self._lines.setdefault(last, Port(*last)))[0]

    def lay(self, runs: Iterable[Run], source: Port) -> tuple[list[Port], list[Port]]:
        """Connect these channels one after another, the first from `source`. Returns them, and what feeds each."""
        lines, sources = [], []
        numbers, known, laid = self._fixed.by_fibre, self._lines, self._laid
        for owner, links, nodes in runs:
            for fibre in zip(links, nodes, strict=False):
                link, node = fibre
                if self._regenerated and (use := Use(*owner[:2], Fibre(*fibre), owner[2])) in self._regenerated:
                    regenerator = Port(REGENERATOR, self._fixed[regenerator_for(use)])
                    laid[node].append((regenerator, source))
                    source = regenerator
                if (line := known.get(key := (link, numbers[fibre][owner]))) is None:
                    line = Port(*key)
                    known[line] = line
                laid[node].append((line, source))
                sources.append(source)
                lines.append(source := line)
        return lines, sources
