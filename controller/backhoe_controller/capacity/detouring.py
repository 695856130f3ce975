"""Where a detour goes while some links are cut: which route its head end takes, and how that is spliced.

Searches ask this many thousands of times a second, so fibres are numbers, and a set of links is a bit mask.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from backhoe_wdm.model.fibre_graph import FibreGraph, Path
from backhoe_wdm.model.walk import visits_kept


class Way(NamedTuple):
    """A route as fibre numbers, with bit `n` of `links` set if it takes link `n`."""

    path: Path
    links: int

    @classmethod
    def along(cls, path: Path) -> "Way":
        """Return the way that takes these fibres."""
        return cls(path, sum({1 << (fibre >> 1) for fibre in path}))

    def reverse(self) -> "Way":
        """Return the same links, travelled from the other end."""
        return Way(tuple([fibre ^ 1 for fibre in reversed(self.path)]), self.links)


def choose(ways: Sequence[Way], known: int, *, splice: bool) -> Way | None:
    """Return the first way that keeps off the links that the head end knows to be cut.

    If there is none, a head end whose detours are spliced still tries the first: the cut is mended where it is met.
    """
    for way in ways:
        if not way.links & known:
            return way
    return ways[0] if splice and ways else None


def follow(
    graph: FibreGraph, path: Path, own: int, down: int, bypass: Callable[[int], Way | None], *, prune: bool
) -> tuple[Path, bool, Path]:
    """Return the fibres that a detour holds, whether it arrives, and the cut fibres that it meets.

    It goes along `path`, and round each link that is `down` by the `bypass` of its fibre, if there is one. `own` is the
    mask of the link that it was called for. With `prune` it holds nothing on the loops that splicing makes.
    """
    hop, passed = 0, own
    blocked: Path = ()
    while hop < len(path):
        fibre = path[hop]
        if not down >> (fibre >> 1) & 1:
            hop += 1
            continue
        blocked += (fibre,)
        # A link is gone round only once, or two links on each other's backup would chase each other for ever.
        if passed >> (fibre >> 1) & 1 or not (way := bypass(fibre)):
            break
        passed |= 1 << (fibre >> 1)
        path = path[:hop] + way.path + path[hop + 1 :]
    arrives = hop == len(path)
    if prune and blocked:
        nodes = [graph.far_end[path[0] ^ 1], *[graph.far_end[fibre] for fibre in path]]
        if len(set(nodes)) < len(nodes):
            return tuple([path[visit] for visit in visits_kept(nodes) if visit < hop]), arrives, blocked
    return path[:hop], arrives, blocked
