"""Downtime from cable cuts, against closed forms and against cutting every set of cables in every order."""

import math
import random
from collections import Counter
from dataclasses import replace
from itertools import combinations
from statistics import fmean

import pytest

import backhoe
from backhoe.formats import load_demands
from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.availability import survey
from backhoe.studies.availability.few_states import FewStates
from backhoe.studies.availability.floor import downtime_floor
from backhoe.studies.availability.hazard import Hazard, ManyDown, cables
from backhoe.studies.availability.intervals import least, most
from backhoe.studies.availability.new_link import best_new_link
from backhoe.studies.availability.survey import DowntimeSurvey
from backhoe_wdm.model.connectivity import components
from backhoe_wdm.model.network import Demand, Link
from backhoe_wdm.physics.equipment import find_timing
from tests.support import network_of

pytestmark = pytest.mark.filterwarnings("ignore:.*could not be lit")

YEAR = 365 * 24 * 60
INSTANT = dict.fromkeys(("detect_ms", "us_per_km", "process_ms", "switch_ms", "control_ms"), 0)


def ring(km=500):
    return network_of(*(Link(a + b, a, b, km) for a, b in ("AB", "BC", "CD", "DA")))


def down(km, rate=2.13, hours=12):
    """The share of the time for which a cable is down: repair time over the time from one cut to the next."""
    return hours / (hours + 8760 / (rate * km / 1000))


def measured(network, scheme, **settings):
    return backhoe.compare(network, [scheme], workers=1, **{"optics": "ideal"} | settings).rows[0].measured


def minutes(downtime):
    return {id: estimate.minutes for id, estimate in downtime.connections.items()}


@pytest.mark.parametrize("scheme", ["method3", "dedicated", "p-cycle"])
def test_downtime_on_a_ring_is_that_of_the_link_and_any_other_together(scheme):
    u = down(500)
    downtime = measured(ring(), scheme, **INSTANT).downtime
    assert list(minutes(downtime).values()) == pytest.approx([YEAR * u * (1 - (1 - u) ** 3)] * 4)
    assert downtime.mean == pytest.approx(YEAR * 3 * u**2 * (1 - u) ** 2)
    assert downtime.bound == pytest.approx(YEAR * (4 * u**3 * (1 - u) + u**4))
    assert downtime.exact and downtime.total_ci95 == downtime.worst.ci95 == 0


def test_an_unprotected_link_is_down_as_long_as_its_cable():
    downtime = measured(ring(), "none", cuts_per_1000km=4, repair_hours=30).downtime
    assert downtime.total == pytest.approx(YEAR * down(500, 4, 30))


def test_a_recovery_of_80_seconds_counts_each_time_the_link_is_cut():
    require, u = {"availability": 0.9999995}, down(100)
    result = backhoe.compare(ring(100), "restoration", timing="roadm", require=require, workers=1)
    row = result.measured["restoration"]
    recovering = 0.213 * (1 - u) ** 4 * row.single.slowest_ms / 60_000
    assert row.downtime.worst.minutes == pytest.approx(YEAR * u * (1 - (1 - u) ** 3) + recovering)
    assert round(row.downtime.worst.minutes, 1) == 0.4 and result.recommended is None


def test_each_connection_is_charged_its_own_recovery():
    """One cut hits both. The way round takes one connection through two more nodes than the other."""
    ends = ("AB", "BC", "CD", "DE", "EF", "FA")
    network = network_of(*(Link(a + b, a, b, 100 if a == "A" else 1e-6) for a, b in ends))

    def downtime(*demands):
        return measured(replace(network, demands=demands), "shared-path", timing="roadm").downtime.connections

    near, far = Demand("A", "B", id="near", route=("AB",)), Demand("A", "D", id="far", route=("AB", "BC", "CD"))
    both = downtime(near, far)
    assert both["far"].minutes == pytest.approx(downtime(far)["far"].minutes, rel=0.01)
    assert both["near"].minutes > 1.3 * both["far"].minutes


def ducted(*spans, **given):
    links = Link("ab", "A", "B", 1000, spans=("entry", *spans)), Link("ac", "A", "C", 10, spans=("entry",))
    return replace(network_of(*links, Link("bc", "B", "C", 1000)), span_km=given)


@pytest.mark.parametrize(
    ("network", "lengths"),
    [
        (ducted(), {"link:ab": 990, "link:bc": 1000, "span:entry": 10}),
        (ducted("own"), {"link:ab": 990, "link:bc": 1000, "span:entry": 10}),
        (ducted("own", own=996), {"link:ab": 996, "link:ac": 6, "link:bc": 1000, "span:entry": 4}),
        (ducted(entry=2), {"link:ab": 998, "link:ac": 8, "link:bc": 1000, "span:entry": 2}),
    ],
)
def test_a_link_is_exposed_for_its_length_with_or_without_a_duct(network, lengths):
    assert {str(cable): km for cable, km in cables(network).items()} == lengths
    found = minutes(measured(network, "none").downtime)
    assert list(found.values()) == pytest.approx([1529, 15.3, 1529], rel=0.003)


def test_a_shared_span_takes_a_route_and_its_backup_at_one_cut():
    links = Link("ab", "A", "B", 200, spans=("duct", "s1")), Link("ac", "A", "C", 200, spans=("duct", "s2"))
    downtime = measured(network_of(*links, Link("bc", "B", "C", 100)), "method3").downtime
    assert minutes(downtime)["c1"] == pytest.approx(YEAR * down(100), rel=0.01)
    assert downtime.worst_cuts[0].targets == ("span:duct",)


def test_the_longest_cables_hurt_most():
    network = network_of(*(Link(a + b, a, b, km) for a, b, km in (("A", "B", 10), ("B", "C", 900), ("C", "A", 500))))
    worst = measured(network, "method3").downtime.worst_cuts
    assert [set(harm.targets) for harm in worst] == [{"B:C", "C:A"}, {"A:B", "B:C"}, {"A:B", "C:A"}]
    assert worst[0].lost == 2


def test_a_sample_is_scaled_up_and_said_to_be_one():
    whole, part = (backhoe.compare(ring(), "method3", sample=sample, workers=1) for sample in (None, 5))
    assert (part.pairs_tried, part.pairs, part.to_json()["sample"]) == (5, 12, 5)
    assert part.rows[0].measured.downtime.mean == pytest.approx(whole.rows[0].measured.downtime.mean)


def lumpy(*more):
    """A full mesh of four, with a fifth node on two links. No two links are as long."""
    ends = [*combinations("ABCD", 2), "AE", "EB", *more]
    return network_of(*(Link(a + b, a, b, 100 + 70 * at) for at, (a, b) in enumerate(ends)))


def in_a_duct(network):
    shared = [replace(link, spans=("duct", link.id)) if link.id in ("AC", "AD") else link for link in network.links]
    return replace(network, links=tuple(shared))


@pytest.mark.parametrize("scheme", [pytest.param("restoration", marks=pytest.mark.slow), "none"])
@pytest.mark.parametrize("network", [lumpy(), lumpy("DF", "FG"), in_a_duct(lumpy("DF"))], ids=["", "bridges", "duct"])
def test_a_sample_of_one_pair_still_counts_every_cut_that_leaves_no_route(network, scheme):
    whole, part = (measured(network, scheme, demands="mesh", sample=n, states=2, **INSTANT).downtime for n in (None, 1))
    assert minutes(part) == pytest.approx(minutes(whole), abs=1e-9) and whole.mean > 0
    assert whole.mean_ci95 == 0 < part.mean_ci95


@pytest.mark.slow
def test_the_interval_of_a_sample_holds_the_whole_and_is_not_idle():
    whole = measured("njlata", "dedicated", link_km=80, states=2).downtime.mean
    parts = [measured("njlata", "dedicated", link_km=80, sample=150, seed=n, states=2).downtime for n in range(20)]
    assert sum(abs(part.mean - whole) <= part.mean_ci95 for part in parts) >= 18
    assert fmean(part.mean for part in parts) == pytest.approx(whole, rel=0.1)
    assert max(part.mean_ci95 for part in parts) < 0.6 * whole


def test_a_connection_that_a_sample_never_lost_has_an_interval_that_says_so():
    row = backhoe.compare("cost239", "dedicated", sample=10, workers=1).to_json()["rows"][0]
    unseen = [one for one in row["connection_downtime"] if one["minutes"] < 0.01]
    assert unseen and all(one["high_minutes"] > 1 and one["ci95"] > 1 for one in unseen)
    assert row["downtime"]["exact"] is False


@pytest.mark.parametrize("sample", [3, 12, 30])
def test_an_interval_allows_for_the_pairs_that_are_down_longest(sample):
    found = DowntimeSurvey(lumpy(), Hazard(), sample, states=2)
    scale = found.pair_scale
    longest = sorted(map(found.minutes, combinations(found.odds, 2)), reverse=True)[: math.ceil(3.67 * scale / 2)]
    assert found.heavy_pair_minutes == pytest.approx(fmean(longest) / 2 * max(1, math.sqrt(scale * (scale - 1))))


def test_the_limits_of_a_count_are_those_of_the_poisson_tables():
    limits = [limit for seen in (0, 5, 20) for limit in (least(seen, seen), most(seen, seen, 1))]
    assert limits == pytest.approx([0, 3.689, 1.623, 11.668, 12.217, 30.888], rel=0.01)


def test_states_are_drawn_as_often_as_they_occur():
    odds = [0.001, 0.5, 0.0, 3.0, 0.2, 0.05]
    chances = {
        state: math.prod(odds[at] for at in state) / math.prod(1 + one for one in odds)
        for size in range(3, 7)
        for state in combinations(range(6), size)
    }
    many, chance = ManyDown(odds), random.Random(1)
    drawn = Counter(tuple(sorted(many.draw(chance))) for _ in range(5000))
    assert many.probability == pytest.approx(sum(chances.values())) and drawn.keys() <= chances.keys()
    for state, share in chances.items():
        expected = 5000 * share / many.probability
        assert abs(drawn[state] - expected) <= 4 * math.sqrt(expected) + bool(share)


def brute_force(network, scheme, km, rate, timing=None, **options):
    """Each connection's downtime, from every order of cutting every set of the cables in `km`.

    A loss counts for the time in that state. A recovery counts each time that its cable is cut in the state before.
    """
    lab = VirtualLab(Design(network, scheme, options, optics="ideal").plan(), find_timing(timing))
    shares, found = {cable: down(length, rate) for cable, length in km.items()}, Counter()

    def chance(cut):
        each = (share if cable in cut else 1 - share for cable, share in shares.items())
        return math.prod(each) / math.factorial(len(cut))

    def go_on(cut):
        for cable in [cable for cable in shares if cable not in cut]:
            with lab.trial():
                outcome, cuts_a_year = lab.cut(cable), chance(cut) * rate * km[cable] / 1000
                for outage in outcome.outages:
                    if outage.connection not in outcome.lost_connections:
                        found[outage.connection] += cuts_a_year * (outage.to_ms - max(0, outage.from_ms)) / 60_000
                for id in outcome.lost_connections:
                    found[id] += YEAR * chance([*cut, cable])
                go_on([*cut, cable])

    go_on([])
    return found


def own_cables(network):
    return {f"link:{link.id}": link.km for link in network.links}


MESH = network_of(*(Link(a + b, a, b, 300 + 150 * at) for at, (a, b) in enumerate(combinations("ABCD", 2))))
KITE = replace(MESH, links=MESH.links[:5])
SEVEN = network_of(*MESH.links[1:], Link("AE", "A", "E", 40), Link("EB", "E", "B", 2500))


@pytest.mark.parametrize("scheme", ["dedicated", "method3", "p-cycle", "shared-path", "restoration"])
@pytest.mark.parametrize("network", [KITE, pytest.param(MESH, marks=pytest.mark.slow)], ids=["32", "64"])
def test_few_states_give_each_connection_what_brute_force_does(network, scheme):
    exact = brute_force(network, scheme, own_cables(network), 400, "roadm")
    downtime = measured(network, scheme, cuts_per_1000km=400, timing="roadm").downtime
    assert minutes(downtime) == pytest.approx(exact, rel=1e-9) and downtime.exact
    assert downtime.worst.minutes == pytest.approx(exact[downtime.worst_connection]) == max(exact.values())


def test_cables_in_a_duct_give_what_brute_force_does():
    shared = [replace(link, spans=("duct",)) if link.id in ("AB", "AC") else link for link in KITE.links]
    network, km = replace(KITE, links=tuple(shared)), own_cables(KITE) | {"link:AC": 150, "span:duct": 300}
    del km["link:AB"]
    exact = brute_force(network, "method3", km, 100)
    assert minutes(measured(network, "method3", cuts_per_1000km=100).downtime) == pytest.approx(exact, rel=1e-9)


@pytest.mark.slow
def test_the_256_states_of_a_wheel_are_all_tried():
    """Restoration finds any route that is left, so connectivity alone gives the figure."""
    wheel = network_of(*(Link(a + b, a, b, 5000) for a, b in ("01", "02", "03", "04", "12", "14", "23", "34")))
    u, exact = down(5000, 20), Counter()
    for cut in (cut for size in range(9) for cut in combinations(wheel.link, size)):
        part = components(wheel, cut)
        for at, link in enumerate(wheel.links, 1):
            exact[f"c{at}"] += YEAR * u ** len(cut) * (1 - u) ** (8 - len(cut)) * (part[link.a] != part[link.b])
    assert minutes(measured(wheel, "restoration", cuts_per_1000km=20, **INSTANT).downtime) == pytest.approx(exact)
    downtime = measured(wheel, "restoration", cuts_per_1000km=20).downtime
    assert (round(downtime.total), downtime.total_ci95, downtime.states_tried) == (1641, 0, 256 - 1 - 8 - 28)


@pytest.mark.parametrize("count", [3, 6, 8, 10])
def test_every_state_of_ten_cables_or_fewer_is_listed_with_each_cable_last(count):
    few = FewStates.of([0.5] * count, survey.FEW_CASES)
    listed = few.listed()
    states = [state for size in range(3, count + 1) for state in combinations(range(count), size)]
    assert {(tuple(sorted(case)), case[-1]) for case in listed} == {(state, last) for state in states for last in state}
    assert (len(set(listed)), few.states) == (few.cases, len(states))
    assert FewStates.of([0.5] * 11, survey.FEW_CASES) is None


@pytest.mark.slow
@pytest.mark.parametrize(("scheme", "options"), [("method3", {"planner": "shortest"}), ("dedicated", {})])
def test_intervals_cover_what_brute_force_gives(scheme, options):
    """Of seven cables of very unequal length: with some orders left out, and with a sample of the pairs and states."""
    exact = brute_force(SEVEN, scheme, own_cables(SEVEN), 150, **options)  # neither plan depends on the seed
    total, worst = fmean(exact.values()), max(exact.values())

    def holds(estimate, truth):
        return estimate.low <= truth * (1 + 1e-6) and truth <= estimate.high * (1 + 1e-6)

    def found(**settings):
        return measured(SEVEN, scheme, options=options, cuts_per_1000km=150, **settings).downtime

    assert all(holds(one, exact[id]) and one.ci95 < 0.05 * worst for id, one in found().connections.items())
    parts = [found(sample=20, states=40, seed=seed) for seed in range(60)]
    for id, truth in exact.items():
        assert sum(holds(part.connections[id], truth) for part in parts) >= 56
    assert sum(holds(part.worst, worst) for part in parts) >= 57
    assert sum(abs(part.total - total) <= part.total_ci95 for part in parts) >= 55
    assert fmean(part.total for part in parts) == pytest.approx(total, rel=0.05)
    assert found(states=90).worst.ci95 < 0.5 * worst < fmean(part.worst.ci95 for part in parts) < 3 * worst


@pytest.mark.parametrize("settings", [{"cuts_per_1000km": 0}, {"cuts_per_1000km": 1e6, "repair_hours": 1e6}])
def test_no_cuts_and_nothing_but_cuts(settings):
    downtime = measured(ring(), "method3", **settings).downtime
    assert downtime.total == pytest.approx(YEAR if settings["cuts_per_1000km"] else 0)


@pytest.mark.parametrize("sample", [pytest.param(None, marks=pytest.mark.slow), 10])
def test_the_floor_is_the_downtime_of_a_scheme_that_finds_any_route(sample):
    network = lumpy("DF")
    floor = downtime_floor(DowntimeSurvey(network, Hazard(), sample, states=20), load_demands(network, "mesh", 0))
    restoration = measured(network, "restoration", demands="mesh", sample=sample, states=20, **INSTANT).downtime
    assert minutes(floor.downtime) == pytest.approx(minutes(restoration), abs=1e-9)


def test_the_helpful_link_goes_by_downtime_and_not_by_the_count_of_cuts():
    """A short spur of two links is in more unsurvivable pairs, but the long one is down far more."""
    spurs = Link("BX", "B", "X", 1), Link("XY", "X", "Y", 1), Link("CZ", "C", "Z", 900)
    network = network_of(*(Link(a + b, a, b, 100) for a, b in combinations("ABCD", 2)), *spurs)
    demands = [d for d in load_demands(network, "mesh", 0) if {d.source, d.target} in ({"A", "Y"}, {"A", "Z"})]
    floor = downtime_floor(DowntimeSurvey(network, Hazard()), demands)
    assert "Z" in (floor.link.a, floor.link.b)
    assert floor.link.saves_minutes == pytest.approx(YEAR * down(900) / 2, rel=0.01)


def unsurvivable(network, demands, among):
    parts = (components(network, pair) for pair in combinations(among, 2))
    return 2 * sum(any(part[d.source] != part[d.target] for d in demands) for part in parts)


@pytest.mark.parametrize("seed", range(12))
def test_the_new_link_is_as_good_as_any_by_brute_force(seed):
    draw = random.Random(seed)
    ends = [(n, draw.randrange(n)) for n in range(1, 8)] + [draw.sample(range(8), 2) for _ in range(4)]
    network = network_of(*(Link(f"l{at}", str(a), str(b)) for at, (a, b) in enumerate(ends)))
    demands = load_demands(network, "random:3" if seed % 2 else "mesh", seed)
    before = unsurvivable(network, demands, network.link)

    def removes(a, b):
        wider = replace(network, links=(*network.links, Link("new", a, b)))
        return before - unsurvivable(wider, demands, network.link)

    best, found = max(removes(a, b) for a, b in combinations(network.node, 2)), best_new_link(network, demands)
    assert (found is None) == (best == 0)
    if found:
        assert (found.removes, removes(found.a, found.b), found.unsurvivable) == (best, best, before)
