import cmath
import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from backhoe.formats import load_network
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.discs import distinct_discs, links_in_disc, links_in_discs, maximal_discs, on_earth
from backhoe_wdm.model.network import Link, Network, Node

DEGREE_KM = math.radians(6371)


def flat(places, *links):
    nodes = tuple(Node(name, x=x, y=y) for name, (x, y) in places.items())
    return Network("flat", nodes, tuple(Link(link, link[0], link[1]) for link in links))


def sets(network, radius):
    return {frozenset(disc.links) for disc in maximal_discs(network, radius)}


RAILS = flat({"A": (0, 0), "B": (10, 0), "C": (0, 2), "D": (10, 2)}, "AB", "CD")


def test_a_disc_cuts_a_link_that_it_only_touches():
    assert links_in_disc(RAILS, 5, -1, 1) == ("AB",)
    assert links_in_disc(RAILS, 5, -1.001, 1) == ()
    assert links_in_disc(RAILS, 13, -4, 5) == ("AB",)


def test_two_links_fall_together_from_exactly_half_their_distance():
    assert sets(RAILS, 0.999) == {frozenset(["AB"]), frozenset(["CD"])}
    assert sets(RAILS, 1) == {frozenset(["AB", "CD"])}


def test_a_triangle_falls_whole_from_the_radius_of_its_incircle():
    triangle = flat({"A": (0, 0), "B": (4, 0), "C": (0, 3)}, "AB", "BC", "CA")
    assert len(sets(triangle, 0.999999)) == 3
    assert maximal_discs(triangle, 1) == [(1, 1, ("AB", "BC", "CA"))]


@pytest.mark.parametrize("earth", [False, True])
@pytest.mark.parametrize("sideways", range(4))
def test_three_links_round_a_circle_fall_together_from_its_radius(sideways, earth):
    """Each link touches the circle: with its side, or with one end. On the Earth the circle is round the pole."""
    nodes, links = [], []
    for number, bearing in enumerate((10, 125, 260)):
        if number < sideways:  # a great circle's nearest point to the pole is half-way between two of one latitude
            out = math.degrees(math.atan(math.tan(math.radians(1)) * 2)) if earth else 2
            ends = [(bearing - 60, out), (bearing + 60, out)]
        else:
            ends = [(bearing, 1), (bearing, 3)]
        for name, (angle, out) in zip("ab", ends, strict=True):
            place = cmath.rect(out, math.radians(angle)) + 0.3
            nodes.append(
                Node(f"{name}{number}", *((angle, 90 - out) if earth else (None, None, place.real, place.imag)))
            )
        links.append(Link(str(number), f"a{number}", f"b{number}"))
    network, radius = Network("circle", tuple(nodes), tuple(links)), DEGREE_KM if earth else 1
    assert [len(cut) for cut in sets(network, radius * 0.99999)] == [2, 2, 2]
    assert [len(cut) for cut in sets(network, radius * 1.00001)] == [3]


def test_links_that_cross_without_a_node_fall_together_to_any_disc():
    cross = flat({"A": (0, 0), "B": (3, 3), "C": (0, 3), "D": (3, 0)}, "AB", "CD")
    assert sets(cross, 1e-6) == {frozenset(["AB", "CD"])}


def test_a_link_runs_along_the_great_circle_even_across_the_date_line():
    nodes = (Node("A", lon=135, lat=60), Node("B", lon=-135, lat=60))
    network = Network("pacific", nodes, (Link("AB", "A", "B"),))
    top = math.degrees(math.atan(math.tan(math.radians(60)) / math.cos(math.radians(45))))
    assert on_earth(network) and not on_earth(RAILS)
    assert links_in_disc(network, 180, top, 1) == ("AB",)
    assert links_in_disc(network, 180, 60, (top - 60) * DEGREE_KM - 1) == ()
    assert links_in_disc(network, 180, 60, (top - 60) * DEGREE_KM + 1) == ("AB",)


def test_a_link_follows_its_drawn_course():
    nodes = (Node("A", lon=0, lat=0), Node("B", lon=4, lat=0))
    links = (Link("straight", "A", "B"), Link("coast", "A", "B", course=((0, 0), (2, 3), (4, 0))))
    network = Network("two ways", nodes, links)
    assert links_in_disc(network, 2, 0, 50) == ("straight",)
    assert links_in_disc(network, 2, 3, 50) == ("coast",)


@pytest.mark.parametrize(
    ("disc", "said"),
    [
        ((2, 120, 5), "longitude first"),
        ((2, 48, 0), "radius"),
        ((2, 48, math.nan), "radius"),
        ((math.inf, 0, 5), "Earth"),
    ],
)
def test_numbers_that_make_no_disc_are_refused(disc, said):
    with pytest.raises(BadInput, match=said):
        links_in_disc(load_network("cost239"), *disc)


def test_a_node_without_a_position_is_named():
    network = replace(RAILS, nodes=(*RAILS.nodes[:3], Node("D")))
    with pytest.raises(BadInput, match='"D" has none'):
        maximal_discs(network, 1)


def test_a_disc_larger_than_the_earth_cuts_everything():
    network = load_network("cost239")
    assert sets(network, 1e6) == {frozenset(network.link)}


def random_network(seed, corner):
    """Up to nine nodes in a square of side 10. Every third network is on a lattice, which makes many ties."""
    draw = random.Random(seed)

    def place():
        x, y = (draw.randrange(5) * 2.5 if seed % 3 == 0 else draw.uniform(0, 10) for _ in "xy")
        return (corner[0] + x, corner[1] + y) if corner else (x, y)

    nodes = [Node(str(n), *(place() if corner else (None, None, *place()))) for n in range(draw.randint(4, 9))]
    pairs = list(itertools.combinations([node.id for node in nodes], 2))
    links = [
        Link(
            f"l{n}", *draw.choice(pairs), course=tuple(place() for _ in range(draw.choice([0, 0, 1, 2]) * bool(corner)))
        )
        for n in range(draw.randint(3, 14))
    ]
    return Network("random", tuple(nodes), tuple(links)), draw.uniform(0.2, 3)


def brute_force_distances(network, centres, on_earth):
    """From each centre to each link, by another method than the product's: the nearest of many points on the link."""

    def lift(places):
        if not on_earth:
            return np.array(places, float)
        lon, lat = np.radians(places).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    place = {node.id: (node.lon, node.lat) if on_earth else (node.x, node.y) for node in network.nodes}
    centres, columns = lift(centres), []
    for link in network.links:
        line = lift([place[link.a], *link.course, place[link.b]])
        beads = np.concatenate([np.linspace(a, b, 150) for a, b in itertools.pairwise(line)])
        if on_earth:
            nearest = (centres @ (beads / np.linalg.norm(beads, axis=1, keepdims=True)).T).max(axis=1)
            columns.append(np.degrees(np.arccos(np.minimum(nearest, 1))))
        else:
            nearest = ((beads**2).sum(axis=1) - 2 * centres @ beads.T).min(axis=1) + (centres**2).sum(axis=1)
            columns.append(np.sqrt(np.maximum(nearest, 0)))
    return np.column_stack(columns)


def agrees_with_brute_force(seed, corner, steps):
    network, radius = random_network(seed, corner)
    discs = maximal_discs(network, radius * (DEGREE_KM if corner else 1))
    ids, exact = np.array(list(network.link)), [set(disc.links) for disc in discs]
    assert not any(a <= b for a, b in itertools.permutations(exact, 2))

    # Each set can be cut. Beads are at most 0.1 apart, so they overstate a distance by up to this much.
    error = math.hypot(radius, 0.05) - radius + 1e-6
    for disc, row in zip(discs, brute_force_distances(network, [disc[:2] for disc in discs], corner), strict=True):
        assert set(ids[row <= radius]) <= set(disc.links) <= set(ids[row <= radius + error])
        assert links_in_disc(network, disc.x, disc.y, radius * (DEGREE_KM if corner else 1)) == disc.links

    # And no disc on a fine grid cuts more.
    grid = np.array(list(itertools.product(np.linspace(-2, 12, steps), repeat=2))) + (corner or 0)
    for row in np.unique(brute_force_distances(network, grid, corner) <= radius, axis=0):
        assert any(set(ids[row]) <= links for links in exact)


CORNERS = [None, (5, 40), (175, -5), (-60, 77)]  # the plane, Europe, the date line, the Arctic


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("seed", range(3))
def test_the_maximal_sets_agree_with_a_search_on_a_grid(seed, corner):
    agrees_with_brute_force(seed, corner, 50)


@pytest.mark.slow
@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("seed", range(3, 9))
def test_the_maximal_sets_agree_with_a_search_on_a_fine_grid(seed, corner):
    agrees_with_brute_force(seed, corner, 160)


def finds_what_random_discs_cut(network, radius, centres):
    discs = distinct_discs(network, radius)
    found = {disc.links for disc in discs}
    assert len(found) == len(discs) and all(links_in_disc(network, x, y, radius) == links for x, y, links in discs)
    assert set(links_in_discs(network, centres, radius)) - {()} <= found
    assert {disc.links for disc in maximal_discs(network, radius)} <= found


@pytest.mark.parametrize("corner", CORNERS)
@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))])
def test_every_set_that_a_random_disc_cuts_is_found(seed, corner):
    network, radius = random_network(seed, corner)
    centres = np.random.default_rng(seed).uniform(-3, 13, (6000, 2)) + (corner or 0)
    finds_what_random_discs_cut(network, radius * (DEGREE_KM if corner else 1), centres)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "radius"), [("cost239", 80), ("cost239", 400), ("sndlib/germany50", 80)])
def test_every_set_that_a_random_disc_cuts_of_a_real_network_is_found(name, radius):
    network = load_network(name)
    places = np.array([(node.lon, node.lat) for node in network.nodes])
    centres = np.random.default_rng(0).uniform(places.min(axis=0) - 2, places.max(axis=0) + 2, (50_000, 2))
    finds_what_random_discs_cut(network, radius, centres)


def test_a_set_that_is_cut_only_from_a_strip_a_hair_wide_is_found():
    rails = flat({"A": (0, 0), "B": (10, 0), "C": (0, 1e-6), "D": (10, 1e-6)}, "AB", "CD")
    assert {disc.links for disc in distinct_discs(rails, 1)} == {("AB", "CD"), ("AB",), ("CD",)}


def test_links_along_one_course_are_always_cut_together():
    course = tuple((5 + step / 100, 50 + math.sin(step) / 100) for step in range(1, 100))
    links = (Link("one", "A", "B", course=course), Link("other", "B", "A", course=course[::-1]))
    network = Network("duct", (Node("A", 5, 50), Node("B", 6, 50)), links)
    assert [disc.links for disc in distinct_discs(network, 20)] == [("one", "other")]
