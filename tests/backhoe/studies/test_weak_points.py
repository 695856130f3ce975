"""Shared risks: links that are drawn along each other, and spans."""

import pytest

from backhoe.studies.weak_points import weak_points
from backhoe_wdm.model.network import Link, Network, Node
from backhoe_wdm.model.sphere import great_circle_km
from tests.backhoe.formats.test_junctions import ground, through

TRUNK = (0, 0), (100, 0)


def stretches(*lines, place=None, spans=()):
    courses = [tuple((place or ground(10, 50, 1))(*at) for at in through(*line, steps=25)) for line in lines]
    nodes = {at: Node(str(at), *at) for course in courses for at in (course[0], course[-1])}
    links = (Link(str(n), str(c[0]), str(c[-1]), spans=spans, course=c) for n, c in enumerate(courses))
    return weak_points(Network("map", tuple(nodes.values()), tuple(links))).shared_stretches


@pytest.mark.parametrize("unit_km", [1, 0.02])
@pytest.mark.parametrize("where", [(10, 50), (179.99, -17), (0, 89.9)], ids=str)
@pytest.mark.parametrize("aside", [0, 0.04])
def test_links_along_one_road_are_a_likely_shared_risk(where, unit_km, aside):
    place = ground(*where, unit_km)
    (found,) = stretches(TRUNK, [(10, 40), (20, aside), (50, aside), (60, -40)], place=place)
    assert found.links == ("0", "1") and found.km == pytest.approx(30 * unit_km, rel=0.02)
    assert great_circle_km((found.lon, found.lat), place(35, 0)) < unit_km


@pytest.mark.parametrize(
    "other",
    [
        [(0, 0), (0, 80)],
        [(0, 0), (100, 1)],
        [(100, 0), (200, 0)],
        [(50, -40), (50, 40)],
        [(0, -1), (100, 1)],
        [(0, 0), (50, 3), (100, 0)],
        [(0, 0.5), (100, 0.5)],
    ],
    ids=["meet", "meet narrowly", "follow on", "cross", "cross narrowly", "meet twice", "the next road"],
)
def test_links_that_only_meet_or_cross_are_not(other):
    assert stretches(TRUNK, other) == ()


def test_a_risk_that_the_file_states_is_not_listed_again():
    assert [found.km for found in stretches(TRUNK, TRUNK)] == [100]
    assert stretches(TRUNK, TRUNK, spans=("duct",)) == ()


def test_a_link_with_no_course_is_straight_beside_one_that_has_one():
    nodes = Node("A", 0, 0), Node("B", 1, 0), Node("C", 0.5, 1)
    straight = Link("one", "A", "B"), Link("two", "A", "B")
    drawn = Link("bent", "A", "C", course=((0, 0), (0.5, 0), (0.5, 1)))
    found = weak_points(Network("map", nodes, (*straight, drawn))).shared_stretches
    assert [(each.links, round(each.km)) for each in found] == [(("one", "bent"), 56), (("two", "bent"), 56)]


def test_a_span_of_bridges_has_no_way_round():
    links = Link("one", "A", "B", spans=("duct",)), Link("two", "A", "C", spans=("duct",))
    (span,) = weak_points(Network("star", tuple(map(Node, "ABC")), links)).shared_spans
    assert span.splits
