"""Random networks, as untidy as real ones: bridges, parallel links and several components."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from backhoe_wdm.model.network import Link, Network, Node

quick = settings(
    max_examples=25, deadline=None, derandomize=True, database=None, suppress_health_check=list(HealthCheck)
)


@st.composite
def networks(draw, most_nodes=7, most_links=12):
    nodes = [f"n{number}" for number in range(draw(st.integers(3, most_nodes)))]
    ends = st.lists(st.sampled_from(nodes), min_size=2, max_size=2, unique=True)
    pairs = draw(st.lists(ends, min_size=len(nodes), max_size=most_links))
    links = (Link(f"l{n}", a, b, km=draw(st.integers(1, 900))) for n, (a, b) in enumerate(pairs))
    return Network("random", tuple(map(Node, nodes)), tuple(links))
