"""A network from a map's points and lines, which is what GeoJSON, OFDS and KML hold.

A line joins the nodes that its properties name, or else the points and the lines that it meets.
"""

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from backhoe.formats.directions import LinkEntry, Listing
from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.fields import idle_status, link_entry, node_entry
from backhoe.formats.syntax.record import Record, quoted
from backhoe_wdm.model.sphere import Course, Point, course_km, great_circle_km, oriented


@dataclass(slots=True)
class Feature:
    """Something on a map, with its properties: a point, a line in one or more parts, or a thing with no place."""

    properties: Record
    point: Point | None = None
    parts: list[Course] = field(default_factory=list)


def _in_service(span: Record, draft: Draft) -> bool:
    """Whether a span can carry light, by its status and OFDS's `transmissionMedium`. One that cannot gets a warning."""
    media = {medium.lower().replace("fiber", "fibre") for medium in span.names("transmissionMedium")}
    if why := idle_status(span, draft.fields("link", span)) or (media and "fibre" not in media and "not fibre"):
        name = quoted(span.get("name") or span.get("id") or "")
        draft.remarks.warn("status", span.place, f"span {name} is {why}, so it is left out")
    return not why


def _named_ends(properties: Record, draft: Draft) -> tuple[str, str] | None:
    fields = draft.fields("link", properties)
    a, b = (properties.optional_name(fields[end]) if end in fields else None for end in "ab")
    return (a, b) if a and b else None


def read_features(features: Sequence[Feature], draft: Draft) -> None:
    """Fill the draft with a node for each point and links along the lines. Raises `BadInput` for a wrong property."""
    draft.listing = Listing.TWO_WAY
    lines = []
    for number, feature in enumerate(features, 1):
        if feature.parts or (not feature.point and _named_ends(feature.properties, draft)):
            lines.append(feature)
        else:
            _add_point(feature, number, draft)
    if draft.nodes and not lines:
        raise features[0].properties.place.bad("the file has points but no lines. Give the file of the fibre routes.")
    if lines and not (lines := [line for line in lines if _in_service(line.properties, draft)]):
        raise features[0].properties.place.bad('no span is fibre in service. To study one, change its "status".')
    labels = Counter(node.label for node in draft.nodes.values())
    names = {node.label: key for key, node in draft.nodes.items() if node.label and labels[node.label] == 1}
    names |= {key: key for key in draft.nodes}
    links, drawn = [], []
    for line in lines:
        ends = _named_ends(line.properties, draft)
        if ends and (not names or not line.parts or all(end in names for end in ends)):
            links.append(_link(line, (names.get(ends[0], ends[0]), names.get(ends[1], ends[1])), draft))
            links[-1].course = _end_to_end(line.parts)
            continue
        if ends:
            text = f"{quoted(ends[0])} or {quoted(ends[1])} is not a point, so the line joins what it meets"
            draft.remarks.warn("ends", line.properties.place, text)
        drawn.append(line)
    if not names:
        _add_named_ends(links, draft)
    met = _links_along(drawn, draft) if drawn else []
    twins = Counter(frozenset((link.a, link.b)) for link in met)
    for link in sorted([*links, *met], key=lambda link: link.place.line):
        places = {node.degrees for key in (link.a, link.b) if (node := draft.nodes.get(key))}
        if len(link.course) == 2 and set(link.course) == places and twins[frozenset((link.a, link.b))] < 2:
            link.course = ()  # a straight line says no more than the nodes' positions do, unless another lies on it
        draft.add_link(link)
    # A map also marks offices and labels. Where lines name their ends, a point is a site even with no link.
    used = {end for link in (*links, *met) for end in (link.a, link.b)}
    taken = {node.degrees for key, node in draft.nodes.items() if key in used and node.degrees}
    for key in [key for key, node in draft.nodes.items() if key not in used and (drawn or node.idle)]:
        node = draft.nodes.pop(key)
        why = "another point is at its place" if node.degrees in taken else "no line meets it. Is --join-km too small?"
        why = "it is not in service" if node.idle else why
        draft.remarks.warn("unused", node.place, f"{quoted(node.label or key)} is not a node: {why}")


def _add_point(feature: Feature, number: int, draft: Draft) -> None:
    properties = feature.properties
    fields = draft.fields("node", properties)
    id = properties.optional_name(fields["id"]) if "id" in fields else None
    # The geometry is the position. Columns such as X and Y may be in any projection.
    placing = [fields[axis] for axis in ("lon", "lat", "x", "y") if axis in fields and feature.point]
    node = node_entry(Record(properties.place, {**properties, **dict.fromkeys(placing)}.items()), "", draft)
    if not (feature.point or id or node.label):
        return
    node.key, node.degrees = id or f"point {number}", feature.point or node.degrees
    if node.key in draft.nodes:  # layers that were merged often number their points alike
        if (draft.nodes[node.key].label, draft.nodes[node.key].degrees) == (node.label, node.degrees):
            return
        draft.remarks.warn("id", node.place, f"another point has the id {quoted(id)}; the id names the first")
        node.key, node.label, id = f"point {number}", node.label or id, None
    if not id:
        node.aliases = node.aliases or ()
    draft.add_node(node)


def _link(line: Feature, ends: tuple[str, str], draft: Draft) -> LinkEntry:
    link = link_entry(line.properties, draft, ends)
    link.id = link.id or node_entry(Record(link.place, [("name", line.properties.get("name"))]), "").label
    link.two_way = str(line.properties.get("directed")).lower() not in ("true", "1")
    if not link.two_way:
        draft.listing = Listing.DIRECTED
    return link


def _end_to_end(parts: Sequence[Course]) -> Course:
    """One course from parts in any order and direction. It grows at either end by the part that is nearest."""
    course, *left = list(parts) or [()]
    while left:
        ways = ((n, mine, its) for n in range(len(left)) for mine in (-1, 0) for its in (0, -1))
        n, mine, its = min(ways, key=lambda way: great_circle_km(course[way[1]], left[way[0]][way[2]]))
        more = left.pop(n)[:: -1 if its else 1]
        more = more[more[0] == course[mine] :]
        course = course + more if mine else more[::-1] + course
    return course


def _add_named_ends(links: Sequence[LinkEntry], draft: Draft) -> None:
    """With no points, a node lies where its lines meet. A line may be drawn from either end."""
    draft.nodes_are_implied = True
    tips: defaultdict[str, list[tuple[Point, Point]]] = defaultdict(list)
    for link in links:
        for end in (link.a, link.b):
            if end not in draft.nodes:
                draft.add_node(NodeEntry(link.place, end))
            tips[end] += [(link.course[0], link.course[-1])] if link.course else []
    for key, (first, *others) in ((key, found) for key, found in tips.items() if found):
        gaps = [math.fsum(min(great_circle_km(tip, far) for far in other) for other in others) for tip in first]
        if 2 * min(gaps) < max(gaps):
            draft.nodes[key].degrees = first[gaps[1] < gaps[0]]
    for link in links:
        a, b = draft.nodes[link.a], draft.nodes[link.b]
        if course := oriented(link.course, a.degrees, b.degrees):
            a.degrees, b.degrees = a.degrees or course[0], b.degrees or course[-1]


def _links_along(lines: Sequence[Feature], draft: Draft) -> list[LinkEntry]:
    """The links that lines make by meeting points and one another. Adds a node for each junction."""
    from backhoe.formats.junctions import Stretch, joined

    draft.remarks.note(f"A line joins the points and the ends of lines that are within {draft.join_km:g} km of it.")
    at = {node.degrees: key for key, node in reversed(draft.nodes.items()) if node.degrees and not node.idle}
    parts = [Stretch(p[0], p[-1], p, [(n, course_km(p))]) for n, line in enumerate(lines) for p in line.parts]
    stretches, sites = joined(parts, list(at), draft.join_km), len(at)
    wholes, whole_km = [_link(line, ("", ""), draft) for line in lines], [0.0] * len(lines)
    for line, km in (part.drawn[0] for part in parts):
        whole_km[line] += km
    # Stated lengths that have no unit may yet prove to be metres. Drawn lengths that are added to them must match.
    ratios = [line.km / km for line, km in zip(wholes, whole_km, strict=True) if line.km and km and not line.has_unit]
    per_km = 1000 if statistics.median(ratios or [1]) > 100 else 1
    degree, links = Counter(end for each in stretches for end in each[:2]), []
    for each in stretches:
        link = _shared_out([(wholes[n], km, km / whole_km[n] if whole_km[n] else 1) for n, km in each.drawn], per_km)
        for end in (end for end in each[:2] if end not in at):
            at[end] = f"junction {len(at) - sites + 1}"
            draft.add_node(NodeEntry(link.place, at[end], degrees=end))
            if degree[end] == 1:
                text = f"the line meets nothing at {end[0]:g}, {end[1]:g}, so it ends at a new node, {quoted(at[end])}"
                draft.remarks.warn("junction", link.place, f"{text}. Is --join-km too small?")
        link.a, link.b, link.course = at[each.a], at[each.b], each.course
        links.append(link)
    uses, numbers = Counter((link.place, link.id) for link in links), Counter[str]()
    for link in links:
        if link.id and uses[link.place, link.id] > 1:
            numbers[link.id] += 1
            link.id = f"{link.id}.{numbers[link.id]}"
    return links


def _shared_out(pieces: list[tuple[LinkEntry, float, float]], per_km: float) -> LinkEntry:
    """A link from pieces of lines, each with its drawn km and its share of its line. The longest gives the name."""
    link = replace(max(pieces, key=lambda piece: piece[1])[0])
    if len(pieces) == 1 and math.isclose(pieces[0][2], 1):
        return link
    if stated := next((line for line, _, _ in pieces if line.km is not None), None):
        link.km_column, link.has_unit = stated.km_column, stated.has_unit
        link.km = round(sum(km * per_km if line.km is None else line.km * share for line, km, share in pieces), 3)
    noise = [share / 10 ** (line.gsnr_db / 10) for line, _, share in pieces if line.gsnr_db is not None]
    link.gsnr_db = round(-10 * math.log10(sum(noise) or 1e-9), 3) if len(noise) == len(pieces) else None
    link.channels = min((line.channels for line, _, _ in pieces if line.channels is not None), default=None)
    link.spans, link.equipment = tuple(span for line, _, _ in pieces for span in line.spans), ()
    return link
