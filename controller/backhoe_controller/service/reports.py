"""What the nodes have told the controller: their alarms and their inventories."""

from collections.abc import Mapping
from typing import NamedTuple

from backhoe_controller.plan.compile import Compiled
from backhoe_controller.plan.held import Held
from backhoe_controller.plan.online import Situation
from backhoe_wdm.model.messages import Alarm, Inventory, Resync
from backhoe_wdm.model.network import Network, Route


class NodeReports(NamedTuple):
    """The latest word from each node. It is never edited."""

    down: Mapping[str, int] = {}  # the links with a dark fibre, each with the step in which that was last said
    partly_lit: Mapping[str, Alarm] = {}  # by sender, the alarms that name a fibre as still lit
    inventories: Mapping[str, Inventory] = {}
    held: Held = Held()  # what the inventories say that detours hold on each fibre

    def with_alarm(self, alarm: Alarm, network: Network) -> "NodeReports":
        """Return the reports with all that was known of the sender's links replaced."""
        down, partly_lit = {**self.down}, self.partly_lit
        for link, _ in network.adjacent.get(alarm.sender, ()):
            down.pop(link.id, None)
            if link.id in alarm.down:
                down[link.id] = alarm.step
        if alarm.lit or alarm.sender in partly_lit:
            partly_lit = {node: said for node, said in {**partly_lit, alarm.sender: alarm}.items() if said.lit}
        return NodeReports(down, partly_lit, self.inventories, self.held)

    def with_inventories(self, inventories: Mapping[str, Inventory]) -> "NodeReports":
        """Return the reports with the inventories of these senders replaced."""
        held = self.held.after([(node, inventory.held) for node, inventory in inventories.items()])
        return NodeReports(self.down, self.partly_lit, {**self.inventories, **inventories}, held)

    def after_resync(self, resync: Resync, network: Network) -> "NodeReports":
        """Return only what was said in the resync's step, in which nodes say everything again.

        Some of that arrives before the resync does. For the nodes that are offline, the resync itself speaks. The
        last word of a node that is cut off stands, until the node is heard again.
        """
        step, mute = resync.step, set(resync.cut_off)
        unheard = {link for link in self.down if mute >= {network.link[link].a, network.link[link].b}}
        return NodeReports(
            {link: said for link, said in self.down.items() if said == step or link in unheard}
            | dict.fromkeys(resync.down, step),
            {node: alarm for node, alarm in self.partly_lit.items() if alarm.step == step or node in mute},
        ).with_inventories(
            {node: inventory for node, inventory in self.inventories.items() if inventory.step == step or node in mute}
            | {stored.sender: stored for stored in resync.inventories}
        )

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
        lit = {fibre for alarm in self.partly_lit.values() for fibre in alarm.lit}
        dark = frozenset(fibre for link in self.down for fibre in compiled.plan.network.link[link].fibres) - lit
        return Situation(frozenset(self.down), {demand: route for _, demand, route in sorted(detoured)}, dark)
