"""Graphviz's DOT language: nodes, edges, chains of edges, subgraphs and default attributes."""

import html
import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from backhoe.formats.columns import KM_PER, NAMES, plain, tells
from backhoe.formats.directions import Listing
from backhoe.formats.draft import Draft
from backhoe.formats.fields import link_entry, node_entry, position
from backhoe.formats.syntax.dot import Token, dot_tokens
from backhoe.formats.syntax.limits import MAX_DEPTH, MAX_ITEMS
from backhoe.formats.syntax.record import NUMBER, Place, Record, checked_name, quoted, split_unit
from backhoe.formats.syntax.tree import TOO_DEEP

# Only these are kept, because every node and edge gets a copy of the defaults. `len` and `weight` steer the layout.
_READ = {name for kind in ("node", "link") for names in NAMES[kind].values() for name in names} - {"len"}
_READ |= {"pos", "dir", "style", "xlabel"}
_IDS = ("id", "html")


def read_dot(text: str, draft: Draft) -> None:
    """Fill the draft from the file's first graph. Raises `BadInput` for what is not valid DOT."""
    draft.format = "DOT"
    graph = _Parser(text, draft)
    graph.parse()
    draft.listing, draft.nodes_are_implied = Listing.DIRECTED if graph.directed else Listing.UNDIRECTED, True
    linked = {end for *ends, edge in graph.edges if "invis" not in edge.get("style", "") for end in ends}
    for key, node in graph.nodes.items():
        if "invis" in node.get("style", "") and key not in linked:
            continue  # it only holds the layout in shape
        if "label" in node:
            node["label"] = re.sub(r"\\[nlr]", " ", node["label"][:2000].replace("\\N", key))
        if "," in node.get("pos", ""):
            node["pos"] = node["pos"].rstrip("!").split(",")
        entry = node_entry(node, key, draft)
        entry.point = entry.point or position(node)
        draft.add_node(entry)
    for a, b, edge in graph.edges:
        if "invis" in edge.get("style", ""):
            draft.remarks.warn("invisible", edge.place, f"dropped the invisible edge from {quoted(a)} to {quoted(b)}")
            continue
        _label_as_length(edge, draft)
        link = link_entry(edge, draft, (a, b))
        link.two_way = graph.directed and edge.get("dir") in ("both", "none")
        draft.add_link(link)


def _label_as_length(edge: Record, draft: Draft) -> None:
    """A drawing shows a length as a label."""
    label = (edge.get("label") or edge.get("xlabel", "")).strip()
    number, unit = split_unit(label)
    is_length = NUMBER.fullmatch(number.replace(",", "")) and plain(unit) in ("", *KM_PER)
    if is_length and "km" not in draft.fields("link", edge):
        edge["km"] = label
        draft.remarks.note("Edge labels are read as lengths.")


@dataclass
class _Scope:
    """A graph or a subgraph: its default attributes, and the nodes in it."""

    defaults: dict[str, dict[str, str]]
    members: dict[str, None] = field(default_factory=dict)


class _Parser:
    def __init__(self, text: str, draft: Draft) -> None:
        self.draft, self.tokens = draft, dot_tokens(text, draft.file)
        self.next = next(self.tokens)
        self.strict = self.directed = False
        self.nodes: dict[str, Record] = {}
        self.edges: list[tuple[str, str, Record]] = []
        self.by_ends: dict[tuple[str, ...], Record] = {}
        self.subgraphs: dict[str, _Scope] = {}
        self.spelt_out = 0  # edges and members, which a few words can multiply

    def take(self, *kinds: str) -> Token | None:
        if self.next.kind not in kinds:
            return None
        token, self.next = self.next, next(self.tokens)
        return token

    def expect(self, what: str, *kinds: str) -> Token:
        if token := self.take(*kinds):
            return token
        if self.next.kind == "end":
            raise self.next.place.bad(f"the file is cut off: expected {what}")
        raise self.next.place.bad(f"not valid DOT: expected {what}, found {quoted(self.next.text)}")

    def value(self, what: str) -> str:
        token = self.expect(what, *_IDS)
        parts = [html.unescape(re.sub("<[^<>]*+>", " ", token.text)) if token.kind == "html" else token.text]
        while self.take("+"):
            parts.append(self.expect("text in quotes", "id").text)
        return " ".join(parts[0].split()) if token.kind == "html" else "".join(parts)

    def parse(self) -> None:
        self.strict = bool(self.take("strict"))
        opening = self.expect('"graph" or "digraph"', "graph", "digraph")
        self.directed = opening.kind == "digraph"
        if self.next.kind in _IDS and (name := self.value("a name").strip()) not in ("", "G"):
            self.draft.name = checked_name(name, "the graph's name", opening.place)
        self.block(_Scope({"node": {}, "edge": {}}), 1)
        self.take(";")
        if self.next.kind in ("strict", "graph", "digraph"):
            self.draft.remarks.warn("graphs", self.next.place, "only the first graph in the file is read")
        else:
            self.expect("the end of the file", "end")

    def block(self, scope: _Scope, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self.next.place.bad(TOO_DEEP)
        self.expect('"{"', "{")
        while not self.take("}"):
            if target := self.take("graph", "node", "edge"):
                scope.defaults.get(target.kind, {}).update(self.attributes())
            elif not self.take(";"):
                self.statement(scope, depth)

    def attributes(self) -> dict[str, str]:
        found = {}
        while self.take("["):
            while not self.take("]"):
                key = self.value("an attribute")
                value = self.value("a value") if self.take("=") else "true"
                if plain(key) in _READ and not self.draft.columns.is_named(key):
                    found[plain(key)] = value
                elif self.draft.columns.is_named(key) or tells(key, "km") or tells(key, "spans"):
                    found[key] = value
                elif key.lower() in ("len", "weight"):
                    self.draft.remarks.note(f'"{key}" steers the layout. If it is a length, give --column km={key}.')
                self.take(",", ";")
        return found

    def statement(self, scope: _Scope, depth: int) -> None:
        place, is_subgraph = self.next.place, self.next.kind not in _IDS
        groups = [self.operand(scope, depth)]
        while arrow := self.take("--", "->"):
            if (arrow.kind == "->") != self.directed:
                kind, right = ("digraph", "->") if self.directed else ("graph", "--")
                raise arrow.place.bad(f'not valid DOT: the edges of a {kind} are written "{right}"')
            groups.append(self.operand(scope, depth))
        attributes = self.attributes()
        if len(groups) == 1 and not is_subgraph:
            for key in groups[0]:
                self.nodes[key].update(attributes)
        for tails, heads in itertools.pairwise(groups):
            self.spell_out(len(tails) * len(heads), place)
            for a, b in itertools.product(tails, heads):
                self.edge(a, b, Record(place, scope.defaults["edge"].items()), attributes)

    def spell_out(self, count: int, place: Place) -> None:
        self.spelt_out += count
        if count > MAX_ITEMS or len(self.edges) >= MAX_ITEMS or self.spelt_out > 10 * MAX_ITEMS:
            raise place.bad(f"more links than the limit of {MAX_ITEMS:,}")

    def edge(self, a: str, b: str, edge: Record, attributes: dict[str, str]) -> None:
        ends = (a, b) if self.directed else tuple(sorted((a, b)))
        known = self.by_ends.setdefault(ends, edge) if self.strict else edge  # a strict graph has no parallel edges
        known.update(attributes)
        if known is edge:
            self.edges.append((a, b, edge))

    def operand(self, scope: _Scope, depth: int) -> list[str]:
        """The nodes on one side of an edge: a subgraph's, or a list of them."""
        keys = list(self.node_list(scope) if self.next.kind in _IDS else self.subgraph(scope, depth))
        scope.members.update(dict.fromkeys(keys))
        return keys

    def node_list(self, scope: _Scope) -> Iterable[str]:
        while True:
            place, name = self.next.place, self.value("a node")
            if self.take("="):  # not a node, but an attribute of the graph
                self.value("a value")
                return
            while self.take(":"):
                self.value("a port")
            if (key := checked_name(name, "the node's id", place)) not in self.nodes:
                self.nodes[key] = Record(place, scope.defaults["node"].items())
            yield key
            if not self.take(","):
                return

    def subgraph(self, scope: _Scope, depth: int) -> Iterable[str]:
        inner = _Scope({kind: dict(values) for kind, values in scope.defaults.items()})
        place = self.next.place
        if named := self.take("subgraph") and self.next.kind in _IDS:
            inner = self.subgraphs.setdefault(self.value("a name"), inner)
        if self.next.kind == "{":
            self.block(inner, depth + 1)
        elif not named:
            self.expect('a node or "}"')
        self.spell_out(len(inner.members), place)
        return inner.members
