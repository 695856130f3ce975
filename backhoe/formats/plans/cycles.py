"""The cycles in a plan file."""

from backhoe.formats.routes import end_of, links_through
from backhoe.formats.syntax.limits import MAX_ITEMS
from backhoe.formats.syntax.record import not_found, quoted
from backhoe_controller.plan.document.entries import CycleEntry
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Network, Route


def complete_cycles(entries: tuple[CycleEntry, ...], network: Network) -> None:
    """Give each entry its `start` and its `links`. Raises `BadInput` for one that is no cycle, or for too many."""
    hops = 0
    for entry in entries:
        entry.start, entry.links = _trail(entry, network)
        if (hops := hops + entry.copies * len(entry.links)) > MAX_ITEMS:
            raise entry.at("copies").bad(f"the cycles take more channels than the limit of {MAX_ITEMS:,}")


def _trail(entry: CycleEntry, network: Network) -> tuple[str, Route]:
    nodes, links, place = entry.nodes, entry.links, entry.at("nodes" if entry.nodes else "links")
    if len(nodes or links) < 2 or (nodes and links):
        raise place.bad('a cycle needs either "links" or "nodes", with at least two')
    if nodes:
        links = links_through(network, nodes if nodes[0] == nodes[-1] else (*nodes, nodes[0]), place)
        starts = [network.names[nodes[0]]]
    elif first := network.link.get(links[0]):
        # `start` only says which way round the cycle goes where its links leave that open.
        second, starts = network.link.get(links[1], first), [first.a, first.b]
        starts.sort(key=lambda node: (first.other(node) not in (second.a, second.b), node != entry.start))
    else:
        raise not_found("link", links[0], network.link, place)
    errors = []
    for start in starts:
        try:
            if (end := end_of(network, start, links, place)) != start:
                raise place.bad(f"the cycle does not close: it starts at {quoted(start)} and ends at {quoted(end)}")
            if len(set(network.fibres_along(start, links))) < len(links):
                raise place.bad("the cycle takes a link twice in the same direction")
            return start, links
        except BadInput as error:
            errors.append(error)
    raise errors[0]
