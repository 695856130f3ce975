"""GeoJSON (RFC 7946), and the Open Fibre Data Standard (OFDS) in its GeoJSON and its JSON form."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from backhoe.formats.courses import read_course, read_point
from backhoe.formats.draft import Draft
from backhoe.formats.readers.features import Feature, read_features
from backhoe.formats.readers.graph_attributes import read_graph_attributes
from backhoe.formats.syntax.record import Record, quoted
from backhoe.formats.syntax.text import decode, read_bytes
from backhoe.formats.syntax.tree import parse_tree
from backhoe_wdm.model.sphere import Course, filled, straight_middle, thinned

_OF_LINES = re.compile("spans|links|edges|routes", re.I)


def is_geojson(document: Record) -> bool:
    """Whether the document is a collection of features, or one feature."""
    return document.get("type") in ("FeatureCollection", "Feature")


def is_ofds(document: Record) -> bool:
    """Whether the document is an OFDS network, or a package of them."""
    first = next(iter(networks), None) if isinstance(networks := document.get("networks"), list) else document
    spans = first.get("spans") if isinstance(first, Record) else None
    return isinstance(spans, list) and any(isinstance(span, Record) and "start" in span for span in spans)


def read_geojson(document: Record, draft: Draft) -> None:
    """Fill the draft. Lines alone take their points from a file beside them: `x-nodes.geojson` for `x-spans.geojson`.

    Raises `BadInput` for a malformed feature.
    """
    draft.format = "GeoJSON"
    read_graph_attributes(document, draft)
    features = _of_first_network(list(_features(document, draft)), draft)
    # An OFDS span carries a copy of its two nodes.
    carried = [end for feature in features for end in _carried_ends(feature.properties)]
    if not any(feature.point for feature in (*features, *carried)):
        features += _points_beside(draft)
    listed = {feature.properties.optional_name("id") for feature in features if feature.point}
    ends = {end.properties["id"]: end for end in reversed(carried) if end.properties["id"] not in listed}
    order = dict.fromkeys(end.properties["id"] for end in carried)
    read_features([*(ends[id] for id in order if id in ends), *features], draft)


def read_ofds(document: Record, draft: Draft) -> None:
    """Fill the draft from the first network of an OFDS package. Raises `BadInput` for a malformed node or span."""
    draft.format = "OFDS"
    network, *others = document.records("networks") or [document]
    if others:
        draft.remarks.warn("networks", others[0].place, "only the first network in the file is read")
    draft.name = network.optional_name("name") or draft.name
    things = (("nodes", "location"), ("spans", "route"))
    features = [f for key, at in things for each in network.records(key) for f in _shaped(each, each.part(at), draft)]
    read_features(features, draft)


def _features(document: Record, draft: Draft) -> Iterator[Feature]:
    for feature in document.records("features") if document["type"] == "FeatureCollection" else [document]:
        properties = feature.part("properties")
        if properties.get("id") is None and feature.get("id") is not None:
            properties["id"] = feature["id"]
        # Backhoe's own file is known by its keys. Its links are great circles, whatever points it adds to draw them.
        own = "name" in document and "crs" not in document and list(properties)[:4] == ["id", "source", "target", "km"]
        yield from _shaped(properties, feature.part("geometry"), draft, own)


def _shaped(properties: Record, geometry: Record, draft: Draft, own: bool = False) -> Iterator[Feature]:
    """The features of one geometry: its points, and its lines as one. With no geometry, one that has no place."""
    if not geometry or (geometry.get("coordinates") == [] and "LineString" in str(geometry.get("type"))):
        yield Feature(properties)
        return
    parts: list[Course] = []
    for shape in geometry.records("geometries") or [geometry]:
        kind, place = shape.name("type", "the geometry's type"), shape.at("coordinates")
        each: list[Any] = shape.entries("coordinates")
        each = each if kind.startswith("Multi") else [each] if each else []
        if kind.endswith("Point"):
            yield from (Feature(properties, read_point(point, place)) for point in each[:1])
            if each[1:]:
                draft.remarks.warn("points", place, "only the first point of a MultiPoint is read")
        elif kind.endswith("LineString"):
            parts += filter(None, (read_course(line, place) for line in each))
        elif kind.endswith("Polygon") or kind == "GeometryCollection":
            draft.remarks.note("Polygons are not read.")
        else:
            raise shape.at("type").bad(f"{quoted(kind)} is not a GeoJSON geometry")
    if own and parts and all(abs(part[0][0]) == 180 for part in parts[1:]):
        whole = (parts[0][0], *(point for part in parts for point in part[1:-1]), parts[-1][-1])
        yield Feature(properties, parts=[thinned(whole)])
    elif parts:  # a line is straight in longitude and latitude (RFC 7946, 3.1.1), and a course's legs are great circles
        yield Feature(properties, parts=[filled(part, straight_middle) for part in parts])


def _of_first_network(features: list[Feature], draft: Draft) -> list[Feature]:
    """OFDS numbers nodes within each network, so two networks in one file cannot be joined."""
    networks = [feature.properties.get("network") for feature in features]
    if not (first := next((each for each in networks if isinstance(each, Record)), None)):
        return features
    draft.format, draft.name = "OFDS GeoJSON", first.optional_name("name") or draft.name
    kept = [
        feature
        for feature, network in zip(features, networks, strict=True)
        if not isinstance(network, Record) or network.get("id") == first.get("id")
    ]
    if len(kept) < len(features):
        draft.remarks.warn("networks", first.place, "only the first network in the file is read")
    return kept


def _carried_ends(span: Record) -> Iterator[Feature]:
    for key in ("start", "end"):
        if isinstance(node := span.get(key), Record):
            span[key] = node["id"] = node.name("id" if "id" in node else "name", f"the id of the span's {key}")
            location = node.part("location")
            yield Feature(node, read_point(location.get("coordinates"), location.place) if location else None)


def _points_beside(draft: Draft) -> list[Feature]:
    path = Path(draft.file)
    for word in ("nodes", "Nodes", "NODES") if _OF_LINES.search(path.name) else ():
        if (other := path.with_name(_OF_LINES.sub(word, path.name, count=1))).is_file():
            document = parse_tree(decode(read_bytes(str(other)), str(other), draft.remarks), str(other))
            if isinstance(document, Record) and is_geojson(document):
                draft.remarks.note(f"The nodes come from {other}.")
                return _of_first_network([feature for feature in _features(document, draft) if feature.point], draft)
    return []
