"""GML, as the Topology Zoo, networkx, igraph and yEd write it."""

import html
import re

from backhoe.formats.directions import Listing
from backhoe.formats.draft import Draft
from backhoe.formats.fields import link_entry, node_entry, position
from backhoe.formats.geography import Positions
from backhoe.formats.readers.graph_attributes import read_graph_attributes
from backhoe.formats.syntax.limits import MAX_DEPTH
from backhoe.formats.syntax.record import Place, Record, quoted
from backhoe.formats.syntax.tree import TOO_DEEP

_TOKEN = re.compile(r'\n|#[^\n]*+|"[^"]*+"?|[\[\]]|[^\s\[\]"]++')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&(?:#[0-9]{1,7}|#x[0-9a-fA-F]{1,6}|\w{1,30});")


def read_gml(text: str, draft: Draft) -> None:
    """Fill the draft from the file's first graph. Raises `BadInput` for what is not valid GML."""
    draft.format = "GML"
    document = _parse(text, draft.file)
    graph, *others = document.several("graph") or [document]
    if others:
        draft.remarks.warn("graphs", others[0].place, "only the first graph in the file is read")
    undirected = Listing.TWO_WAY if graph.flag("multigraph") else Listing.UNDIRECTED
    draft.listing = Listing.DIRECTED if graph.flag("directed") else undirected
    downwards = "yFiles" in str(document.get("Creator"))
    for node in graph.several("node"):
        if node.flag("isGroup"):
            continue
        entry = node_entry(node, node.name("id", "the node's id"), draft)
        entry.point = entry.point or position(node)
        for graphics in node.several("graphics"):
            if not entry.point and (point := node_entry(graphics, entry.key).point):
                entry.point, draft.positions = (point[0], -point[1] if downwards else point[1]), Positions.DRAWING
        draft.add_node(entry)
    # Ids are integers, so `01` and `1` are one node.
    by_value = {_as_integer(key): key for key in draft.nodes}
    for edge in graph.several("edge"):
        ends = edge.name("source"), edge.name("target")
        a, b = (end if end in draft.nodes else by_value.get(_as_integer(end), end) for end in ends)
        draft.add_link(link_entry(edge, draft, (a, b)))
    read_graph_attributes(graph, draft)


def _as_integer(id: str) -> int | str:
    return int(match[1]) if (match := re.fullmatch(r"([+-]?[0-9]+)(?:\.0*)?", id)) else id


def _parse(text: str, file: str) -> Record:
    """Keys and values in turn. A key that repeats holds a list."""
    stack, line = [Record(Place(file, 1))], 1
    key: str | None = None
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token == "\n":
            line += 1
        elif token[0] == "#":
            continue
        elif key is None:
            if token == "]" and len(stack) > 1:
                stack.pop()
            elif _KEY.fullmatch(token):
                key = token
            else:
                raise Place(file, line).bad(f"not valid GML: expected a key, found {quoted(token)}")
        elif token == "]":
            raise Place(file, line).bad(f"not valid GML: {quoted(key)} has no value")
        elif token == "[":
            if len(stack) >= MAX_DEPTH:
                raise Place(file, line).bad(TOO_DEEP)
            stack.append(Record(Place(file, line)))
            stack[-2].append(key, stack[-1], line)
            key = None
        else:
            if token[0] == '"' and not token.endswith('"', 1):
                raise Place(file, line).bad("the file is cut off, or a quote on this line is never closed")
            value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1]) if token[0] == '"' else token
            if value != "_networkx_list_start":
                stack[-1].append(key, value, line)
            key, line = None, line + token.count("\n")
    if key or len(stack) > 1:
        cause = f"{quoted(key)} has no value" if key else f'the "[" on line {stack[-1].place.line} is never closed'
        raise Place(file, text.rstrip().count("\n") + 1).bad(f"the file is cut off: {cause}")
    return stack[0]
