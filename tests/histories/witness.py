"""Watches a lab at every instant, with tables and a way of following light that are its own.

The plant works its timeline out afterwards, and only for what it thinks was touched. This checks all, as it happens.
"""

from backhoe.plant.tracer import Fate, lightpaths
from backhoe_wdm.model.ports import CLIENT, REGENERATOR
from tests.histories.capacity_promises import overbooked


class Witness:
    def __init__(self, lab):
        self.lab, self.tables, self.clients = lab, lab.conductor.tables, lab.conductor.clients
        self.seen = {}  # for each instant at which anything changed: who got no light, and who got another's
        self.routes = {end: self._follow(end, start) for end, start in lightpaths(self.clients).items()}
        plant = lab.plant
        connect, shine = plant.connect, plant._shine

        def on_connect(node, order, *more):
            connect(node, order, *more)
            table = ({} if order.whole else self.tables[node]) | dict(order.changes)
            self.tables[node] = {out: source for out, source in table.items() if source}
            assert not (lacking := overbooked(lab.network, {node: self.tables[node]})), f"4: the nodes use {lacking}"
            self._look(node)

        def on_shine(fibres):
            shine(fibres)
            self._look(None)

        plant.connect, plant._shine = on_connect, on_shine

    def leave(self):
        del self.lab.plant.connect, self.lab.plant._shine

    def check(self, outcome):
        """The step's timeline must say what was seen at each instant."""
        stretches, clients = self.lab.plant.verdict.timeline.stretches, self.lab.conductor.clients
        served = {client.connection for client in {*clients} & {*self.clients}}
        for at, (dark, foreign) in self.seen.items():
            fates = [(name, fate) for name, own in stretches.items() for begin, to, fate in own if begin <= at < to]
            assert dark & served == {name for name, fate in fates if fate is Fate.DARK} & served, (
                "the timeline is wrong"
            )
            others = {name for name, fate in fates if fate in (Fate.MISCONNECTED, Fate.SQUELCHED)}
            assert foreign & served == others & served, "the timeline misses another's light"
        self.seen = {}
        if clients != self.clients:
            self.clients = clients
            self.routes = {end: self._follow(end, start) for end, start in lightpaths(clients).items()}
        failing = {port.name for (_, port), (_, fate, _) in self.routes.items() if fate != "own"}
        assert failing <= {*outcome.lost_connections}, "the verdict is out of date"
        assert len(failing) + outcome.degraded >= outcome.lost, "the verdict is out of date"

    def _look(self, node):
        for end, (start, _, nodes) in self.routes.items():
            if node is None or node in nodes:
                self.routes[end] = self._follow(end, start)
        found = [(port.name, fate) for (_, port), (_, fate, _) in self.routes.items() if fate != "own"]
        self.seen[self.lab.conductor.clock.now] = [
            {c for c, fate in found if fate == kind} for kind in ("dark", "foreign")
        ]

    def _follow(self, end, start):
        """Its start, whose light comes to it, and the nodes that this depends on."""
        (node, out), network, nodes, passed = end, self.lab.network, set(), set()
        while (node, out) not in passed:
            passed.add((node, out))
            nodes.add(node)
            source = self.tables[node].get(out)
            if source is None:
                break
            if source.channel == CLIENT:
                return start, "own" if (node, source) == (start, end[1]) else "foreign", nodes
            if source.name != REGENERATOR:
                node = network.link[source.name].other(node)
                retuned = network.optics.continuous and out.on_link and out.channel != source.channel
                if retuned or (source.name, node) in self.lab.plant.fibres.dark:
                    break
            out = source
        return start, "dark", nodes
