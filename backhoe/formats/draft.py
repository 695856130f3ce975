"""A network as a reader finds it. Every format ends here, so all are checked and completed by the same rules."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Container, Mapping
from dataclasses import dataclass, field, replace

from backhoe.formats.columns import Columns, Fields
from backhoe.formats.directions import LinkEntry, Listing, merge_directions, orient_matrix
from backhoe.formats.geography import Positions, are_degrees, on_earth
from backhoe.formats.meaning import check_risk_groups, default_in_doubt, settle_lengths
from backhoe.formats.remarks import Reading, Remarks, counted
from backhoe.formats.routes import read_route, route_through
from backhoe.formats.syntax.limits import MAX_ITEMS
from backhoe.formats.syntax.record import Place, Record, find, not_found, quoted
from backhoe_wdm.errors import BadInput, some
from backhoe_wdm.model.network import DEFAULT_KM, Demand, Link, Network, Node
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.model.sphere import Point, course_km, great_circle_km, oriented

JOIN_KM = 1.0
_ROUNDING = 0.01  # the share by which lengths that people have rounded may disagree
_GAP = r"[\s.,;_'’\-\u200b\ufeff]"
_FILLER = re.compile(rf"((?:(?<=[0-9])|^(?=-)){_GAP}++(?=[0-9]))|{_GAP}++")


@dataclass(slots=True)
class NodeEntry:
    """A node as a file gives it. `point` is a position that may or may not prove to be in degrees."""

    place: Place
    key: str  # what the file's links call it
    label: str | None = None
    degrees: Point | None = None
    point: Point | None = None
    aliases: tuple[str, ...] | None = None
    regenerators: int | None = None
    idle: str = ""  # its status, if that puts it out of service
    more_aliases: list[str] = field(default_factory=list)  # beside `aliases`, or the key that stands for them


class Draft:
    """What a reader has found so far in one file.

    A reader sets `format`, says what its format means (`listing`, `positions` and the flags), and adds entries.
    `finish` then gives the network.
    """

    def __init__(
        self,
        file: str,
        name: str,
        for_network: Network | None = None,
        columns: Columns | None = None,
        join_km: float | None = None,
    ) -> None:
        self.file, self.name = file, name
        self.for_network = for_network  # set when the file is read only for its demands
        self.columns = columns or Columns()
        self.join_km = JOIN_KM if join_km is None else join_km  # how near a line a site or another line's end must be
        self.read: dict[str, dict[str, str]] = {}  # for nodes, links and demands, the header of each field
        self.format = ""
        self.remarks = Remarks()
        self.listing = Listing.UNSTATED
        self.positions = Positions.UNSTATED
        self.typed = False  # people type this format, so a self-loop or a repeated id is a slip and is refused
        self.demands_by_default = True
        self.demands_are_matrix = False
        self.routes_are_waypoints = False  # a demand's route names places to pass, and need not be whole
        self.nodes_are_implied = False  # naming a node makes it, so a slip in a name makes another
        self.optics = Optics()
        self.span_km: dict[str, tuple[Place, float]] = {}
        self.nodes: dict[str, NodeEntry] = {}
        self.links: list[LinkEntry] = []
        self.has_idle_links = False
        self.unmeasured: list[Record] = []  # the first few links in which no length was found
        self.demands: list[tuple[Place, Demand]] = []

    def fields(self, kind: str, keys: Collection[str]) -> Fields:
        """For each field of a "node", "link" or "demand", the key that holds it. `show` reports these."""
        fields = self.columns.fields(kind, keys)
        if kind == "link" and "km" not in fields and self.format != "Backhoe" and not self.columns.said(kind, "km"):
            fields = next(({**fields, "km": key} for key in keys if key.lower() == "weight"), fields)
        self.read.setdefault(kind, {}).update(fields)
        return fields

    def add_node(self, node: NodeEntry) -> None:
        """Raises `BadInput` for a key that repeats, a position that is not on Earth, or one node too many."""
        if node.key in self.nodes:
            raise _twice("node", node.key, node.place, self.nodes[node.key].place)
        if node.degrees and not on_earth(node.degrees):
            cause = f"node {quoted(node.key)} has longitude {node.degrees[0]:g} and latitude {node.degrees[1]:g}"
            raise node.place.bad(f"{cause}, which is not on Earth. Are they swapped? For a drawing, use x and y.")
        _check_room(len(self.nodes), "nodes", node.place)
        self.nodes[node.key] = node

    def add_link(self, link: LinkEntry) -> None:
        """Drops a self-loop, or a link that is not in service, with a warning.

        Raises `BadInput` for a self-loop in a `typed` format, or one link too many.
        """
        if link.idle:
            self.has_idle_links = True
            self.remarks.warn("status", link.place, f"link {link} is {quoted(link.idle)}, so it is left out")
        elif link.a != link.b:
            _check_room(len(self.links), "links", link.place)
            self.links.append(link)
        elif self.typed:
            raise link.place.bad(f"the link joins node {quoted(link.a)} to itself (a self-loop)")
        else:
            self.remarks.warn("self-loop", link.place, f"dropped a self-loop at node {quoted(link.a)}")

    def add_demand(self, place: Place, demand: Demand) -> None:
        """A demand for nothing is left out. Raises `BadInput` for one demand too many."""
        if demand.channels == 0 or demand.traffic == 0:
            self.remarks.note("Demands for nothing are left out.")
        else:
            _check_room(len(self.demands), "demands", place)
            self.demands.append((place, demand))

    def known_nodes(self) -> list[str]:
        """The nodes in order, for a matrix that does not name its rows."""
        if self.for_network:
            return list(self.for_network.node)
        return list(self.nodes or dict.fromkeys(end for link in self.links for end in (link.a, link.b)))

    def finish(self) -> Reading:
        """Name the nodes and links, merge directions, fill in lengths and check the demands.

        Raises `BadInput` if there are no links, or an entry names something that does not exist.
        """
        if not self.links and self.has_idle_links:
            raise Place(self.file).bad("no link is in service. To study them all, add --column status=")
        if not self.links:
            raise Place(self.file).bad(f"read as {self.format}, the file has no links")
        if not self.nodes:
            for link in self.links:
                for end in (link.a, link.b):
                    if end not in self.nodes:
                        self.add_node(NodeEntry(link.place, end))
            self.nodes_are_implied = True
        self._drop_idle_nodes()
        ids = self._node_ids()
        self._warn_of_lookalikes(ids)
        names = {alias: ids[n.key] for n in self.nodes.values() for alias in n.aliases or ()}
        names |= {id: id for id in ids.values()} | ids
        self._settle_positions()
        nodes = {ids[key]: self._node(entry, ids[key]) for key, entry in self.nodes.items()}
        for link in self.links:
            link.a, link.b = find(names, link.a, link.place), find(names, link.b, link.place)
            if link.a == link.b:
                raise link.place.bad(f"the link joins node {quoted(link.a)} to itself (a self-loop)")
        degrees = {ids[key]: node.degrees for key, node in self.nodes.items() if node.degrees}
        settle_lengths(self.links, degrees, self.columns, self.remarks)
        check_risk_groups(self.links)
        links = self._links(merge_directions(self.links, self.listing, self.remarks), degrees)
        network = Network(self.name, tuple(nodes.values()), links, (), self.demands_by_default, self.optics)
        network = replace(network, demands=self.checked_demands(network, names), span_km=self._span_km(network))
        return Reading(network, self.format, self.remarks.notes, self.remarks.warnings, self.read)

    def names_in(self, network: Network) -> Mapping[str, str]:
        """What this file's demands call the nodes of another network. Its own labels say more than its numbers."""
        labels = {key: node.label for key, node in self.nodes.items() if node.label}
        return {**network.names, **{key: network.names[name] for key, name in labels.items() if name in network.names}}

    def checked_demands(self, network: Network, names: Mapping[str, str]) -> tuple[Demand, ...]:
        """The demands, with node ids from `names` and routes as link ids.

        Raises `BadInput` for an unknown node, a repeated id or a broken route.
        """
        demands = []
        seen: dict[str, Place] = {}
        for place, demand in self.demands:
            source, target = find(names, demand.source, place), find(names, demand.target, place)
            if source == target:
                if self.typed and not self.demands_are_matrix:
                    raise place.bad(f"the demand joins node {quoted(source)} to itself")
                self.remarks.warn("self-demand", place, f"dropped a demand from node {quoted(source)} to itself")
                continue
            if demand.id and demand.id in seen:
                raise _twice("demand", demand.id, place, seen[demand.id])
            seen[demand.id] = place
            if demand.route is not None and self.routes_are_waypoints:
                via = [names.get(name, name) for name in demand.route]
                demand = replace(demand, route=route_through(network, [source, *via, target]))
                if demand.route is None:
                    text = "the request's strict path does not spell out one whole route"
                    self.remarks.warn("waypoints", place, f"{text}, so the scheme chooses its route")
            elif demand.route is not None:
                demand = replace(demand, route=read_route(network, demand.route, source, target, place))
            demands.append(replace(demand, source=source, target=target))
        return tuple(orient_matrix(demands, self.remarks) if self.demands_are_matrix else demands)

    def _span_km(self, network: Network) -> dict[str, float]:
        lengths = {span: km for span, (_, km) in self.span_km.items()}
        for span, (place, _) in self.span_km.items():
            if span not in network.spans:
                raise not_found("span", span, network.spans, place)
            for link in map(network.link.__getitem__, network.spans[span]):
                total = sum(lengths.get(other, 0) for other in link.spans)
                if link.km is not None and total > link.km * (1 + _ROUNDING):
                    raise place.bad(f"link {quoted(link.id)} is {link.km:g} km long, but its spans add up to {total:g}")
        return lengths

    def _drop_idle_nodes(self) -> None:
        """A node that is not in service stays only if a link or a demand names it."""
        if idle := [node for node in self.nodes.values() if node.idle]:
            used = {end for link in self.links for end in (link.a, link.b)}
            used |= {end for _, demand in self.demands for end in (demand.source, demand.target)}
            for node in idle:
                if used.isdisjoint((node.key, node.label, *(node.aliases or ()))):
                    del self.nodes[node.key]
                    text = f"node {quoted(node.label or node.key)} is {quoted(node.idle)}, so it is left out"
                    self.remarks.warn("unused", node.place, text)

    def _warn_of_lookalikes(self, ids: Mapping[str, str]) -> None:
        """A slip in a name makes a new node. In a list of nodes, though, `a` beside `A` is likely to be meant."""
        seen: dict[str, str] = {}
        for key, id in ids.items():
            if (other := seen.setdefault(_looks(id.casefold() if self.nodes_are_implied else id), id)) != id:
                text = f"{quoted(id)} and {quoted(other)} are different nodes"
                self.remarks.warn("lookalike", self.nodes[key].place, text)

    def _node_ids(self) -> dict[str, str]:
        """A node's id is its label where that names only it, and the file's own key becomes an alias."""
        uses = Counter(node.label or key for key, node in self.nodes.items())
        ids, taken, repeated = {}, set(uses), []
        for key, node in self.nodes.items():
            ids[key] = node.label or key
            if node.label and uses[node.label] > 1:
                ids[key] = _unused(f"{node.label}_{key}", taken)
                taken.add(ids[key])
                repeated.append(ids[key])
        if repeated:
            text = f"{len(repeated):,} nodes share a label with another, so the file's id is added: {some(repeated)}."
            self.remarks.note(text)
        final = set(ids.values())
        # Where the labels are numbers too, a second numbering would only mislead.
        numbered = all(id.isdigit() for id in final)
        for key, node in self.nodes.items():
            if node.aliases is None and key not in final and not numbered:
                node.aliases = (key,)
            if node.more_aliases:
                node.aliases = (*(node.aliases or ()), *(name for name in node.more_aliases if name not in final))
        return ids

    def _settle_positions(self) -> None:
        points = {key: node.point for key, node in self.nodes.items() if node.point}
        if not points or any(node.degrees for node in self.nodes.values()):
            return
        if are_degrees(self.positions, points, ((e.a, e.b, e.km) for e in self.links if e.km)):
            self.remarks.note("Positions are read as longitude and latitude.")
            for node in self.nodes.values():
                node.degrees, node.point = node.point, None
        else:
            self.remarks.note("Positions are for drawing only: they are not read as degrees, and give no lengths.")

    @staticmethod
    def _node(entry: NodeEntry, id: str) -> Node:
        lon, lat = entry.degrees or (None, None)
        x, y = entry.point or (None, None)
        return Node(id, lon, lat, x, y, entry.aliases or (), entry.regenerators)

    def _links(self, entries: list[LinkEntry], degrees: Mapping[str, Point]) -> tuple[Link, ...]:
        spans = {span for entry in entries for span in entry.spans}
        taken = self._given_link_ids(entries) | spans
        parallel: Counter[str] = Counter()
        links = []
        for entry in entries:
            id = entry.id
            while id is None or (entry.id is None and id in taken):
                stem = f"{entry.a}-{entry.b}"
                parallel[stem] += 1
                id = stem if parallel[stem] == 1 else f"{stem}.{parallel[stem]}"
            taken.add(id)
            if not entry.spans and id in spans:
                entry.spans = (_unused(id, taken),)
                taken.add(entry.spans[0])
                text = f"link {quoted(id)} has the name of a span that it does not list, so it is not on that span"
                self.remarks.warn("span name", entry.place, text)
            links.append(_link(entry, id, degrees.get(entry.a), degrees.get(entry.b)))
        found = [link for entry, link in zip(entries, links, strict=True) if entry.km is None and link.km is not None]
        if drawn := sum(bool(link.course) for link in found):
            self.remarks.note(f"{counted(drawn, 'link')} without a length: the length of the drawn route is used.")
        if measured := len(found) - drawn:
            self.remarks.note(f"{counted(measured, 'link')} without a length: the great-circle distance is used.")
        if unknown := sum(link.km is None for link in links):
            unread = [key for record in self.unmeasured[:1] for key in record if key not in self.read["link"].values()]
            if not self.columns.said("link", "km") and (doubt := default_in_doubt("km", self.unmeasured, unread)):
                self.remarks.warn("column", self.unmeasured[0].place, doubt)
            use = "in routes and delays, unless --link-km gives a length"
            self.remarks.note(f"{counted(unknown, 'link')} of unknown length: each counts {DEFAULT_KM:g} km {use}.")
        return tuple(links)

    def _given_link_ids(self, entries: list[LinkEntry]) -> set[str]:
        seen: dict[str, Place] = {}
        for entry in entries:
            if entry.id in seen:
                if self.typed:
                    raise _twice("link", entry.id, entry.place, seen[entry.id])
                self.remarks.note("The file's link ids repeat, so links are named after their ends.")
                for each in entries:
                    each.id = None
                return set()
            if entry.id is not None:
                seen[entry.id] = entry.place
        return set(seen)


def _looks(name: str) -> str:
    """The name without accents, spaces and small punctuation. Those between digits stay: 1.12 is not 11.2."""
    if name.isascii() and name.isalnum():
        return name
    letters = "".join(letter for letter in unicodedata.normalize("NFKD", name) if not "\u0300" <= letter <= "\u036f")
    return _FILLER.sub(lambda gap: " " if gap[1] else "", letters) or name


def _link(entry: LinkEntry, id: str, a: Point | None, b: Point | None) -> Link:
    km = entry.km
    if km is None and entry.course:
        km = round(course_km(entry.course), 2)
    elif km is None and a and b:
        km = round(great_circle_km(a, b), 2)
    spans, course = tuple(dict.fromkeys(entry.spans or (id,))), entry.course and oriented(entry.course, a, b)
    return Link(id, entry.a, entry.b, km, entry.channels, spans, entry.gsnr_db, course, entry.equipment)


def _unused(stem: str, taken: Container[str]) -> str:
    name, count = stem, 1
    while name in taken:
        count += 1
        name = f"{stem}.{count}"
    return name


def _twice(kind: str, name: str, place: Place, first: Place) -> BadInput:
    also = f" (first on {first.unit} {first.line})" if first.line else ""
    return place.bad(f"{kind} {quoted(name)} is listed twice{also}")


def _check_room(count: int, what: str, place: Place) -> None:
    if count >= MAX_ITEMS:
        raise place.bad(f"more {what} than the limit of {MAX_ITEMS:,}")
