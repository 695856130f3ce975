"""Walks: routes that name their nodes, so that a node can splice and prune them without a map."""

from collections.abc import Sequence
from typing import NamedTuple


class Walk(NamedTuple):
    """Hop `i` leaves `nodes[i]` on `links[i]`. A spliced walk may visit a node twice."""

    nodes: tuple[str, ...]
    links: tuple[str, ...]

    def reverse(self) -> "Walk":
        """The same walk, the other way."""
        return Walk(self.nodes[::-1], self.links[::-1])

    def splice(self, hop: int, bypass: "Walk") -> "Walk":
        """This walk with one hop replaced by a walk between the same two nodes."""
        return Walk(
            self.nodes[:hop] + bypass.nodes + self.nodes[hop + 2 :],
            self.links[:hop] + bypass.links + self.links[hop + 1 :],
        )

    def without_loops(self) -> dict[int, int]:
        """For each visit that the light still leaves from once loops are cut out, the visit at which it came in."""
        kept = visits_kept(self.nodes)
        return dict(zip(kept, [0, *(visit + 1 for visit in kept)], strict=False))


def visits_kept(nodes: Sequence[str]) -> list[int]:
    """The visits of a walk that the light still leaves from once loops are cut out, in order. The last is its end.

    A walk and its reverse keep the same links, so the two directions of a connection never meet on one fibre.
    """
    last, kept = len(nodes) - 1, []
    if nodes[0] <= nodes[last]:  # from each node, go on from its final visit
        final, came = {node: visit for visit, node in enumerate(nodes)}, 0
        while came <= last:
            kept.append(final[nodes[came]])
            came = kept[-1] + 1
        return kept
    while last >= 0:  # the mirror image: come to each node by its first visit
        kept.append(last)
        last = nodes.index(nodes[last]) - 1
    return kept[::-1]
