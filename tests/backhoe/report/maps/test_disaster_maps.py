"""Links, land and discs lie on a map where they lie on the ground."""

import json
import sys
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.path import Path

from backhoe.cli import run
from backhoe.drawing import map_image, save_disaster_map
from backhoe.formats import load_network
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.report.maps import land
from backhoe.report.maps.layout import map_layout
from backhoe.studies import disasters
from backhoe.studies.sweep import LabKeeper, sweep
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.discs import links_in_disc, links_in_discs
from backhoe_wdm.model.network import Link, Network, Node
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Timing
from tests.support import network_of, plan_of

CITIES = (Node("Tokyo", 139.7, 35.7), Node("Honolulu", -157.9, 21.3), Node("Seattle", -122.3, 47.6))
PACIFIC = Network(
    "pacific",
    CITIES,
    (Link("north", "Tokyo", "Seattle"), Link("south", "Tokyo", "Honolulu", course=((145, 13.5), (-170, 10)))),
)
SQUARE = replace(
    network_of("A B", "B C", "C D", "D A"),
    nodes=(Node("A", x=0, y=0), Node("B", x=10, y=0), Node("C", x=10, y=10), Node("D", x=0, y=10)),
)


def test_a_link_is_drawn_where_a_disc_finds_it():
    layout = map_layout(PACIFIC)
    for link, [line] in layout.lines.items():
        assert len(line) > 20
        assert all(link in links_in_disc(PACIFIC, *layout.projection.ground(point), 1) for point in line)
    assert layout.projection.project((145, 13.5)) in layout.lines["south"][0]
    _, bottom, _, top = layout.bounds
    assert bottom < layout.places["Honolulu"][1] and top > layout.places["Seattle"][1]


def test_a_link_that_leaves_the_map_comes_back_at_the_other_edge():
    nodes = tuple(Node(str(lon), lon, 0) for lon in (0, 80, 160, 240))
    [east, west] = map_layout(Network("ring", nodes, (Link("round", "240", "0"),))).lines["round"]
    assert east[-1][0] > 1 and west[0][0] < 0


@pytest.mark.parametrize(("network", "centre", "radius"), [(PACIFIC, (179, 55), 900), (SQUARE, (3, 4), 2)])
def test_the_outline_of_a_disc_keeps_its_radius(network, centre, radius):
    projection = map_layout(network).projection
    for point in projection.outline(centre, radius):
        assert projection.distance(centre, projection.ground(point)) == pytest.approx(radius)


def test_land_is_under_the_cities_and_sea_between_them_across_the_date_line():
    pytest.importorskip("mpl_toolkits.basemap_data")
    projection = map_layout(PACIFIC).projection
    shores = [Path(shore) for shore in land.land_within(projection, (-0.3, -0.5, 1.3, 1)).shores]
    places = {(138.5, 36.3): True, (-120, 46): True, (-150, 64): True, (180, 30): False, (135, 40): False}
    assert {at: any(shore.contains_point(projection.project(at)) for shore in shores) for at in places} == places


def test_a_map_needs_no_land(monkeypatch):
    assert land.land_within(map_layout(SQUARE).projection, (0, 0, 1, 1)) is None
    land._atlas.cache_clear()
    monkeypatch.setitem(sys.modules, "mpl_toolkits.basemap_data", None)
    assert land.land_within(map_layout(PACIFIC).projection, (0, 0, 1, 1)) is None
    assert b"Honolulu" in map_image(PACIFIC)


def test_many_discs_at_once_cut_what_each_cuts():
    network = load_network("cost239")
    centres = np.random.default_rng(0).uniform((-2, 44), (18, 57), (300, 2))
    centres = centres[np.argsort(centres[:, 0])]
    assert links_in_discs(network, centres, 90) == [links_in_disc(network, x, y, 90) for x, y in centres]
    assert links_in_discs(network, np.array([[100.0, 0]]), 90) == [()]


@pytest.mark.parametrize(("most", "cells"), [(1000, 12), (5, 2)])
def test_each_cell_holds_the_outcome_of_its_own_disc(most, cells, monkeypatch):
    monkeypatch.setattr(disasters, "CELLS", 12)
    monkeypatch.setattr(disasters, "MOST_CASES", most)
    plan = plan_of(SQUARE, "none", "mesh")
    grid = disasters.loss_grid(SQUARE, LabKeeper(plan, Timing()), 1.6, (-1, -1, 11, 11))
    assert grid.lost.shape == (cells, cells)
    lab, stride = VirtualLab(plan), 12 // cells
    for row, column in np.ndindex(cells, cells):
        with lab.trial():
            cut = lab.cut(Target.of_disc(*(at * stride + stride // 2 - 0.5 for at in (column, row)), 1.6))
        assert (grid.lost[row, column], grid.avoidable[row, column]) == (cut.lost, cut.avoidable)


@pytest.mark.slow
def test_the_disaster_map_names_the_worst_disc_of_the_sweep(tmp_path, monkeypatch):
    monkeypatch.setattr(disasters, "CELLS", 24)
    plan = plan_of(SQUARE, "dedicated", "mesh")
    save_disaster_map(plan, 2, tmp_path / "map.svg")
    words, worst = (
        "".join(ElementTree.parse(tmp_path / "map.svg").getroot().itertext()),
        sweep(plan, "disc", radius=2).worst,
    )
    assert (
        worst.targets[0] in words and "It loses 3 connections, 0 of them" in words and "Lost avoidably: none" in words
    )


@pytest.mark.parametrize(
    ("network", "radius", "name", "cause"),
    [
        (network_of("A B"), 1, "map.png", "needs the position"),
        (SQUARE, 0, "map.png", "radius"),
        (SQUARE, 1, "map.txt", "must end in"),
        (replace(SQUARE, nodes=tuple(replace(node, x=1, y=1) for node in SQUARE.nodes)), 1, "map.png", "too few nodes"),
    ],
)
def test_a_disaster_map_that_cannot_be_drawn_is_refused(network, radius, name, cause, tmp_path):
    with pytest.raises(BadInput, match=cause):
        save_disaster_map(plan_of(network, "none", "links"), radius, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_sweep_draws_the_map_only_for_discs(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(disasters, "CELLS", 12)
    file = tmp_path / "map.svg"
    command = ["sweep", "cost239", "--scheme", "none", "--workers", "1", "--explain", "0", "--json", "--map"]
    discs = ["--failures", "disc", "--radius", "80"]
    assert run([*command, str(file)]) == run([*command, str(tmp_path / "no" / "map.svg"), *discs]) == 2
    assert ["--map" in line for line in capsys.readouterr().err.splitlines()] == [True, True]
    assert run([*command, str(file), *discs]) == 0
    assert json.loads(capsys.readouterr().out)["worst"]["targets"][0] in file.read_text()
