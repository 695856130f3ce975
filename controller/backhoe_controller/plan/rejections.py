"""Why a plan does not carry a demand. The cause is read from the finished plan, so it serves every scheme."""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property

from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import some
from backhoe_wdm.model.connectivity import Cuts, components
from backhoe_wdm.model.fibre_graph import FibreGraph
from backhoe_wdm.model.network import Demand, Fibre
from backhoe_wdm.physics.reach import Reach


def rejections(plan: Plan, most: int | None = None) -> dict[str, str]:
    """For the id of each rejected demand, why: the links that are full or too noisy, or what else is in its way.

    Each takes some searches, so ask for no more than the first `most` if only those are shown.
    """
    if not plan.rejected:
        return {}
    obstacles, asked = _Obstacles(plan), {demand.id: demand for demand in plan.rejected_demands}
    return {id: obstacles.why(asked[id]) if id in asked else "the plan does not say why" for id in plan.rejected[:most]}


class _Obstacles:
    """What a plan leaves of its network for one more demand."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._network, self._reach = plan, plan.network, Reach(plan.network)
        self._noisy, self._cuts = self._reach.too_noisy, Cuts(plan.network)
        self._parts: dict[frozenset[str], dict[str, str]] = {}

    @cached_property
    def _free(self) -> dict[str, int]:
        """For each link that has a limit, the channels left on its fuller fibre."""
        taken: Counter[Fibre] = self._plan.working + self._plan.spare
        limited = (link for link in self._network.links if link.channels is not None)
        return {link.id: (link.channels or 0) - max(taken[fibre] for fibre in link.fibres) for link in limited}

    def why(self, demand: Demand) -> str:
        if self._parted(demand, frozenset()):
            return f"no fibre route joins {demand.source} and {demand.target}"
        full = frozenset(link for link, free in self._free.items() if free < demand.channels)
        closed = self._noisy | full
        for bad in (self._noisy, closed):
            if blocking := [link for link in demand.route or () if link in bad] or self._border(demand, bad):
                return self._described(blocking, demand)
        return self._no_regenerator(demand) or self._no_backup(demand, closed) or self._no_room()

    def _no_backup(self, demand: Demand, closed: frozenset[str]) -> str | None:
        """There is a working route, so see whether one span's cut leaves no other."""
        for span, links in self._network.spans.items():
            if self._cuts.splits(cut := closed.union(links)) and self._parted(demand, cut):
                what = f"span {span}" if len(links) > 1 else f"link {links[0]}"
                others = [link for link in self._border(demand, cut) if link not in links]
                return f"it has no backup round {what}" + (f": {self._described(others, demand)}" if others else "")
        return None

    def _no_regenerator(self, demand: Demand) -> str | None:
        """How far short its light falls on its own route, or else on the quietest."""
        if self._reach.ideal or not self._network.limits_regenerators:
            return None
        graph = FibreGraph(self._network)
        noise = [self._reach.noise[fibre.link] for fibre in graph.fibres]
        quietest = graph.costs_from({demand.source: 0.0}, noise.__getitem__)[demand.target]
        short = -self._reach.margin_db(self._reach.along(demand.route) if demand.route else quietest)
        return f"no regenerator is left for it, and without one it is {short:.1f} dB short" if short > 0 else None

    def _no_room(self) -> str:
        wanting = []
        if self._network.limits_regenerators and self._network.optics.constrained:
            wanting.append("too few regenerators are left for its route")
        if fullest := sorted(self._free, key=self._free.__getitem__)[:3]:
            room = ", ".join(f"{link} ({max(self._free[link], 0):,} free)" for link in fullest)
            wanting.append(f"too few channels are left for it and its protection: the fullest links are {room}")
        return ", or ".join(wanting) or "the scheme found no route for it that it can protect"

    def _parted(self, demand: Demand, down: frozenset[str]) -> bool:
        if down not in self._parts:
            self._parts[down] = components(self._network, down)
        return self._parts[down][demand.source] != self._parts[down][demand.target]

    def _border(self, demand: Demand, down: frozenset[str]) -> list[str]:
        """If these links part the demand's ends, those of them that lead from the source's part to the target."""
        if not self._parted(demand, down):
            return []
        part = self._parts[down]
        leaving = self._across(down, {node for node in part if part[node] == part[demand.source]})
        beyond = components(self._network, frozenset(leaving))
        return self._across(leaving, {node for node in beyond if beyond[node] == beyond[demand.target]})

    def _across(self, links: Collection[str], inside: Collection[str]) -> list[str]:
        return [k.id for k in self._network.links if k.id in links and (k.a in inside) != (k.b in inside)]

    def _described(self, links: Iterable[str], demand: Demand) -> str:
        return some([self._obstacle(link, demand) for link in links], separator="; ")

    def _obstacle(self, link: str, demand: Demand) -> str:
        if link not in self._noisy:
            return f"link {link} is full, with {max(self._free[link], 0):,} free of the {demand.channels:,} needed"
        has, needs = self._reach.gsnr_db(self._reach.noise[link]), self._reach.required_db
        return f"link {link} is too noisy by {needs - has:.1f} dB ({has:.1f} dB, and {needs:g} needed)"
