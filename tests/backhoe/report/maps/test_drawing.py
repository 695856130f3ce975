import itertools
import math
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from backhoe.drawing import Highlight, map_image, positions, save_map
from backhoe.formats import load_network
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Node
from tests.support import network_of


def test_north_is_up_and_east_is_right():
    places = positions(load_network("sndlib/germany50"))
    assert places["Flensburg"][1] == 1 and places["Aachen"][0] == 0 < places["Berlin"][0]


def test_a_pacific_network_is_not_torn_at_the_date_line():
    nodes = (Node("Tokyo", 139.7, 35.7), Node("Honolulu", -157.9, 21.3), Node("Seattle", -122.3, 47.6))
    places = positions(replace(network_of("Tokyo Honolulu", "Honolulu Seattle"), nodes=nodes))
    assert sorted(places, key=places.get) == ["Tokyo", "Honolulu", "Seattle"]


def test_a_ring_without_positions_is_drawn_round():
    ring = network_of(*(f"{n} {(n + 1) % 12}" for n in range(12)))
    places = positions(ring)
    assert all(math.dist(point, (0.5, 0.5)) == pytest.approx(0.5, abs=0.03) for point in places.values())
    assert places == positions(ring)


@pytest.mark.parametrize("known", [0, 1, 4])
def test_every_node_gets_a_place_of_its_own(known):
    network = network_of("A B", "B C", "C D", "D E", "D F", "X Y")
    placed = [Node(id, 10.0 + min(at, 2), 50.0) for at, id in enumerate("ABCD")][:known]
    places = positions(replace(network, nodes=(*placed, *network.nodes[known:], Node("alone"))))
    assert len(places) == 9 and all(0 <= value <= 1 for point in places.values() for value in point)
    assert min(itertools.starmap(math.dist, itertools.combinations(places.values(), 2))) > 0.005


def test_positions_do_not_import_matplotlib():
    code = (
        "import sys; from backhoe import drawing, formats; drawing.positions(formats.load_network('arpanet'));"
        "assert 'matplotlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_map_shows_names_as_text():
    network = network_of("<b>&x $\\frac$", "$\\frac$ 東京")
    svg = map_image(network, "svg", [Highlight("bridge", ["<b>&x-$\\frac$"], "red")])
    assert {*network.node, "bridge"} <= {text.strip() for text in ElementTree.fromstring(svg).itertext()}


def test_the_suffix_chooses_the_image(tmp_path):
    save_map(network_of("A B"), tmp_path / "map.PNG")
    assert (tmp_path / "map.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(BadInput, match="must end in"):
        save_map(network_of("A B"), tmp_path / "map.bmp")
