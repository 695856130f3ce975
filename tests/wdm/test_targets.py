import pytest

from backhoe.formats import load_network
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link
from backhoe_wdm.model.targets import Target, find_target, name_target
from tests.support import network_of

NETWORK = network_of(
    Link("one", "a:b", "c", spans=("duct",)),
    Link("two", "c", "Paris", spans=("duct",)),
    Link("p1", "Paris", "node"),
    Link("p2", "Paris", "node"),
    Link("three", "node", "c"),
)


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("a:b:c", ("one",)),
        ("c:a:b", ("one",)),
        ("link:p2", ("p2",)),
        ("span:duct", ("one", "two")),
        ("node:a:b", ("one",)),
    ],
)
def test_targets_name_their_links(text, links):
    assert find_target(NETWORK, text).links(NETWORK) == links


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("c:Pariss", 'node "Pariss". Did you mean "Paris"'),
        ("link:twoo", 'Did you mean "two"'),
        ("span:duck", 'Did you mean "duct"'),
        ("Paris:a:b", "no link joins"),
        ("Paris:node", "link:p1, link:p2"),
        ("Paris", 'Did you mean "node:Paris"'),
    ],
)
def test_a_bad_target_names_the_cause_and_the_nearest(text, said):
    with pytest.raises(BadInput, match=said):
        find_target(NETWORK, text)


def test_the_name_of_a_link_reads_back_as_that_link():
    targets = [Target("link", link) for link in NETWORK.link]
    assert [find_target(NETWORK, name_target(NETWORK, target)) for target in targets] == targets


def test_a_topohub_node_answers_to_its_city_and_its_number():
    germany = load_network("sndlib/germany50")
    assert find_target(germany, "0:29") == find_target(germany, "Aachen:Koeln")


@pytest.mark.parametrize(
    ("text", "fibres"),
    [
        ("fibre:c:Paris", [("two", "c")]),
        ("fibre:Paris:c", [("two", "Paris")]),
        ("fibre:a:b:c", [("one", "a:b")]),
        ("fibre:p2:node", [("p2", "node")]),
        ("c:Paris", [("two", "c"), ("two", "Paris")]),
    ],
)
def test_targets_name_their_fibres(text, fibres):
    target = find_target(NETWORK, text)
    assert (list(target.fibres(NETWORK)), target.links(NETWORK)) == (fibres, (fibres[0][0],))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("fibre:Paris:node", "fibre:p1:Paris, fibre:p2:Paris"),
        ("fibre:c:Pariss", 'Did you mean "Paris"'),
        ("fibre:p1:c", 'no fibre from "c"'),
        ("fibre:c", "is not fibre:A:B"),
        ("disc:1,2", "is not disc:LON,LAT,KM"),
        ("disc:1,2,3", 'position of every node.*"a:b" and 3 more have none'),
    ],
)
def test_a_bad_fibre_or_disc_names_the_cause(text, said):
    with pytest.raises(BadInput, match=said):
        find_target(NETWORK, text)


NUMBERED = network_of(Link("1", "2", "3"), Link("2", "2", "3"), Link("3", "1", "2"), Link("4", "fibre", "disc"))


@pytest.mark.parametrize("network", [NETWORK, NUMBERED])
def test_the_name_of_a_fibre_reads_back_as_that_fibre(network):
    targets = [Target.of_fibre(fibre) for link in network.links for fibre in link.fibres]
    assert [find_target(network, name_target(network, target)) for target in targets] == targets


def test_nodes_called_fibre_and_disc_keep_their_link():
    assert find_target(NUMBERED, "fibre:disc") == find_target(NUMBERED, "disc:fibre") == Target("link", "4")


def test_a_disc_is_the_same_target_however_its_numbers_are_written():
    europe = load_network("cost239")
    target = find_target(europe, "disc:2.350, 48.86,5e1")
    assert name_target(europe, target) == "disc:2.35,48.86,50"
    assert set(target.links(europe)) == set(find_target(europe, "node:Paris").links(europe))
