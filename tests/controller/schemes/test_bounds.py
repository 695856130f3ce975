"""A bound is never false: not for the plan that has it, and not for any other plan that does as much."""

import random
from dataclasses import replace
from itertools import combinations

import pytest

from backhoe.lab.design import Design
from backhoe_controller.capacity import clock
from backhoe_controller.capacity.light.placing import SHORT_OF_PAIRS
from backhoe_wdm.model.network import Demand, Link
from tests.support import network_of

METHODS = [
    (f"method{n}", {"objective": "capacity", "routing": routing, "protect": protect})
    for n in (1, 2, 3)
    for routing in ("shortest", "joint")
    for protect in ("link", "node")
]
BOUNDED = [
    *METHODS,
    ("method3", {"objective": "capacity", "switching": "fibre"}),
    *(("p-cycle", {"routing": r, "protect": p}) for r in ("shortest", "joint") for p in ("link", "node")),
    *(("p-cycle-ilp", {"objective": o, "signalling": s}) for o in ("capacity", "max-load") for s in (False, True)),
    ("p-cycle-ilp", {"variant": "paper"}),
    *(("ldccl", options) for options in ({}, {"max_hops": 4}, {"variant": "paper"})),
    *(("dedicated", options) for options in ({}, {"disjoint": "node"}, {"metric": "km"}, {"routes": 3})),
    *(("shared-path", {"routing": r, "mas": mas}) for r in ("shortest", "joint") for mas in (None, 1, 2)),
    *(("shared-path", options) for options in ({"variant": "paper"}, {"disjoint": "node"}, {"metric": "km"})),
]


def drawn(seed):
    """A small network with demands, and optical settings. It may have a spur, a duct, full links or a link too long."""
    draw = random.Random(seed)
    nodes = "ABCDEF"[: draw.randint(4, 6)]
    ring = list(zip(nodes, nodes[1:] + nodes[0], strict=True))
    chords = [pair for pair in combinations(nodes, 2) if pair not in ring and pair[::-1] not in ring]
    ends = ring + draw.sample(chords, draw.randint(1, min(4, len(chords)))) + [("A", "S")] * (draw.random() < 0.3)
    limited, longest = draw.random() < 0.5, draw.choice((500, 2000, 3500))
    links = [Link(a + b, a, b, draw.randint(100, longest), draw.randint(3, 14) if limited else None) for a, b in ends]
    for place in draw.sample(range(len(links)), draw.choice((0, 2))):
        links[place] = replace(links[place], spans=(links[place].id, "duct"))
    network, one_way = network_of(*links), draw.choice((0, 0.3))
    demands = [
        Demand(*draw.sample(list(network.node), 2), draw.choice((1, 1, 3)), draw.random() < one_way, f"d{n}")
        for n in range(draw.randint(2, 6))
    ]
    optics = {
        "optics": draw.choice(("ideal", "estimate")),
        "conversion": draw.choice(("free", "regenerator")),
        "regenerators": draw.choice((None, 0, 5)),
    }
    return replace(network, demands=tuple(demands)), optics


def minimised(plan, on):
    used = plan.working + plan.spare
    return {
        "spare": plan.spare.total(),
        "total": used.total(),
        "channels on the fullest fibre": max(used.values(), default=0),
    }.get(on)


def check_claims(plan):
    if plan.bound is None:
        assert (plan.optimal, plan.achieved, plan.gap) == (False, None, None)
        return
    assert plan.achieved == minimised(plan, plan.bound_on) or plan.scheme == "ldccl"
    assert plan.bound <= plan.achieved and (plan.bound == plan.achieved or not plan.optimal)
    assert plan.gap == pytest.approx(1 - plan.bound / plan.achieved if plan.achieved else 0)


def rules(plan):
    """What a bound is among. One bound serves all three methods."""
    keys = ("protect", "signalling", "disjoint", "mas", "variant")
    return plan.scheme.rstrip("123"), [plan.options.get(key) for key in keys]


def does_as_much(other, plan):
    """Whether it carries the same connections, on the same routes unless those are free, and protects them all."""
    carried = [{(c.id, plan.bound_on == "total" or c.route) for c in each.connections} for each in (other, plan)]
    return carried[0] == carried[1] and not other.unprotected and not other.notes


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(clock, "USUAL_SECONDS", 0.1)


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (*range(1, 21), 44, 55, 168))]
)
def test_no_plan_beats_a_bound(seed):
    network, optics = drawn(seed)
    plans = [Design(network, scheme, options, seed=seed, **optics).plan(lambda _: None) for scheme, options in BOUNDED]
    for plan in plans:
        check_claims(plan)
        for other in plans:
            if plan.bound and plan.scheme != "ldccl" and rules(other) == rules(plan) and does_as_much(other, plan):
                assert plan.bound <= minimised(other, plan.bound_on), (plan.scheme, plan.options, other.options)


@pytest.mark.parametrize("routing", ["shortest", "joint"])
def test_a_plan_that_gives_up_pairs_of_cuts_for_want_of_regenerators_has_the_bound_for_single_cuts(routing):
    rows = "E A 493 14, E F 458 11, E C 429 11, A D 441 8, A B 403 8, D F 387 6, D C 416 7, F B 204 12, B C 107 9"
    links = [Link(a + b, a, b, int(km), int(channels)) for a, b, km, channels in map(str.split, rows.split(", "))]
    links = [replace(link, spans=(link.id, "duct")) if link.id in ("AB", "DC") else link for link in links]
    asked = [("F", "D"), ("C", "F"), ("D", "C"), ("A", "D", 3), ("C", "E"), ("C", "E"), ("A", "E", 2, True)]
    network = replace(network_of(*links), demands=tuple(replace(Demand(*d), id=f"d{n}") for n, d in enumerate(asked)))
    options = {"objective": "capacity", "protect": "node", "routing": routing}
    plan = Design(network, "method1", options, optics="estimate", conversion="regenerator", regenerators=5).plan()
    assert SHORT_OF_PAIRS in plan.notes and plan.bound > 0
    check_claims(plan)


def test_a_plan_whose_backups_cannot_all_be_lit_is_not_optimal():
    network = network_of(Link("AB", "A", "B", 2200), Link("BC", "B", "C", 2200), Link("CA", "C", "A", 2200))
    plan = Design(replace(network, demands=(Demand("A", "B"),)), "p-cycle", regenerators=0).plan()
    assert plan.unprotected and (plan.optimal, plan.bound, plan.gap) == (False, None, None)
