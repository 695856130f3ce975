"""Walks: routes that name their nodes, so that a node can splice and prune them without a map."""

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
        """For each visit that the light still leaves from once loops are cut out, the visit at which it came in.

        A walk and its reverse keep the same links, so the two directions of a connection never meet on one fibre.
        """
        last = len(self.links)
        if self.nodes[0] > self.nodes[last]:
            return {last - came: last - leaves for leaves, came in self.reverse().without_loops().items()}
        final_visit = {node: visit for visit, node in enumerate(self.nodes)}
        kept, came = {}, 0
        while came <= last:
            leaves = final_visit[self.nodes[came]]
            kept[leaves] = came
            came = leaves + 1
        return kept
