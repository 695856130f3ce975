"""The tracer and the verdict, on tables that are written by hand."""

import pickle
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from backhoe.clock.queue import Clock
from backhoe.plant.plant import Plant
from backhoe.plant.receivers import Receivers
from backhoe.plant.recovery import phases, recoveries
from backhoe.plant.tracer import Fate, Tracer, lightpaths
from backhoe.plant.verdict import Guards
from backhoe_wdm.model.events import Connect, Watch
from backhoe_wdm.model.messages import Client
from backhoe_wdm.model.network import Fibre, Link
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import NEVER, Timing, in_ms, ns
from backhoe_wdm.physics.reach import Reach
from tests.support import network_of

IDEAL = network_of(*(Link(ends, *ends, gsnr_db=20.0 + at) for at, ends in enumerate(("AB", "BC", "CD", "AD", "AC"))))
_REACH = Reach(replace(IDEAL, optics=Optics("estimate")))
# Any two links in a row can be lit, and no three.
NOISY = replace(IDEAL, optics=Optics("estimate", required_db=_REACH.gsnr_db(_REACH.along(["AB", "BC"])) - 0.01))


def lightpath(id, nodes, channel=0):
    """Each output on the way, with its source. A star after a node, as in "AB*C", is a regenerator there."""
    connected, source = {}, Port(id)
    for node, ahead in pairwise(nodes.replace("*", "") + "."):
        if node + "*" in nodes:
            connected[node, Port(REGENERATOR, channel)], source = source, Port(REGENERATOR, channel)
        out = Port(id) if ahead == "." else Port("".join(sorted(node + ahead)), channel)
        connected[node, out], source = source, out
    return connected


class Judge:
    """Tables, dark fibres and the verdict on them. Each connection is one-way, and starts on the given route."""

    def __init__(self, network=IDEAL, **routes):
        self.network, self.clock = network, Clock(network.node)
        self.plant = Plant(network, Timing(us_per_km=0), self.clock)
        self.tracer, self.verdict = self.plant.tracer, self.plant.verdict
        self.verdict.serve(tuple(Client(id, nodes[0], nodes[-1], True) for id, nodes in routes.items()))
        working = [lightpath(id, nodes, channel) for channel, (id, nodes) in enumerate(routes.items())]
        self.first = self.step({output: source for path in working for output, source in path.items()}, intact=True)

    def step(self, connected=(), toggle="", times=None, intact=False, all_running=True):
        """Set these cross-connects, and cut or mend fibres such as "BA". `times` has when a node is done, and began."""
        plant, start = self.plant, self.clock.now + ns(1000)
        self.clock.rewind(start)
        plant.begin_step()
        for fibre in (Fibre("".join(sorted(ends)), ends[0]) for ends in toggle.split()):
            target = Target.of_fibre(fibre)
            plant.repair([target]) if fibre in plant.fibres.dark else plant.cut([target], 0)
        plant.relight()
        changes = pickle.loads(pickle.dumps(dict(connected)))  # copies, as when live
        times = dict.fromkeys(self.network.node, (0, 0)) | (times or {})
        for node, out in sorted(changes, key=lambda output: times[output[0]]):
            done, began = (start + ns(ms) for ms in times[node])
            plant.connect(node, Connect(done, {out: changes[node, out]}), began, 0)
        guards = Guards(set(), NEVER if all_running else start, not all_running)
        return self.verdict.judge(start, plant.touched(), guards, intact=intact)

    def recovery(self):
        """The ms until the last step's slowest lightpath was back, and until its first node had reason to switch."""
        slowest = max(recoveries(self.verdict, self.tracer.fabric.links, [self.clock.now]))
        return in_ms(slowest[0]), phases(self.tracer, slowest, 0, None).notification

    def trace(self, node, id):
        """The trace from a client. A tracer that is given the tables by name must find the same."""
        tables = {node: self.tracer.fabric.table(node) for node in self.network.node}
        trace = self.tracer.trace((node, Port(id)))
        afresh = Tracer(self.network, tables, self.plant.fibres.dark).trace((node, Port(id)))
        assert afresh._replace(path=trace.path, source=trace.source) == trace  # each numbers the outputs in its own way
        return trace

    def read(self, node, port, **marks):
        """The label that a receiver reads, where these nodes mark their outputs."""
        receivers = Receivers(self.tracer, self.plant.fibres.delay, Timing())
        for marker, marked in marks.items():
            receivers.mark(marker, dict(marked))
        readings = receivers.look(self.clock.now, set(), receivers.watch(node, Watch(0, (port,), ())))
        return [sight.trace for (reader, _), sights in readings.items() if reader == node for sight in sights]


def test_a_two_way_connection_has_a_lightpath_to_each_end():
    clients = Client("both", "A", "B", False), Client("one", "A", "C", True)
    assert lightpaths(clients) == {("B", Port("both")): "A", ("A", Port("both")): "B", ("C", Port("one")): "A"}


def test_a_trace_lists_the_outputs_against_the_light():
    trace = Judge(x="AB*C").trace("C", "x")
    assert (trace.outputs, trace.label) == ([*lightpath("x", "AB*C")][::-1], "x")
    assert not (trace.loops or trace.retuned)


@pytest.mark.parametrize(("fibre", "label"), [("AB", None), ("BC", None), ("BA", "x"), ("CB", "x"), ("CD", "x")])
def test_light_stops_only_at_a_dark_fibre_of_its_own(fibre, label):
    judge = Judge(x="ABC")
    judge.step(toggle=fibre)
    assert judge.trace("C", "x").label == judge.tracer.trace(("B", Port("BC", 0))).label == label


def test_a_client_that_is_named_like_a_cut_link_is_not_dark():
    judge = Judge(BC="AB")
    judge.step(toggle="BC")
    assert judge.trace("B", "BC").label == "BC"


def test_the_nearest_mark_is_what_a_receiver_reads():
    judge, far, near = Judge(x="ABCD"), [(Port("AB", 0), "far")], [(Port("BC", 0), "near")]
    assert judge.read("D", Port("CD", 0), A=far, B=near) == ["near"]
    assert judge.read("D", Port("CD", 0)) == ["x"]
    judge.step(toggle="BC")
    assert judge.read("D", Port("CD", 0), A=far, B=near) == [None]


def test_a_client_input_has_no_far_end_to_read():
    assert Judge(x="AB").read("A", Port("x")) == []


def test_a_table_comes_back_as_it_was_set_even_where_light_cannot_follow_it():
    judge = Judge(replace(IDEAL, optics=Optics(conversion="regenerator")))
    table = {Port("AB", 0): Port("BC", 1), Port("AB", 1): Port("CD", 1), Port("x"): Port("BC", 1), Port("y"): Port("x")}
    judge.step({("B", out): source for out, source in table.items()} | {("B", Port("z")): None})
    assert judge.tracer.fabric.table("B") == table


def test_a_cross_connect_from_a_link_that_does_not_end_at_the_node_is_dark():
    judge = Judge(x="ABC")
    assert judge.step({("B", Port("BC", 0)): Port("CD", 0)}).lost == {"x"}
    assert judge.tracer.fate(judge.trace("C", "x"), "A") is Fate.DARK


@pytest.mark.parametrize(("channel", "lost"), [(1, set()), (2, {"x"})])
@pytest.mark.parametrize("scarce", ["channels", "regenerators"])
def test_no_light_passes_a_channel_or_a_regenerator_that_does_not_exist(scarce, channel, lost):
    networks = {
        "channels": replace(IDEAL, links=tuple(replace(link, channels=2) for link in IDEAL.links)),
        "regenerators": replace(IDEAL, nodes=tuple(replace(node, regenerators=2) for node in IDEAL.nodes)),
    }
    found = Judge(networks[scarce], x="ABC").step(lightpath("x", "AB*C", channel))
    assert (found.lost, found.misconnected) == (lost, 0)


def test_a_loop_is_found_from_an_output_on_it_and_from_one_that_branches_off():
    judge, ab = Judge(x="AB"), Port("AB", 0)
    judge.step({("A", ab): ab, ("B", ab): ab})
    on_it, off_it = judge.tracer.trace(("A", ab)), judge.trace("B", "x")
    assert (on_it.loops, on_it.outputs) == (True, [("A", ab), ("B", ab)])
    assert (off_it.loops, off_it.outputs) == (True, [("B", Port("x")), ("A", ab), ("B", ab)])


def test_a_very_long_lightpath_is_no_loop():
    judge, hops = Judge(A1="AB"), 501
    zigzag = {("AB"[hop % 2], Port("AB", hop)): Port("AB", hop - 1) for hop in range(1, hops)}
    assert not judge.step(zigzag | {("B", Port("A1")): Port("AB", hops - 1)}).lost


@pytest.mark.parametrize(("first", "second"), [(1, 2), (2, 1), (300, 300)])
@pytest.mark.parametrize("conversion", ["free", "regenerator"])
@pytest.mark.parametrize("nodes", ["ABC", "AB*C"])
def test_under_continuity_only_a_regenerator_changes_a_wavelength(first, second, conversion, nodes):
    judge, way = Judge(replace(IDEAL, optics=Optics(conversion=conversion)), x=nodes), lightpath("x", nodes, second)
    into_b = next(output for output in way if output[0] == "B")
    judge.step(way | {("A", Port("AB", first)): Port("x"), into_b: Port("AB", first)})
    stops = conversion == "regenerator" and first != second and "*" not in nodes
    assert (judge.trace("C", "x").retuned, judge.trace("C", "x").label) == (stops, None if stops else "x")


@pytest.mark.parametrize(
    ("nodes", "worst", "fate"),
    [
        ("ABC", "AB BC", Fate.ARRIVES),
        ("ABCD", "AB BC CD", Fate.DEGRADED),
        ("ABC*D", "AB BC", Fate.ARRIVES),
        ("AB*CD", "BC CD", Fate.ARRIVES),
        ("DC*B*A", "AB", Fate.ARRIVES),
    ],
)
def test_light_is_judged_by_its_noisiest_stretch_between_regenerators(nodes, worst, fate):
    judge, reach = Judge(NOISY, x=nodes, quiet="AC"), Reach(NOISY)
    trace, noise = judge.trace(nodes[-1], "x"), reach.along(worst.split())
    assert (judge.tracer.noise(trace), judge.tracer.fate(trace, nodes[0])) == (pytest.approx(noise), fate)
    assert judge.first.margin_db == round(reach.margin_db(noise), 2)
    assert (judge.first.degraded, judge.first.lost) == ((1, {"x"}) if fate is Fate.DEGRADED else (0, set()))
    assert judge.tracer.fate(trace, nodes[-1]) is Fate.MISCONNECTED


def test_a_lightpath_that_is_dark_or_no_longer_served_has_no_margin():
    judge, reach = Judge(NOISY, x="ABC", y="AD", z="AC"), Reach(NOISY)
    assert judge.step(toggle="AB").margin_db == round(reach.margin_db(reach.noise["AD"]), 2)
    judge.verdict.serve(judge.verdict.clients[2:])
    assert judge.step().margin_db == round(reach.margin_db(reach.noise["AC"]), 2)
    assert judge.step(toggle="AC").margin_db is None
    assert Judge(x="ABCD").first.margin_db is None


def test_setting_connections_up_affects_none():
    assert Judge(x="ABC").first == (set(), set(), 0, 0, 0, 0, 0, None)


def test_a_connection_is_affected_when_it_goes_dark_or_is_lit_again_but_not_while_it_stays_dark():
    judge = Judge(x="ABC", y="AD")
    findings = [judge.step(toggle=fibre) for fibre in ("AB", "BC", "AB", "BC")]
    assert [(found.affected, found.lost) for found in findings] == [
        ({"x"}, {"x"}),
        (set(), {"x"}),
        (set(), {"x"}),
        ({"x"}, set()),
    ]
    assert not judge.step(lightpath("x", "ABC")).affected


def test_recovery_lasts_from_the_first_reason_to_the_last_switch_on_the_slowest_lightpath():
    judge, times = Judge(x="AB", y="AD"), {"A": (12.0, 2.0), "C": (30.0, 17.0), "B": (21.0, 5.0), "D": (25.0, 1.0)}
    unused = {("D", Port("CD", 9)): Port("y")}
    found = judge.step(lightpath("x", "ACB", 5) | lightpath("y", "AD", 5) | unused, "AB", times)
    assert (found.affected, *judge.recovery()) == ({"x", "y"}, 30, 2)


def test_what_is_off_the_working_route_counts_as_backup():
    judge = Judge(x="ABC", y="AB")
    found = judge.step({**lightpath("x", "AD*C", 5), **lightpath("y", "ADCB", 6)}, "AB")
    assert (found.hops, found.backup_links) == (3, 3)
    assert judge.verdict.spare_in_use() == {Fibre("AD", "A"): 2, Fibre("CD", "D"): 2, Fibre("BC", "C"): 1}
    assert judge.step(toggle="CB").hops == 2
    assert judge.step(lightpath("x", "ABC"), "AB").hops == 0


def test_a_route_that_is_taken_with_nothing_cut_is_the_working_route_from_then_on():
    judge = Judge(x="AB")
    assert judge.step(lightpath("x", "ACB"), intact=True).hops == 0
    assert judge.step(lightpath("x", "AB")).hops == 1


def test_another_clients_light_is_squelched_only_while_an_agent_is_stopped():
    def counts(found):
        return found.squelched, found.misconnected, found.lost

    judge, wrong = Judge(x="AB", y="AB", z="AC"), {("B", Port("x")): Port("AB", 1)}
    assert counts(judge.step(wrong, "AC", all_running=False)) == (1, 0, {"x", "z"})
    assert counts(judge.step(wrong, all_running=False)) == (1, 0, {"x", "z"})
    assert counts(judge.step()) == (0, 1, {"x", "z"})
    assert counts(judge.step(wrong, all_running=False)) == (0, 1, {"x", "z"})  # stopping an agent hides nothing


def test_a_connection_that_is_no_longer_served_is_forgotten_and_the_others_are_not():
    judge = Judge(x="AB", y="AB", u="AB", v="AB")
    judge.step(lightpath("u", "ADCB", 5) | lightpath("v", "ACB", 6), "AB")
    judge.verdict.index(for_good=True)
    judge.verdict.serve(judge.verdict.clients[1::2])
    judge.verdict.index(for_good=True)
    found = judge.step(toggle="AD")
    assert (found.affected, found.lost, found.hops) == (set(), {"y"}, 2)
    assert judge.step(lightpath("v", "AB", 3), "AB").hops == 0


@pytest.mark.parametrize(("was", "now"), ["AC", "CA"])
def test_a_connection_whose_source_has_changed_is_judged_afresh(was, now):
    judge = Judge(x=was + "B")
    judge.verdict.serve((Client("x", now, "B", True),))
    assert judge.step().misconnected == 1


@pytest.mark.parametrize("index", [0, 0.4, 1])
def test_after_any_changes_the_verdict_is_that_of_tracing_everything(index):
    routes = {"x": ["ABC", "AC", "ADC"], "y": ["BC", "BAC", "BADC"], "z": ["DAB", "DCB", "DCAB"]}
    judge, draw = Judge(**{id: ways[0] for id, ways in routes.items()}), random.Random(1)
    fates = {}
    for _ in range(80):
        was = {id for id, fate in fates.items() if fate is Fate.MISCONNECTED}  # and so still is as the step begins
        if draw.random() < index:
            judge.verdict.index(for_good=draw.random() < 0.5)
        id = draw.choice("xyz")
        way = [*lightpath(id, draw.choice(routes[id]), draw.randrange(3)).items()]
        dark = [fibre.source + fibre.link.strip(fibre.source) for fibre in sorted(judge.plant.fibres.dark)]
        found = judge.step(way[draw.randrange(2) :], draw.choice(["", "", "AB", "AC", "DC", *dark * 3]))
        fates = {id: judge.tracer.fate(judge.trace(way[-1], id), way[0]) for id, (way, *_) in routes.items()}
        assert found.lost == {id for id, fate in fates.items() if fate is not Fate.ARRIVES}
        assert found.misconnected == len(was | {id for id, fate in fates.items() if fate is Fate.MISCONNECTED})


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_light_that_is_sent_back_on_the_channel_that_it_came_on_is_no_loop(ends):
    judge, channel = Judge(connection=ends), Port("AB", 0)
    judge.step({(ends[1], channel): channel})
    assert judge.tracer.trace((ends[1], channel)).label == "connection"
    assert not judge.first.lost


def test_light_that_is_exactly_at_the_limit_arrives():
    judge = Judge(NOISY, x="AB")
    judge.tracer.reach.limit = judge.tracer.reach.noise["AB"]
    assert (judge.step(lightpath("x", "AB")).lost, judge.tracer.fate(judge.trace("B", "x"), "A")) == (
        set(),
        Fate.ARRIVES,
    )


@pytest.mark.parametrize(("slow", "quick"), ["BD", "DB"])
def test_the_first_reason_to_switch_is_that_of_the_slowest_lightpath(slow, quick):
    judge = Judge(B="CB", D="AD")
    times = {slow: (30.0, 7.0), quick: (20.0, 3.0), "A": (9.0, 4.0), "C": (9.0, 5.0)}
    judge.step(lightpath("B", "CB", 5) | lightpath("D", "AD", 5), times=times)
    assert judge.recovery() == (30, {"B": 5, "D": 4}[slow])


def test_a_lightpath_that_is_lit_again_by_a_repair_alone_takes_no_time():
    judge = Judge(x="AB")
    judge.step(toggle="AB")
    found = judge.step({("C", Port("CD", 9)): Port("y")}, "AB", {"C": (9.0, 5.0)})
    assert (found.affected, *judge.recovery()) == ({"x"}, 0, 0)


@pytest.mark.parametrize("index", [False, True])
def test_a_step_retraces_only_the_lightpaths_that_it_touches(index, monkeypatch):
    judge, traced = Judge(x="AB", y="AD", z="BC"), []
    for way in ("ACB", "ADCB"):
        judge.step(lightpath("x", way, 5))
        if index:
            judge.verdict.index(for_good=True)
    follow, ports = judge.tracer.follow, judge.tracer.fabric.ports
    monkeypatch.setattr(judge.tracer, "follow", lambda end, *when: traced.append(ports[end].name) or follow(end, *when))
    judge.step({("A", Port("AB", 0)): Port("y")}, "AB AC CA")
    judge.verdict.serve((*judge.verdict.clients[:2], Client("z", "B", "C", True)))
    judge.step(lightpath("z", "BC", 2), "BA")
    assert traced == ["z"]


@pytest.mark.parametrize(("victim", "channel"), [("x", 1), ("y", 0)])
def test_a_neighbouring_connections_light_is_a_misconnection_though_it_comes_from_the_right_node(victim, channel):
    found = Judge(x="AB", y="AB").step({("B", Port(victim)): Port("AB", channel)})
    assert (found.misconnected, found.lost) == (1, {victim})
