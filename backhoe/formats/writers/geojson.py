"""GeoJSON (RFC 7946): a point for each node, and a line for each link."""

import itertools
import math

from backhoe.formats.syntax.serialize import as_json
from backhoe.formats.writers.document import Entry, Written, flat_file
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.sphere import Course, Point, arc_middle, east_west, filled


def write_geojson(network: Network) -> Written:
    """A link follows its course, or else the great circle. What has no position has a null geometry.

    Raises `BadInput` if nothing has a position in degrees.
    """
    document = flat_file(network)
    at = {node["id"]: (east_west(node.pop("lon")), node.pop("lat")) for node in document["nodes"] if "lon" in node}
    if not at and not any(link.course for link in network.links):
        raise BadInput(f"GeoJSON needs longitudes and latitudes, and {network.name} has none")
    features = [_feature(node, "Point", at.get(node["id"])) for node in document["nodes"]]
    for link, entry in zip(network.links, document["links"], strict=True):
        course = link.course or ((at[link.a], at[link.b]) if link.a in at and link.b in at else ())
        properties = {"id": link.id, "source": link.a, "target": link.b}
        properties |= {key: value for key, value in entry.items() if key not in ("a", "b", "course")}
        parts = _cut_at_180(filled(tuple((east_west(lon), lat) for lon, lat in course), arc_middle))
        features.append(_feature(properties, *(("MultiLineString", parts) if parts[1:] else ("LineString", parts[0]))))
    more: Entry = {key: document[key] for key in ("name", "demands") if key in document}
    return Written(as_json({"type": "FeatureCollection", **more, "features": features}))


def _cut_at_180(course: Course) -> list[list[Point]]:
    """A line that crosses 180 degrees is written in parts that do not (RFC 7946, 3.1.9)."""
    parts = [list(course[:1])]
    for a, b in itertools.pairwise(course):
        if abs(b[0] - a[0]) > 180:
            edge = math.copysign(180, a[0])
            lat = round(a[1] + (b[1] - a[1]) * (edge - a[0]) / (east_west(b[0] - a[0]) or 1), 6)
            parts[-1].append((edge, lat))
            parts.append([(-edge, lat)])
        parts[-1].append(b)
    return parts


def _feature(properties: Entry, kind: str, coordinates: object) -> Entry:
    geometry = {"type": kind, "coordinates": coordinates} if coordinates else None
    return {"type": "Feature", "properties": properties, "geometry": geometry}
