"""Where a network cannot be protected, whatever the scheme."""

from dataclasses import dataclass

from backhoe_wdm.model.connectivity import Cuts, components
from backhoe_wdm.model.network import Network

_SURE_UP_TO = 64  # links; `Cuts.splits` holds 128 bits, so it is not to be trusted on a set of about that size
_BESIDE, _BESIDE_KM = 0.01, (0.01, 0.1)  # lines run together within this share of the shorter, from 10 to 100 m
_SHORTEST = 5  # of a stretch, in those widths


@dataclass(frozen=True)
class SharedSpan:
    """A span that several links ride on."""

    id: str
    links: tuple[str, ...]
    splits: bool  # it holds only bridges, or its cut separates nodes that no bridge on it would


@dataclass(frozen=True)
class SharedStretch:
    """Two links that have no span in common, but are drawn along each other for `km`. They pass (`lon`, `lat`)."""

    links: tuple[str, str]
    km: float
    lon: float
    lat: float


@dataclass(frozen=True)
class WeakPoints:
    """The links, pairs of links, nodes and spans whose loss splits a network, which is in so many `parts` already."""

    parts: int
    bridges: tuple[str, ...]
    two_link_cuts: tuple[tuple[str, ...], ...]  # groups in which any two links are a cut
    cut_nodes: tuple[str, ...]
    shared_spans: tuple[SharedSpan, ...]  # those that split the network first
    shared_stretches: tuple[SharedStretch, ...]  # the longest first


def weak_points(network: Network) -> WeakPoints:
    """Return the network's weak points."""
    import networkx as nx

    cuts = Cuts(network)
    bridges, parts = set(cuts.bridges), _count_parts(network)

    def splits(links: tuple[str, ...]) -> bool:
        others = {link for link in links if link not in bridges}
        if not others:
            return True
        return cuts.splits(others) if len(others) <= _SURE_UP_TO else _count_parts(network, frozenset(others)) > parts

    shared = [SharedSpan(span, links, splits(links)) for span, links in network.shared_spans.items()]
    graph = nx.Graph()
    graph.add_edges_from((link.a, link.b) for link in network.links)
    cut_nodes = set(nx.articulation_points(graph))
    return WeakPoints(
        parts,
        cuts.bridges,
        cuts.series,
        tuple(node for node in network.node if node in cut_nodes),
        tuple(sorted(shared, key=lambda span: not span.splits)),
        shared_stretches(network),
    )


def shared_stretches(network: Network) -> tuple[SharedStretch, ...]:
    """Return the pairs of links whose drawn routes run together, and so are likely to share a duct.

    Beside a link that is drawn, one that is not counts as straight. Links that only meet or cross are not listed.
    """
    if not any(link.course for link in network.links):
        return ()
    import numpy as np
    import shapely

    from backhoe_wdm.model.sheet import Sheet

    at = {node.id: (node.lon, node.lat) for node in network.nodes if node.lon is not None and node.lat is not None}
    links = [link for link in network.links if link.course or (link.a in at and link.b in at)]
    sheet = Sheet([link.course or (at[link.a], at[link.b]) for link in links])
    widths = np.clip(np.array(sheet.lengths) * _BESIDE, *_BESIDE_KM)
    scales = sheet.scale(shapely.centroid(sheet.lines))
    narrow, wide = (shapely.buffer(sheet.lines, times * widths * scales, quad_segs=4) for times in (1, 2))
    found = []
    for one, other in shapely.STRtree(sheet.lines).query(narrow, "intersects").T.tolist():
        a, b = links[one], links[other]
        shorter = (sheet.lengths[one], one) < (sheet.lengths[other], other)
        if not shorter or not (a.course or b.course) or set(a.spans) & set(b.spans):
            continue
        least = _SHORTEST * widths[one] * scales[one]
        if (near := sheet.lines[other].intersection(narrow[one])).length < least:
            continue
        # Where lines meet or cross, at any angle, a band of twice the width holds twice as much of the other line.
        # Where they run together, it holds the same. So this difference leaves only the latter.
        runs = shapely.get_parts(shapely.line_merge(sheet.lines[other].intersection(wide[one])))
        together = 2 * shapely.length(shapely.intersection(runs, narrow[one])) - shapely.length(runs)
        if (length := together[together >= least].sum()) > 0:
            middle = max(shapely.get_parts(near), key=lambda part: part.length).interpolate(0.5, normalized=True)
            km, (lon, lat) = float(length / sheet.scale(middle)[0]), sheet.ground(middle)
            ids = (a.id, b.id) if one < other else (b.id, a.id)
            found.append(SharedStretch(ids, round(km, 2), round(lon, 4), round(lat, 4)))
    return tuple(sorted(found, key=lambda stretch: (-stretch.km, stretch.links)))


def _count_parts(network: Network, down: frozenset[str] = frozenset()) -> int:
    return len(set(components(network, down).values()))
