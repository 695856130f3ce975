from hypothesis import given
from hypothesis import strategies as st

from backhoe_wdm.model.walk import Walk
from tests.strategies import quick


def kept_links(walk):
    return [walk.links[hop] for hop in sorted(walk.without_loops()) if hop < len(walk.links)]


def test_a_splice_replaces_one_hop():
    spliced = Walk(tuple("ABC"), ("ab", "bc")).splice(1, Walk(tuple("BADC"), ("ab", "ad", "dc")))
    assert spliced == Walk(tuple("ABADC"), ("ab", "ab", "ad", "dc"))
    assert kept_links(spliced) == ["ad", "dc"]


@quick
@given(st.lists(st.sampled_from("ABCDEF"), max_size=14))
def test_pruning_leaves_one_simple_route_whichever_way_it_is_walked(middle):
    nodes = ("A", *middle, "F")
    walk = Walk(nodes, tuple(map(str, range(len(nodes) - 1))))
    kept = sorted(walk.without_loops().items())
    assert len({nodes[leaves] for leaves, _ in kept}) == len(kept)
    assert all(nodes[leaves] == nodes[came] for leaves, came in kept)
    assert [came for _, came in kept] == [0, *(leaves + 1 for leaves, _ in kept[:-1])]
    assert kept_links(walk.reverse()) == kept_links(walk)[::-1]
