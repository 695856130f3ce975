"""Which way round is in use, and the spare that this takes, in cases that are small enough to check by hand."""

import pickle
import random
from collections import Counter
from dataclasses import replace
from itertools import permutations

import pytest

from backhoe_controller.capacity.in_use import RouteRule, cuts_of
from backhoe_controller.capacity.spare import link_pool, pool_for
from backhoe_controller.plan.model import Connection, Cover, Cycle, Plan, Segment
from backhoe_controller.plan.protection import Mode, Protection, Stretch
from backhoe_wdm.model.network import Fibre, Link
from tests.support import network_of

K5 = network_of(*(Link(a + b, a, b) for a, b in permutations("ABCDE", 2) if a < b))
RING = Cycle("r", tuple("ABCDE"), ("AB", "BC", "CD", "DE", "AE"))
OTHER_WAY = Cycle("s", tuple("AEDCB"), ("AE", "DE", "CD", "BC", "AB"))


def route(nodes):
    return tuple("".join(sorted(nodes[at : at + 2])) for at in range(len(nodes) - 1))


def fibre(ends):
    return Fibre(route(ends)[0], ends[0])


def load(text):
    """Channels by fibre, from a text such as "AC2 CB2"."""
    return {fibre(word[:2]): int(word[2:]) for word in text.split()}


def connection(nodes, *backups, id=None, **more):
    id = id or nodes
    return Connection(id, nodes[0], nodes[-1], route(nodes), True, id, tuple(map(route, backups)), **more)


def backups(*ways):
    """Each way round is a backup of the link between its ends."""
    found = {}
    for nodes in ways:
        found[nodes[0] + nodes[-1]] = (*found.get(nodes[0] + nodes[-1], ()), route(nodes))
    return found


def taken(plan, *steps):
    """The nodes along each way round, with a mark if it does not arrive. A step cuts links, or fibres such as "B>A"."""
    dark = {}
    for place, step in enumerate(steps):
        for word in step.split():
            dark |= dict.fromkeys([fibre(word[::2])] if ">" in word else K5.link[word].fibres, place)
    return ["".join(use.walk.nodes) + "!" * (not use.arrives) for use in RouteRule(plan).after(dark)]


def on_cycles(signalling=False, **riders):
    """A plan in which each keyword is a link's lightpath, with the segments that cover it."""
    covers = tuple(Cover(id, route(id)[0], id[0], tuple(Segment(*s) for s in each)) for id, each in riders.items())
    return Plan(K5, tuple(map(connection, riders)), cycles=(RING, OTHER_WAY), covers=covers, signalling=signalling)


def test_a_link_that_is_cut_twice_keeps_its_first_place():
    assert cuts_of(K5, ["AB"], ["AB", "CD"]) == load("AB0 BA0 CD1 DC1")


@pytest.mark.parametrize(
    ("steps", "way"), [(["B>C", "AB", "C>B"], "ADB"), (["C>B", "AB", "B>C"], "ADB"), (["AB", "C>B", "B>C"], "ACEB")]
)
def test_a_link_is_closed_to_detours_from_the_first_cut_of_either_fibre(steps, way):
    assert taken(Plan(K5, (connection("AB"),), backups("ACB", "ADB", "BEC"), splice=True, signalling=True), *steps) == [
        way
    ]


def test_with_every_route_cut_a_splicing_head_end_still_tries_the_first():
    plan = Plan(K5, (connection("AB"),), backups("ACB", "ADB", "BEC"), splice=True, signalling=True)
    assert taken(plan, "BC BD", "AB") == ["ACEB"]
    assert taken(replace(plan, splice=False), "BC BD", "AB") == ["A!"]


def test_a_detour_that_does_not_splice_stops_though_the_cut_link_has_a_backup():
    (use,) = RouteRule(Plan(K5, (connection("AB"),), backups("ACB", "BEC"))).after(cuts_of(K5, ["AB"], ["BC"]))
    assert (use.fibres, use.arrives, use.blocked) == ((fibre("AC"),), False, ("BC",))


def test_a_pruned_detour_that_does_not_arrive_holds_channels_only_up_to_the_cut():
    plan = Plan(K5, (connection("AB"),), backups("ACB", "BEDAC"), splice=True)
    assert taken(plan, "AB", "BC") == ["ADEB"]
    assert taken(plan, "AB", "BC", "DE") == ["AD!"]


def test_only_the_first_link_of_a_stretch_is_never_spliced():
    round_b = Protection(None, Stretch("A", route("ABC")), (route("ADBC"),), Mode(splice=True))
    plan = Plan(K5, (connection("ABC"),), backups("BEC", "ACB", "BAD"), splice=True, protections=(round_b,))
    assert "ADBEC" in taken(plan, "AB", "BC")
    assert taken(plan, "AB", "BD") == ["A!"]


def test_an_end_to_end_backup_needs_notice_of_a_cut_that_its_head_end_cannot_see():
    plan = Plan(K5, (connection("ABC", "ADC"),))
    assert (taken(plan, "AB"), taken(plan, "BC")) == (["ADC"], ["A!"])
    assert taken(replace(plan, signalling=True), "BC") == ["ADC"]


def test_a_connection_with_no_working_route_is_always_on_its_backup():
    plan = Plan(K5, (replace(connection("AB", "ACB"), route=()), connection("AD", "ACD")))
    assert taken(plan) == ["ACB"]
    assert pool_for(plan) == load("AC2 CB1 CD1")


def test_a_standby_is_stopped_only_by_its_own_fibres_and_names_the_cut():
    plan = Plan(K5, (connection("AB", "ACDB", dedicated=True),))
    assert taken(plan, "AB", "D>C") == ["ACDB"]
    assert [use.blocked for cut in ("AE", "CD") for use in RouteRule(plan).after(cuts_of(K5, ["AB", cut]))] == [
        (),
        ("CD",),
    ]
    assert pool_for(plan) == {}


@pytest.mark.parametrize("signalling", [False, True])
def test_a_bridge_has_its_first_segment_that_is_whole(signalling):
    plan = on_cycles(signalling, AC=[("r", 0, 2), ("s", 0, 3)])
    assert (taken(plan, "AC"), taken(plan, "AC BC"), taken(plan, "AC AB")) == (["ABC"], ["AEDC"], ["AEDC"])
    assert taken(plan, "AC BC CD") == ["A!" if signalling else "AB!"]
    (protection,) = plan.all_protections
    assert RouteRule(plan).of(protection, cuts_of(K5, ["AC"])).segment == Segment("r", 0, 2)


def test_without_notices_the_copy_that_is_not_selected_still_overwrites_its_cycle():
    riders = {"AC": [("s", 0, 3), ("r", 0, 2)], "EB": [("r", 4, 2)]}
    assert taken(on_cycles(False, **riders), "AC BE") == ["AEDC", "EA!"]
    assert taken(on_cycles(True, **riders), "AC BE") == ["AEDC", "EAB"]


def test_a_segment_is_left_to_the_link_that_it_yields_to():
    plan = on_cycles(True, AC=[("r", 0, 2, frozenset(["BD"])), ("s", 0, 3)])
    assert (taken(plan, "AC"), taken(plan, "AC BD")) == (["ABC"], ["AEDC"])


def test_bridges_on_different_parts_of_a_cycle_both_arrive():
    assert taken(on_cycles(AC=[("r", 0, 2)], CE=[("r", 2, 2)]), "AC", "CE") == ["ABC", "CDE"]


@pytest.mark.parametrize("steps", [("BD", "CE"), ("CE", "BD")])
def test_a_bridge_further_on_overwrites_the_light_whichever_cut_is_older(steps):
    assert taken(on_cycles(BD=[("r", 1, 2)], CE=[("r", 2, 2)]), *steps) == ["BC!", "CDE"]


def test_a_node_that_has_lost_light_bridges_though_its_own_fibre_is_lit():
    assert taken(on_cycles(AC=[("r", 0, 2)], BD=[("r", 1, 2)]), "A>C", "D>B") == ["AB!"]


@pytest.mark.parametrize(("working", "pool"), [("AB3 BA1", "AC3 CB3 BC1 CA1"), ("BA2", "BC2 CA2"), ("", "")])
def test_only_a_fibre_that_carries_something_needs_spare(working, pool):
    assert link_pool(K5, load(working), backups("ACB"), splice=False) == load(pool)


def test_a_link_pool_is_pruned_unless_told_otherwise():
    ways = backups("ACB", "BDAC")
    assert link_pool(K5, load("AB1"), ways, splice=True) == load("AC1 CB1 AD1 DB1")
    assert link_pool(K5, load("AB1"), ways, splice=True, prune=False) == load("AC1 CB1 CA1 AD1 DB1")


def test_a_second_route_is_sized_as_if_the_head_end_heard_of_every_cut():
    ways, both = backups("ACB", "ADB"), load("AC1 CB1 AD1 DB1")
    plan, cuts = Plan(K5, (connection("AB"),), ways), [cuts_of(K5, ["AB", "BC"])]
    assert link_pool(K5, load("AB1"), ways, splice=False) == pool_for(plan) == both
    assert pool_for(plan, cuts) == load("AC1")  # given failures are taken as the plan would meet them


def test_a_detour_that_cannot_arrive_is_not_sized_for_a_pair_of_cuts():
    assert link_pool(K5, load("AB2 DB3"), backups("ACDB", "BCAD"), splice=False) == load("AC3 CD2 DB2 DA3 CB3")


@pytest.mark.parametrize(
    ("stretch", "trigger", "channels"), [("CD", "first", 2), ("CDE", "any", 2), ("CDE", "first", 3)]
)
def test_only_a_plan_that_goes_round_a_node_is_sized_for_node_failures(stretch, trigger, channels):
    # If A dies, three detours set out for it together.
    connections = (*map(connection, ("BA", "CA", "DA")), connection(stretch))
    extra = Protection((stretch,), Stretch("C", route(stretch)), (route("CB" + stretch[-1]),), Mode(trigger=trigger))
    plan = Plan(K5, connections, backups("AEDCB", "AEDC", "AED"), splice=True, protections=(extra,))
    assert pool_for(plan)[fibre("DE")] == channels
    assert pool_for(pickle.loads(pickle.dumps(plan))) == pool_for(plan)  # as a worker process gets it


def test_link_detours_and_end_to_end_backups_do_not_share():
    plan = Plan(K5, (connection("AB"), connection("AD", "ACD"), connection("AD", "ACD", id="twin")), backups("ACB"))
    assert pool_for(plan) == load("AC3 CB1 CD2")


@pytest.mark.parametrize(("splice", "prune"), [(False, True), (True, True), (True, False)])
@pytest.mark.parametrize("seed", range(3))
def test_the_pool_is_the_worst_of_every_pair_of_cuts_in_each_order_and_at_once(seed, splice, prune):
    draw, network = (
        random.Random(seed),
        replace(K5, links=tuple(k for k in K5.links if "E" not in k.id), nodes=K5.nodes[:4]),
    )
    others = {link: sorted({*"ABCD"} - {*link}) for link in network.link}
    ways = backups(*(k[0] + "".join(draw.sample(others[k], draw.randint(1, 2))) + k[1] for k in [*network.link] * 2))
    lightpaths = [ends for link in network.link for ends in (link, link[::-1]) for _ in range(draw.randrange(4))]
    connections = tuple(connection(ends, id=f"c{n}") for n, ends in enumerate(lightpaths))
    plan = Plan(network, connections, ways, splice=splice, prune=prune, signalling=True)
    rule, worst = RouteRule(plan), Counter()
    for one, other in permutations(network.link, 2):
        for steps in ([[one]], [[one], [other]], [[one, other]]):
            uses = [use for use in rule.after(cuts_of(network, *steps)) if use.arrives]
            worst |= Counter(fibre for use in uses for fibre in use.fibres * len(use.protection.connections))
    assert pool_for(plan) == worst


def test_a_cut_on_the_first_link_of_a_way_round_is_spliced_too():
    assert taken(Plan(K5, (connection("AB"),), backups("ACB", "ADC"), splice=True), "AB", "AC") == ["ADCB"]


@pytest.mark.parametrize(("trigger", "channels"), [("first", 2), ("any", 1)])
def test_a_detour_that_any_link_triggers_is_sized_for_one_span_and_the_others_for_two_links(trigger, channels):
    ways = (
        Protection((a + b,), Stretch(a, (a + b,)), (route(a + "E" + b),), Mode(trigger=trigger))
        for a, b in ("AB", "AC")
    )
    plan = Plan(K5, (connection("AB"), connection("AC")), protections=tuple(ways))
    assert pool_for(pickle.loads(pickle.dumps(plan))) == load(f"AE{channels} EB1 EC1")
