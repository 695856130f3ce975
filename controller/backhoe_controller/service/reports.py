"""What the nodes have told the controller: their alarms and their inventories."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from backhoe_controller.plan.compile import Compiled
from backhoe_controller.plan.held import Held
from backhoe_controller.plan.online import Situation
from backhoe_wdm.model.link_reports import LinkReport, lit_fibres, with_reports
from backhoe_wdm.model.messages import Inventory
from backhoe_wdm.model.network import Route


class NodeReports(NamedTuple):
    """The latest word from each node. It is never edited."""

    links: Mapping[str, tuple[LinkReport, ...]] = {}
    inventories: Mapping[str, Inventory] = {}
    held: Held = Held()  # what the inventories say that detours hold on each fibre

    @property
    def down(self) -> frozenset[str]:
        """The links with a dark fibre."""
        return frozenset([link for link, said in self.links.items() if said[0].down])

    def with_alarm(self, reports: Iterable[LinkReport]) -> "NodeReports":
        """Return the reports with these taken in."""
        return NodeReports(with_reports(self.links, reports), self.inventories, self.held)

    def with_inventories(self, inventories: Mapping[str, Inventory]) -> "NodeReports":
        """Return the reports with the inventories of these senders replaced."""
        held = self.held.after([(node, inventory.held) for node, inventory in inventories.items()])
        return NodeReports(self.links, {**self.inventories, **inventories}, held)

    def situation(self, compiled: Compiled) -> Situation:
        """Return what is cut, and which demands of this plan arrive on a backup."""
        landed: dict[str, Route] = {}
        for inventory in self.inventories.values():
            landed |= inventory.landed
        detoured = []
        for name in filter(compiled.detours.__contains__, landed):
            (rank, demand, opposite), route = compiled.detours[name], landed[name]
            if opposite is None or landed.get(opposite) == route[::-1]:
                detoured.append((rank, demand, route))
        down, link = self.down, compiled.plan.network.link
        dark = frozenset(fibre for id in down for fibre in link[id].fibres) - lit_fibres(self.links)
        return Situation(down, {demand: route for _, demand, route in sorted(detoured)}, dark)
