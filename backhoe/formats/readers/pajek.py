"""Pajek's .net files: numbered vertices, then edges and arcs as pairs, lists or a matrix."""

import itertools
import re
from collections.abc import Iterator

from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.fields import link_entry, node_entry
from backhoe.formats.geography import Positions
from backhoe.formats.readers.graph_attributes import add_edges
from backhoe.formats.syntax.limits import MAX_ITEMS
from backhoe.formats.syntax.record import NUMBER, Place, Record, checked_name, checked_number, quoted

_WORD = re.compile(r'"([^"]*+)"|(\S+)')
_OF_LINKS = ("edges", "arcs", "edgeslist", "arcslist", "matrix")

Line = tuple[Place, list[str]]


def read_pajek(text: str, draft: Draft) -> None:
    """Fill the draft from the file's first network. Raises `BadInput` for a malformed line."""
    draft.format, draft.positions = "Pajek", Positions.DRAWING
    edges = []
    for section, (place, words), lines in _sections(text, draft.file):
        if draft.nodes and section not in _OF_LINKS:  # a project file goes on with partitions, vectors and networks
            draft.remarks.warn("rest", place, f"the rest of the file, from {quoted(words[0])}, is not read")
            break
        if section == "network":
            draft.name = checked_name(" ".join(words[1:]) or draft.name, "the network's name", place)
        elif section == "vertices":
            _read_vertices((place, words), lines, draft)
        elif section in _OF_LINKS:
            pairs = _matrix(lines, len(draft.nodes), place) if section == "matrix" else _pairs(lines, section)
            for edge in pairs:
                link = link_entry(edge, draft, (_number(edge.name("a")), _number(edge.name("b"))))
                edges.append((link, not section.startswith("edges")))
                if len(edges) > MAX_ITEMS:
                    raise edge.place.bad(f"more links than the limit of {MAX_ITEMS:,}")
    add_edges(edges, draft)


def _sections(text: str, file: str) -> list[tuple[str, Line, list[Line]]]:
    """Each section's name, the line that opens it, and the lines in it."""
    sections: list[tuple[str, Line, list[Line]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        words = [bare or in_quotes for in_quotes, bare in _WORD.findall(line)]
        if line.lstrip().startswith("*"):
            sections.append((words[0][1:].lower(), (Place(file, number), words), []))
        elif words and sections and not line.lstrip().startswith(("%", "#", "/*")):
            sections[-1][2].append((Place(file, number), words))
    return sections


def _number(word: str) -> str:
    return word.lstrip("0") or "0" if word.isascii() and word.isdigit() else word


def _read_vertices(opening: Line, lines: list[Line], draft: Draft) -> None:
    place, words = opening
    count = Record(place, zip(("", "the number of vertices"), words, strict=False)).count("the number of vertices")
    if (count or 0) > MAX_ITEMS:
        raise place.bad(f"more nodes than the limit of {MAX_ITEMS:,}")
    for at, (id, *rest) in lines:
        numbers = list(itertools.takewhile(NUMBER.fullmatch, rest[1:]))
        more = rest[1 + len(numbers) :]
        more = more[len(more) % 2 :]  # the shape stands alone, before the pairs of a key and a value
        record = Record(at, [*zip(more[::2], more[1::2], strict=True), *zip(("label",), rest, strict=False)])
        entry = node_entry(record, _number(checked_name(id, "the vertex's number", at)), draft)
        if len(numbers) > 1:
            x, y = (checked_number(number, "a position", at, signed=True) for number in numbers[:2])
            entry.point = x, 0.0 - y  # Pajek's y runs downwards
        draft.add_node(entry)
    if count is not None and len(lines) > count:
        raise lines[-1][0].bad(f"the file announces {count} vertices, but lists {len(lines)}")
    if len({node.point for node in draft.nodes.values()}) == 1:  # networkx writes 0, 0 where it has no position
        for node in draft.nodes.values():
            node.point = None
    for key in map(str, range(1, (count or 0) + 1)) if len(lines) != count else ():
        if key not in draft.nodes:  # a vertex need not be listed
            draft.add_node(NodeEntry(place, key))


def _pairs(lines: list[Line], section: str) -> Iterator[Record]:
    for place, words in lines:
        words = words[1:] if words[0].endswith(":") else words  # the number of a relation
        if section.endswith("list"):
            yield from (Record(place, [("a", words[0]), ("b", far)]) for far in words[1:])
            continue
        if len(words) < 2:
            raise place.bad("expected two vertices. Is the file cut off?")
        weight, more = words[2 : 2 + len(words) % 2], words[2 + len(words) % 2 :]
        pairs = [*zip(more[::2], more[1::2], strict=True), *zip(("weight",), weight, strict=False)]
        if more and NUMBER.fullmatch(more[0]):  # a weight, and then something that is not a pair
            pairs = [("weight", more[0])]
        yield Record(place, [*pairs, ("a", words[0]), ("b", words[1])])


def _matrix(lines: list[Line], size: int, opening: Place) -> Iterator[Record]:
    if (found := sum(len(words) for _, words in lines)) != size * size:
        raise opening.bad(f"a matrix of {size} vertices has {size * size} entries, not {found}")
    for at, (place, word) in enumerate((place, word) for place, words in lines for word in words):
        if word != "0" and checked_number(word, "an entry", place):
            yield Record(place, [("a", str(at // size + 1)), ("b", str(at % size + 1)), ("weight", word)])
