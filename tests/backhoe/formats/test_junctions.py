"""Splitting and joining a map's lines."""

import itertools
import math
import random

import pytest

from backhoe.formats import read_network
from backhoe_wdm.model.sphere import course_km
from tests.backhoe.formats.test_maps import feature, geojson, line, point
from tests.backhoe.formats.test_tables import zipped


def kml(sites, *marks):
    """Each mark is a list of parts."""

    def shape(kind, points):
        return f"<{kind}><coordinates>{' '.join(f'{x:.7f},{y:.7f},0' for x, y in points)}</coordinates></{kind}>"

    found = [f"<name>{name}</name>{shape('Point', [at])}" for name, at in sites.items()]
    found += [
        f"<MultiGeometry>{''.join(shape('LineString', part) for part in parts)}</MultiGeometry>" for parts in marks
    ]
    return "<kml>" + "".join(f"<Placemark>{mark}</Placemark>\n" for mark in found) + "</kml>"


def as_geojson(sites, *marks):
    points = (point(at, name=name) for name, at in sites.items())
    return geojson(*points, *(feature("MultiLineString", parts) for parts in marks))


def kmz(sites, *marks):
    return zipped({"doc.kml": kml(sites, *marks)})


def through(*corners, steps=4):
    legs = itertools.pairwise(corners)
    points = [
        (a[0] + (b[0] - a[0]) * n / steps, a[1] + (b[1] - a[1]) * n / steps) for a, b in legs for n in range(steps)
    ]
    return [*points, corners[-1]]


def shuffled(points, draw):
    parts = [list(pair)[:: draw.choice((1, -1))] for pair in itertools.pairwise(points)]
    return draw.sample(parts, len(parts))


def pairs(network):
    return sorted("-".join(sorted((link.a, link.b))) for link in network.links)


TOWNS = {"A": (10.0, 50.0), "B": (11.2, 50.1), "C": (11.3, 51.0), "D": (10.1, 50.9)}
FORMS = pytest.mark.parametrize("form", [kml, kmz, as_geojson])


@FORMS
def test_a_line_is_split_at_the_sites_that_it_passes(read, form):
    reading = read(form(TOWNS, *([through(*map(TOWNS.get, route))] for route in ("ABC", "ADC", "BD"))))
    assert pairs(reading.network) == ["A-B", "A-D", "B-C", "B-D", "C-D"] and not reading.warnings
    assert sum(link.km for link in reading.network.links) == pytest.approx(490.02, abs=0.02)


@FORMS
@pytest.mark.parametrize("one_placemark", [True, False])
def test_a_route_in_pieces_is_one_link_in_any_order_and_direction(read, form, one_placemark):
    draw = random.Random(1)
    routes = [shuffled(through(*map(TOWNS.get, route)), draw) for route in ("AB", "BC", "CD", "DA", "AC")]
    reading = read(form(TOWNS, *(routes if one_placemark else ([part] for parts in routes for part in parts))))
    assert pairs(reading.network) == ["A-B", "A-C", "A-D", "B-C", "C-D"] and not reading.warnings
    assert sum(link.km for link in reading.network.links) == pytest.approx(516.13, abs=0.02)


@FORMS
def test_two_routes_that_are_both_broken_where_they_cross_are_not_joined(read, form):
    sites = {"A": (0, 0), "B": (1, 0), "C": (1, 1), "D": (0, 1)}
    routes = (shuffled(through(sites[a], sites[b]), random.Random(5)) for a, b in ("AC", "BD", "AB"))
    assert pairs(read(form(sites, *routes)).network) == ["A-B", "A-C", "B-D"]


def ground(lon, lat, unit_km):
    """From units east and north of a place to degrees, which holds at a pole too."""

    def place(east, north):
        angle, bearing, up = math.hypot(east, north) * unit_km / 6371, math.atan2(east, north), math.radians(lat)
        z = math.sin(up) * math.cos(angle) + math.cos(up) * math.sin(angle) * math.cos(bearing)
        x = math.cos(up) * math.cos(angle) - math.sin(up) * math.sin(angle) * math.cos(bearing)
        turned = math.degrees(math.atan2(math.sin(angle) * math.sin(bearing), x))
        return math.remainder(lon + turned, 360), math.degrees(math.asin(z))

    return place


@pytest.mark.parametrize("unit_km", [0.02, 0.08, 10], ids=["campus", "metro", "country"])
@pytest.mark.parametrize("where", [(10, 50), (179.999, -17), (15, 78), (0, 89.999)], ids=str)
@pytest.mark.parametrize("pieces", [False, True])
def test_a_network_is_the_same_anywhere_and_at_any_size(read, where, unit_km, pieces):
    """A ring through five sites, two chords that cross, and a spur from the middle of a side."""
    place = ground(*where, unit_km)
    sites = {"A": (-5, -5), "B": (0, -5), "C": (5, -5), "D": (5, 5), "E": (-5, 5), "F": (1, 9)}
    routes = [through(*map(sites.get, route), steps=7) for route in ("ABCDEA", "AD", "CE")]
    routes = [[place(*at) for at in route] for route in (*routes, through((1, 5), (1, 9)))]
    marks = [[part] for route in routes for part in (shuffled(route, random.Random(2)) if pieces else [route])]
    reading = read(kml({name: place(*at) for name, at in sites.items()}, *marks))
    ring = ["A-B", "B-C", "C-D", "D-junction 1", "E-junction 1", "A-E"]
    assert pairs(reading.network) == sorted([*ring, "A-D", "C-E", "F-junction 1"]) and not reading.warnings
    drawn = sum(map(course_km, routes))
    assert sum(link.km for link in reading.network.links) == pytest.approx(drawn, abs=0.05)


KM = ground(20, 60, 1)
ENDS = {"A": KM(0, 0), "C": KM(100, 0)}
TRUNK = [KM(0, 0), KM(100, 0)]


@pytest.mark.parametrize(
    ("off", "join_km", "met"), [(0.9, None, 1), (1.1, None, 0), (0.5, 0.1, 0), (3, 5, 1), (0, 0, 1)]
)
def test_join_km_says_how_near_a_site_an_end_or_a_piece_must_be(file, off, join_km, met):
    def count(sites, *lines):
        network = read_network(file(kml(ENDS | sites, *([each] for each in lines))), join_km=join_km).network
        return len(network.links)

    assert count({"B": KM(40, off)}, TRUNK) == 1 + met
    assert count({"B": KM(40, 50)}, TRUNK, [KM(40, 50), KM(40, off)]) == 2 + met
    assert count({}, [KM(0, 0), KM(40, 0)], [KM(100, 0), KM(40 + off, 0)]) == 2 - met


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([[(0, 0), (50.3, 0)], [(50, 0), (100, 0)]], ["A-C"]),
        ([[(0, 0), (0.4, 0)], [(0.4, 0), (100, 0)]], ["A-C"]),
        ([[(0, 0), (3, 0)], [(3, 0), (100, 0)]], ["A-C"]),
        ([[(3, 0), (100.4, 0)]], ["A-C"]),
        ([[(2, 0), (50, 9), (100, 0)], [(2, 0), (50, -9), (100, 0)]], ["A-C", "A-C"]),
        ([[(0.1, 0), (50, 9), (100, 0)], [(0.6, 0), (50, -9), (100, 0)]], ["A-C", "A-C"]),
    ],
    ids=["overlap", "short piece", "break near a site", "far miss", "two miss together", "two fall short"],
)
def test_lines_drawn_by_hand_make_no_junction(read, lines, expected):
    reading = read(kml(ENDS, *([[KM(*at) for at in each]] for each in lines)))
    assert pairs(reading.network) == expected and not reading.warnings


def test_an_end_that_is_near_a_site_and_on_a_line_joins_both(read):
    sites = ENDS | {"B": KM(40, 1.4)}
    ring = [sites["A"], KM(0, 30), KM(40, 0.6)]
    assert pairs(read(kml(sites, [TRUNK], [ring])).network) == ["A-B", "A-B", "B-C"]


def test_a_kml_ring_is_a_line_but_a_polygons_edge_is_not(read):
    ring = kml(TOWNS, [through(*map(TOWNS.get, "ABCDA"))]).replace("LineString", "LinearRing")
    area = "<Polygon><outerBoundaryIs><LinearRing><coordinates>10,50 11.3,51 9,51 10,50</coordinates></LinearRing>"
    both = ring.replace("</kml>", f"<Placemark>{area}</outerBoundaryIs></Polygon></Placemark></kml>")
    assert pairs(read(both).network) == ["A-B", "A-D", "B-C", "C-D"]


def test_a_line_may_end_on_itself(read):
    lasso = [KM(0, 0), KM(100, 0), KM(50, 40), KM(50, 0)]
    assert pairs(read(kml(ENDS, [lasso])).network) == ["A-junction 1", "C-junction 1", "C-junction 1"]


def test_in_a_metro_a_line_does_not_join_the_sites_of_the_next_street(read):
    sites = {f"{row}{n}": KM(0.4 * n + y / 2, y) for row, y in (("N", 0.15), ("S", 0)) for n in range(3)}
    streets = ([[sites[f"{row}0"], sites[f"{row}2"]]] for row in "NS")
    assert pairs(read(kml(sites, *streets)).network) == ["N0-N1", "N1-N2", "S0-S1", "S1-S2"]


def test_lines_that_end_at_two_points_in_one_yard_are_joined_but_no_ring_is_made_up(read):
    sites = ENDS | {"exchange": KM(50, 0), "manhole": KM(50.02, 0)}
    halves = [[sites["A"], sites["exchange"]]], [[sites["manhole"], sites["C"]]]
    assert pairs(read(kml(sites, *halves)).network) == ["A-exchange", "C-manhole", "exchange-manhole"]
    way_round = [[sites["A"], KM(50, 40), sites["C"]]]
    assert pairs(read(kml(sites, *halves, way_round)).network) == ["A-C", "A-exchange", "C-manhole"]


SITES = [point((lon, 0), name=name) for name, lon in (("A", 0), ("B", 0.25), ("C", 1))]


def test_the_parts_of_a_split_line_share_its_length_and_noise_and_keep_the_rest(read):
    whole = line((0, 0), (1, 0), name="east", km=200, channels=40, duct="d", gsnr_db=20)
    found = [(k.id, k.km, k.channels, k.spans, k.gsnr_db) for k in read(geojson(*SITES, whole)).network.links]
    assert found == [("east.1", 50, 40, ("d",), 26.021), ("east.2", 150, 40, ("d",), 21.249)]


def test_joined_pieces_add_their_lengths_and_risks_and_have_the_fewest_channels(read):
    pieces = line((0, 0), (0.4, 0), km=50, channels=8, duct="d"), line((1, 0), (0.4, 0), name="long", duct="e")
    (link,) = read(geojson(SITES[0], SITES[2], *pieces)).network.links
    assert (link.id, link.channels, set(link.spans)) == ("long", 8, {"d", "e"})
    assert link.km == pytest.approx(50 + 66.717)


def test_lines_that_meet_beside_a_site_keep_their_own_attributes(read):
    lines = line((0, 0), (0.253, 0.002), name="west", km=30), line((0.253, 0.002), (1, 0), name="east", km=90)
    assert [(k.id, k.km) for k in read(geojson(*SITES, *lines)).network.links] == [("west", 30), ("east", 90)]


def test_a_line_that_names_its_ends_is_one_link_whatever_it_passes(read):
    route = through((0, 0), (1, 0), steps=8)
    named = feature("MultiLineString", shuffled(route, random.Random(3)), source="A", target="C")
    (link,) = read(geojson(*SITES, named)).network.links
    assert link.course == tuple(route)


@pytest.mark.slow
def test_thousands_of_lines_make_a_grid(read):
    size, draw = 40, random.Random(4)
    sites = {f"{x}/{y}": KM(0.6 * x, 0.6 * y) for x in range(size) for y in range(size)}
    rows = [
        [KM(*(0.3 * step, 0.6 * n)[::turn]) for step in range(2 * size - 1)] for n in range(size) for turn in (1, -1)
    ]
    network = read(kml(sites, *([part] for row in rows for part in shuffled(row, draw)))).network
    assert (len(network.nodes), len(network.links)) == (size * size, 2 * size * (size - 1))
    assert {link.km for link in network.links} == {0.6}


SOUTH, NORTH = point((10, 50), name="S"), point((10, 50.5), name="N")


@pytest.mark.parametrize(("joint", "length", "km"), [(50.2, 22_500, 55.86), (50.4, 45_000, 56.12), (50.2, 22.5, 55.86)])
def test_a_drawn_length_is_added_to_a_stated_one_in_its_unit(links, joint, length, km):
    pieces = line((10, 50), (10, joint), length=length), line((10, joint), (10, 50.5))
    assert links(geojson(SOUTH, NORTH, *pieces)) == [("S", "N", pytest.approx(km, abs=0.01))]


def test_a_line_with_no_coordinates_still_joins_the_ends_that_it_names(links):
    assert links(geojson(SOUTH, NORTH, line(source="S", target="N"))) == [("S", "N", 55.6)]


@pytest.mark.parametrize("medium", ["Fibre", "fiber"])
def test_fibre_is_fibre_however_it_is_spelt(links, medium):
    assert links(geojson(SOUTH, NORTH, line((10, 50), (10, 50.5), transmissionMedium=medium))) == [("S", "N", 55.6)]


@pytest.mark.parametrize(
    ("more", "warning"),
    [
        (point((10, 50), name="twin"), "another point is at its place"),
        (feature("MultiPoint", [(10, 50.1), (10, 50.3)], name="huts"), "only the first point"),
    ],
)
def test_a_point_that_is_left_out_is_named_with_the_cause(read, more, warning):
    (said,) = read(geojson(SOUTH, NORTH, more, line((10, 50), (10, 50.5)))).warnings
    assert warning in said
