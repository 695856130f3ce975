from itertools import combinations

import networkx as nx
from hypothesis import given

from backhoe_wdm.model.connectivity import Cuts
from tests.strategies import networks, quick


def parts(network, down):
    graph = nx.MultiGraph([(link.a, link.b) for link in network.links if link.id not in down])
    graph.add_nodes_from(network.node)
    return nx.number_connected_components(graph)


@quick
@given(networks(most_links=9))
def test_cuts_agree_with_networkx(network):
    cuts, whole = Cuts(network), parts(network, ())
    splitting = {
        down for size in (1, 2, 3) for down in combinations(network.link, size) if parts(network, down) > whole
    }
    assert {down for size in (1, 2, 3) for down in combinations(network.link, size) if cuts.splits(down)} == splitting
    assert set(cuts.bridges) == {down[0] for down in splitting if len(down) == 1}
    assert cuts.two_link_cuts == sum(len(down) == 2 and not set(down) & set(cuts.bridges) for down in splitting)
