"""The worked examples of the two path-protection papers, run through the code that makes every plan.

The span network is from the paper's tables. The others are rebuilt from what the text says of their figures.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from backhoe.studies.express import pipe_cost
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.plan.online import Situation
from backhoe_controller.planners.paths import recovery
from backhoe_controller.planners.paths.graph import Graph
from backhoe_controller.planners.paths.ledger import ChannelLedger
from backhoe_controller.planners.paths.options import Variant
from backhoe_controller.planners.paths.pairs import Request
from backhoe_controller.planners.paths.provisioner import PathProvisioner
from backhoe_controller.schemes import shared_path
from backhoe_wdm.model.network import Demand, Fibre, Link, Network, Node, Route


@dataclass(frozen=True, slots=True)
class Example:
    """One statement of a worked example: where the paper makes it, and what it and Backhoe say."""

    where: str
    what: str
    printed: str
    measured: str

    @property
    def agrees(self) -> bool:
        """Whether it comes out as printed."""
        return self.printed == self.measured


def sketch(links: str) -> Network:
    """Return a network of one-letter nodes. `AB:012` is link AB, from A to B, on spans 0, 1 and 2."""
    parts = [word.partition(":") for word in links.split()]
    built = tuple(Link(name, name[0], name[1], spans=tuple(spans)) for name, _, spans in parts)
    return Network("example", tuple(map(Node, dict.fromkeys(end for x in built for end in (x.a, x.b)))), built)


def span_network() -> Network:
    """Return the example network of Li et al., Tables 1 and 2."""
    return sketch("AB:012 AC:0 CB:12 CF:135 CD:7 AD:8 DF:6 FE:54 EB:432")


def _route(network: Network, nodes: str) -> Route:
    return tuple(a + b if a + b in network.link else b + a for a, b in pairwise(nodes))


def _spelt(network: Network, source: str, route: Route) -> str:
    return "-".join(network.nodes_along(source, route))


def _planned(network: Network, *pairs: tuple[str, str]) -> Plan:
    """Connections A, B, ... on the given working routes and backups, with no spare yet."""
    connections = (
        Connection(name, path[0], path[-1], _route(network, path), demand=name, backups=(_route(network, backup),))
        for name, (path, backup) in zip("ABC", pairs, strict=False)
    )
    return Plan(network, tuple(connections))


def _holding(plan: Plan, variant: Variant) -> PathProvisioner:
    provisioner = shared_path.online(plan.network, variant=variant)
    provisioner.adopt(plan)
    provisioner.book.ledger.top_up()
    return provisioner


def fiber_span_examples(variant: Variant = "backhoe") -> list[Example]:
    """Run the examples of Li, Doverspike and Kalmanek, "Fiber Span Failure Protection in Mesh Optical Networks"."""
    costs = [pipe_cost(*row) for row in ((2081, 614018), (2290, 615900), (3124, 495957))]
    return [
        *_spans(variant),
        *_sharing(variant),
        *_traps(variant),
        Example("Table 3", "cost from pipes and miles", "1238318 1302900 1433157", " ".join(f"{c:.0f}" for c in costs)),
    ]


def _spans(variant: Variant) -> Iterator[Example]:
    network = span_network()
    yield Example("2.2", "links that fail with span b-E", "2", str(len(network.spans["4"])))
    plan = shared_path.plan(network, [Demand("A", "C", id="c")], variant=variant)
    backup = _spelt(network, "A", plan.first_backups()["c"])
    yield Example("2.2", "A-B-C may back up A-C", "no", "yes" if backup == "A-B-C" else "no")


def _sharing(variant: Variant) -> Iterator[Example]:
    # Any two of the three working routes share a link, but no link carries all three.
    pairs = ("AXB", "AHJB"), ("BXC", "BHJC"), ("AXC", "AHJC")
    star = _holding(_planned(sketch("XA XB XC AH BH CJ BJ HJ"), *pairs), variant)
    yield Example("Fig. 1", "spare on H-J for three connections", "2", str(star.plan().pool[Fibre("HJ", "H")]))

    network = sketch("AB AC CD DE EB FG GH HI FA BI FC EI")
    provisioner = _holding(_planned(network, ("AB", "ACDEB")), variant)
    before = provisioner.usage()[1]
    provisioner.admit(Demand("F", "I", id="2", route=_route(network, "FGHI")))
    backup = provisioner.plan().first_backups()["2"]
    yield Example("Fig. 5", "backup of demand 2", "F-C-D-E-I", _spelt(network, "F", backup))
    yield Example("Fig. 5", "spare units that it adds", "2", str((provisioner.usage()[1] - before) // 2))


def _traps(variant: Variant) -> Iterator[Example]:
    trap = sketch("S1 12 2D S3 34 42 15 56 6D")
    stuck = shared_path.plan(trap, [Demand("S", "D", id="c", route=_route(trap, "S12D"))], variant=variant)
    yield Example("Fig. 6", "S-1-2-D has a backup", "no", "no" if stuck.rejected else "yes")
    freed = shared_path.plan(trap, [Demand("S", "D", id="c")], variant=variant)
    yield Example("Fig. 6", "a disjoint pair is found", "yes", "no" if freed.rejected else "yes")

    network = sketch("12 23 34 45 56 14 36")
    graph = Graph(network)
    paths = Request(ChannelLedger(graph), Demand("1", "6")).by_bypass(graph.path("1", _route(network, "123456")))
    found = " ".join(sorted(_spelt(network, "1", graph.route(path)) for path in paths))
    yield Example("Fig. 7", "the two paths of Bypass", "1-2-3-6 1-4-5-6", found)


def reprovisioning_examples(variant: Variant = "backhoe") -> list[Example]:
    """Run Fig. 2 of Zhang, Zhu and Mukherjee. A and B work on e2, C on e7, and all three backups cross e5."""
    network = sketch("PQ PX XY YQ RS RX YS")
    e2, e5, e7 = "PQ", "XY", "RS"
    plan = _holding(_planned(network, ("PQ", "PXYQ"), ("PQ", "PXYQ"), ("RS", "RXYS")), variant).plan()
    examples = [Example("Fig. 2", "channels reserved on e5", "2", str(plan.pool[Fibre(e5, "X")]))]
    for case, cut, printed in (("I", e2, ("1", "0", "C")), ("II", e7, ("2", "1", "A B"))):
        provisioner = _holding(plan, variant)
        book = provisioner.book
        switched = {c.demand: plan.first_backups()[c.id] for c in plan.connections if cut in c.route}
        recovery.follow(book, Situation(frozenset([cut]), switched), revertive=False)
        (account,) = book.ledger.along(Demand("X", "Y"), book.graph.path("X", (e5,)))
        vulnerable = " ".join(service.demand.id for service in book.vulnerable())
        measured = (str(book.ledger.wanted(account)), str(account.held), vulnerable)
        whats = ("channels wanted on e5", "channels left on e5", "vulnerable connections")
        examples += [Example(f"Fig. 2, case {case}", *row) for row in zip(whats, printed, measured, strict=True)]
    return examples
