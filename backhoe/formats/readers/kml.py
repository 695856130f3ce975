"""KML, as Google Earth and QGIS write it: placemarks that are points or lines, in folders of any depth."""

import re

from backhoe.formats.courses import read_point
from backhoe.formats.draft import Draft
from backhoe.formats.readers.features import Feature, read_features
from backhoe.formats.readers.graph_attributes import read_graph_attributes
from backhoe.formats.syntax.record import Record
from backhoe.formats.syntax.xml_tree import Element
from backhoe_wdm.model.sphere import Point


def read_kml(root: Element, draft: Draft) -> None:
    """Fill the draft. A placemark's extended data are its properties. Raises `BadInput` for wrong coordinates."""
    draft.format = "KML"
    for document in root.all("Document")[:1]:
        read_graph_attributes(document.texts(), draft)
    for link in root.below("NetworkLink"):
        draft.remarks.warn("link", link.place, "the file that this NetworkLink names is not read")
    features = []
    for mark in root.below("Placemark"):
        properties = _properties(mark)
        parts = [_points(line) for line in mark.below("LineString")]
        parts += (_points(ring) for shape in (mark, *mark.below("MultiGeometry")) for ring in shape.all("LinearRing"))
        parts += (tuple(read_point(at.text.split(), at.place) for at in t.all("coord")) for t in mark.below("Track"))
        points = [point for shape in mark.below("Point") for point in _points(shape)]
        if any(len(part) < 2 for part in parts):
            draft.remarks.warn("short", mark.place, "dropped a line of fewer than two points")
        if parts := [part for part in parts if len(part) > 1]:
            features.append(Feature(properties, parts=parts))  # a point beside a line only carries its label
        elif points:
            features.append(Feature(properties, points[0]))
        elif any(mark.below("Polygon")):
            draft.remarks.note("Polygons are not read.")
    read_features(features, draft)


def _properties(mark: Element) -> Record:
    properties = Record(mark.place)
    for data in mark.below("Data"):
        properties.put(data.attributes.get("name", ""), data.texts().get("value"), data.place.line)
    for data in mark.below("SimpleData"):
        properties.put(data.attributes.get("name", ""), data.text, data.place.line)
    for name in mark.all("name"):
        properties["name"] = name.text or properties.get("name")
    return properties


def _points(shape: Element) -> tuple[Point, ...]:
    """Spaces separate points, and commas their numbers. Google Earth also takes a space beside a comma."""
    return tuple(
        read_point(point.rstrip(",").split(","), each.place)
        for each in shape.all("coordinates")
        for point in re.sub(" ?, ?", ",", " ".join(each.text.split())).split()
    )
