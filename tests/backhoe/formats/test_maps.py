"""Fibre routes as GeoJSON, OFDS and KML."""

import json
import math

import pytest

from backhoe.formats import load_network, save_network
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.discs import links_in_disc
from backhoe_wdm.model.network import Link, Network, Node
from backhoe_wdm.model.sphere import course_km
from tests.backhoe.formats.test_tables import zipped
from tests.support import network_of

A, B, C, BEND = [0, 0], [1, 0], [1, 1], [0.5, 0.5]
DEGREE_KM = 111.19


def feature(kind, coordinates, **properties):
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def point(at, **properties):
    return feature("Point", at, **properties)


def line(*points, **properties):
    return feature("LineString", points, **properties)


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features}, indent=1)


POINTS = [point(A, name="A"), point(B, name="B"), point(C, name="C")]


def test_a_line_joins_the_points_near_its_ends_and_is_as_long_as_it_is_drawn(read):
    reading = read(geojson(*POINTS, line([0.01, 0], BEND, B, name="north"), line(C, B, srlg="duct", length_m=120_000)))
    north, east = reading.network.links
    assert (north.id, north.a, north.b, north.course) == ("north", "A", "B", ((0.01, 0), (0.5, 0.5), (1, 0)))
    assert north.km == pytest.approx(DEGREE_KM * 2**0.5, rel=0.01)
    assert (east.a, east.b, east.km, east.spans, east.course, reading.warnings) == ("C", "B", 120, ("duct",), (), ())


def test_a_far_end_and_an_unused_point_get_warnings(read):
    reading = read(geojson(*POINTS, line(A, B), line(B, [1, 0.8])))
    assert list(reading.network.node) == ["A", "B", "junction 1"]
    assert "the line meets nothing at 1, 0.8" in reading.warnings[0]
    assert '"C" is not a node: no line meets it. Is --join-km too small?' in reading.warnings[1]


def test_lines_alone_meet_at_junctions_even_across_the_date_line(read):
    reading = read(geojson(line([179, 0], [180, 0]), line([-179.9999, 0], [-179, 1]), line([-179, 1], [179, 0])))
    assert [len(links) for links in reading.network.adjacent.values()] == [2, 2, 2] and not reading.warnings


def test_named_ends_are_placed_where_their_lines_meet_whichever_way_they_were_drawn(read):
    lines = line(B, BEND, A, source="A", target="B"), line(C, B, source="B", target="C")
    network = read(geojson(*lines)).network
    assert {node.id: [node.lon, node.lat] for node in network.nodes} == {"A": A, "B": B, "C": C}
    assert network.links[0].course == ((0, 0), (0.5, 0.5), (1, 0))


def test_parts_that_follow_on_are_one_link_and_others_are_several(links):
    ((*ends, _),) = links(geojson(*POINTS, feature("MultiLineString", [[BEND, A], [B, BEND]])))
    assert ends == ["B", "A"]
    apart = feature("MultiLineString", [[A, B], [C, [2, 2]]], km=5)
    assert [link[:2] for link in links(geojson(*POINTS, apart))] == [("A", "B"), ("C", "junction 1")]


def end(id, name, at):
    return {"id": id, "name": name, "location": {"type": "Point", "coordinates": at}}


SPAN = {"id": "s1", "fibreLength": 170, "status": "operational"}
OFDS = geojson(line(A, BEND, B, start=end("1", "A", A), end=end("2", "B", B), network={"name": "Vale"}, **SPAN))


def test_ofds_reads_the_same_in_each_of_its_forms(read, file):
    route = {"type": "LineString", "coordinates": [A, BEND, B]}
    nodes, spans = [end("1", "A", A), end("2", "B", B)], [{"start": "1", "end": "2", "route": route, **SPAN}]
    file(geojson(point(A, id="1", name="A"), point(B, id="2", name="B")), "Vale-nodes.geojson")
    for reading in (
        read(OFDS),
        read(json.dumps({"networks": [{"name": "Vale", "nodes": nodes, "spans": spans}]})),
        read(geojson(line(A, BEND, B, start="1", end="2", **SPAN)), "Vale-spans.geojson"),
    ):
        assert reading.network.nodes == (Node("A", *A, aliases=("1",)), Node("B", *B, aliases=("2",)))
        assert reading.network.links == (Link("s1", "A", "B", 170, course=((0, 0), (0.5, 0.5), (1, 0))),)
        assert not reading.warnings


@pytest.mark.parametrize(("directed", "count"), [(True, 1), (False, 2)])
def test_opposite_spans_are_one_link_only_if_they_are_directed(links, directed, count):
    spans = line(A, B, start="A", end="B", directed=directed), line(B, A, start="B", end="A", directed=directed)
    assert len(links(geojson(*spans))) == count


def test_a_length_in_metres_is_told_by_the_drawn_line_even_when_that_is_split(links):
    found = links(geojson(*POINTS, line(A, B, C, length=240_000)))
    assert found == [("A", "B", 120), ("B", "C", 120)]


@pytest.mark.parametrize(
    ("features", "message"),
    [
        ([line([500_000, 4_000_000], A)], "not on Earth. Give degrees"),
        ([line(A)], "two points or more"),
        (POINTS, "points but no lines"),
        ([feature("Curve", [A, B])], "not a GeoJSON geometry"),
    ],
)
def test_a_wrong_map_is_refused(refusal, features, message):
    assert message in refusal(geojson(*features))


KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Vale</name><Folder><Folder>
<Placemark><name>A</name><Point><coordinates>0,0,0</coordinates></Point></Placemark>
<Placemark><name>B</name><Point><coordinates> 1, 0 </coordinates></Point></Placemark></Folder></Folder>
<Placemark><name>Coast</name><ExtendedData><Data name="km"><value>170</value></Data>
  <SchemaData><SimpleData name="duct">d7</SimpleData></SchemaData></ExtendedData>
  <MultiGeometry><Point><coordinates>0.5,0.5</coordinates></Point><LineString><coordinates>
    0,0,0
    0.5,0.5,0 1,0,0</coordinates></LineString></MultiGeometry></Placemark></Document></kml>"""


@pytest.mark.parametrize("content", [KML, zipped({"files/icon.png": "", "doc.kml": KML})], ids=["kml", "kmz"])
def test_kml_keeps_names_data_and_the_drawn_route(read, content):
    link = Link("Coast", "A", "B", 170, spans=("d7",), course=((0, 0), (0.5, 0.5), (1, 0)))
    assert read(content).network == Network("Vale", (Node("A", *A), Node("B", *B)), (link,))


def test_a_course_in_a_table_runs_from_a_to_b(read):
    table = 'a,b,a_lon,a_lat,b_lon,b_lat,WKT\nA,B,0,0,1,0,"LINESTRING Z (1 0 9, 0.5 0.5 9, 0 0 9)"\n'
    assert read(table).network.links[0].course == ((0, 0), (0.5, 0.5), (1, 0))
    assert read('a,b,km,geometry\nA,B,5,"LINESTRING (500000 4000000, 1 1)"\n').network.links[0].course == ()


def test_geojson_is_written_with_a_line_for_each_link(file):
    polska = load_network("sndlib/polska")
    assert save_network(polska, file("", "map.geojson")) == ()
    assert load_network("map.geojson") == polska
    with open("map.geojson") as written:
        kinds = [each["geometry"]["type"] for each in json.load(written)["features"]]
    assert kinds == ["Point"] * 12 + ["LineString"] * 18
    with pytest.raises(BadInput, match="needs longitudes and latitudes"):
        save_network(network_of("A B"), "none.geojson")


@pytest.mark.parametrize(
    "more",
    [{"status": word} for word in ("proposed", "planned", "underConstruction", "inactive", "decommissioned")]
    + [{"transmissionMedium": ["microwave"]}],
    ids=str,
)
def test_a_span_that_is_not_fibre_in_service_carries_nothing(read, more):
    spans = [{"start": "A", "end": "B", "status": "operational"}, {"start": "B", "end": "C"}]
    spans += [{"id": "old", "start": "C", "end": "A", **more}, {"start": "C", "end": "D", **more}]
    nodes = [{"id": "A"}, {"id": "B"}, {"id": "C"}, {"id": "D", "status": "planned"}]
    package = read(json.dumps({"networks": [{"nodes": nodes, "spans": spans}]}))
    for reading in (package, read(geojson(*POINTS, line(A, B), line(B, C), line(C, A, id="old", **more)))):
        assert [link.id for link in reading.network.links] == ["A-B", "B-C"]
        assert list(reading.network.node) == ["A", "B", "C"] and 'span "old" is' in reading.warnings[0]


def test_a_map_with_no_span_in_service_is_refused(refusal):
    assert "no span is fibre in service" in refusal(geojson(line(A, B, Status="Under construction")))


@pytest.mark.parametrize("named", [{}, {"id": "49", "source": "W", "target": "E"}])
def test_a_geojson_line_is_straight_in_longitude_and_latitude(read, named):
    west, east = [-123, 49], [-95, 49]
    network = read(geojson(point(west, name="W"), point(east, name="E"), line(west, east, **named))).network
    (link,) = network.links
    assert {lat for _, lat in link.course} == {49}
    assert link.km == pytest.approx(28 * DEGREE_KM * math.cos(math.radians(49)), abs=0.2)
    assert all(links_in_disc(network, lon, 49, 0.1) for lon in (-120.3, -109, -101.7))
    assert not links_in_disc(network, -109, 49.85, 50)  # on the great circle
    save_network(network, "again.geojson")
    assert load_network("again.geojson") == network


def test_a_kml_line_is_a_great_circle(read):
    network = read(
        "<kml><Placemark><LineString><coordinates>-123,49 -95,49</coordinates></LineString></Placemark></kml>"
    ).network
    assert links_in_disc(network, -109, 49.85, 5) and not links_in_disc(network, -109, 49, 50)


@pytest.mark.parametrize("course", [(), ((139.7, 35.7), (180.0, 20.0), (-157.9, 21.3), (-118.2, 34.1))])
def test_a_link_across_180_degrees_is_written_in_two_parts_and_read_as_one(file, read, course):
    nodes = Node("Tokyo", 139.7, 35.7), Node("LA", -118.2, 34.1)
    network = Network("pacific", nodes, (Link("cable", "Tokyo", "LA", 9000, course=course),))
    save_network(network, file("", "pacific.geojson"))
    assert load_network("pacific.geojson") == network
    with open("pacific.geojson") as written:
        *points, cable = json.load(written)["features"]
    west, east = cable["geometry"]["coordinates"]
    assert (west[-1][0], east[0][0], west[-1][1]) == (180, -180, east[0][1])
    assert min(lon for lon, _ in west) > 0 > max(lon for lon, _ in east)
    # Another program draws the same line, and a file without Backhoe's properties gives the same link.
    (link,) = read(geojson(*points, cable | {"properties": {}})).network.links
    assert link.km == pytest.approx(course_km(course or [(139.7, 35.7), (-118.2, 34.1)]), abs=0.1)
