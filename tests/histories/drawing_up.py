"""Draws a lab and a history from a seed."""

import contextlib
import random
from dataclasses import asdict, replace
from functools import lru_cache
from typing import NamedTuple
from unittest import mock

from backhoe_controller.capacity import clock
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.interference import Interference
from backhoe_wdm.model.network import Demand, Link, Network, Node
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.model.timing import Timing

HISTORIES_A_PLAN = 20  # planning takes longer than a history does

# Each option is drawn on its own, so every combination comes up. A value that is listed twice is twice as likely.
SCHEMES = {
    "none": {},
    "dedicated": {"disjoint": ("span", "link", "node")},
    "restoration": {"revertive": (True, False)},
    "shared-path": {
        "disjoint": ("span", "link", "node"),
        "mas": (None, None, 2),
        "reprovision": ("none", "none", "mbr", "mbr", "gbr"),
        "policy": ("mv", "lb", "random"),
        "restore": (False, False, True),
        "revertive": (True, True, False),
    },
    "method1": {},
    "method2": {},
    "method3": {"planner": ("negotiated", "madpa", "shortest", "loopback"), "prune": (True, False)},
    "p-cycle": {},
    "p-cycle-ilp": {},
    "dcc": {},
    "ldccl": {},
    "sppp": {"signalling": (False, True)},
    "sfpp": {"signalling": (False, True)},
}
# Drawn for whichever scheme has them.
SHARED_OPTIONS = {
    "setup": ("inband", "inband", "signalled"),
    "variant": ("backhoe", "backhoe", "backhoe", "paper"),
    "protect": ("link", "link", "node"),
    "switching": ("channel", "channel", "fibre"),
    "routing": ("shortest",) * 5 + ("joint",),
    "routes": (None, None, 3),
    "metric": ("hops", "hops", "km"),
    "time_limit": (None,),  # one that is given goes by the wall clock, and a seed could then stand for two plans
    "revertive": (True,) * 5 + (False,),
}
_WEIGHTS = {"shared-path": 6, "restoration": 2, "method3": 3, "p-cycle-ilp": 0.3, "none": 0.3}


class Step(NamedTuple):
    """The name of an action, and what it acts on. With a gap, it comes so long after the last, settled or not."""

    action: str
    what: object
    gap_ms: float | None = None

    def __str__(self):
        return f"- {self.action} {self.what}" + ("" if self.gap_ms is None else f" after {self.gap_ms} ms")


class History(NamedTuple):
    """A lab, and the steps to take in it."""

    seed: int
    plan: object
    timing: Timing
    steps: tuple[Step, ...]

    def __str__(self):
        plan, network = self.plan, self.plan.network
        links = ", ".join(f"{k.id} {k.km:g} km {k.channels} {'+'.join(k.spans)}" for k in network.links)
        routes = ", ".join(
            f"{c.id} {c.source}{'>' if c.one_way else '<>'}{c.target} {c.route}" for c in plan.connections
        )
        defaults = find_scheme(plan.scheme).defaults
        options = {key: value for key, value in plan.options.items() if value != defaults[key]}
        lines = [f"seed {self.seed}: {plan.scheme} {options}", f"links: {links}", f"connections: {routes}"]
        lines += [f"regenerators: { {node.id: node.regenerators for node in network.nodes} }"]
        times = {key: value for key, value in asdict(self.timing).items() if value != getattr(Timing(), key)}
        return "\n  ".join([*lines, f"{network.optics.to_document()} {times}", *map(str, self.steps)])


def history_of(seed, schemes=tuple(SCHEMES), *, scarce=None):
    """The history that a seed stands for, under one of these schemes.

    Every other plan is `scarce`, unless that is given: its fibres are full, or its regenerators few.
    """
    number = seed // HISTORIES_A_PLAN
    draw = random.Random(f"history {seed}")
    plan = _plan(number, schemes, bool(number % 2) if scarce is None else scarce)
    timing = Timing(
        setup=draw.choice(("sequential", "pipelined")),
        extra_switch_ms=draw.choice((0, 0, 1)),
        control_network=draw.choice(("out-of-band", "out-of-band", "in-fibre")),
        signal_ms=draw.choice((0, 0, 0, 2)),
        compute_ms=draw.choice((0, 0, 10)),
        hold_off_ms=draw.choice((0, 0, 0, 3, 30)),
        wait_to_restore_ms=draw.choice((0, 0, 0, 20, 500)),
        retry_ms=draw.choice((10, 50, 50)),
    )
    if draw.random() < 0.05:
        timing = replace(timing, detect_ms=0, us_per_km=0, process_ms=0, switch_ms=0, control_ms=0)
    return History(seed, plan, timing, tuple(_timed(draw, _steps(draw, plan))))


@lru_cache(maxsize=2)
@mock.patch.object(clock, "USUAL_SECONDS", 0.1)
def _plan(number, schemes, scarce):
    draw = random.Random(f"plan {number}")
    name = draw.choices(schemes, [_WEIGHTS.get(name, 1) for name in schemes])[0]
    scheme = find_scheme(name)
    choices = {key: values for key, values in SHARED_OPTIONS.items() if key in scheme.defaults} | SCHEMES[name]
    for _ in range(100):
        network, options = _network(draw), {key: draw.choice(values) for key, values in choices.items()}
        if name.startswith("method") and number % 7 == 0:
            options["objective"] = "capacity"
        network = _made_scarce(draw, network) if scarce else network
        demands = [_demand(draw, network, f"d{n}") for n in range(draw.randint(2, 8 if scarce else 4))]
        with contextlib.suppress(BadInput):  # a scheme may refuse a network, or a mix of options
            if (plan := scheme.plan(network, demands, options, number)).connections:
                return plan
    raise AssertionError(f"{name} carries nothing on a hundred networks")


def _network(draw):
    """A ring with chords. Some have parallel links, a stub, a shared span, few channels or real optics."""
    nodes = "ABCDEF"[: draw.randint(3, 6)]
    ring = nodes[:-1] if len(nodes) > 3 and draw.random() < 0.15 else nodes
    ends = [*zip(ring, ring[1:] + ring[0], strict=True), *[(ring[0], node) for node in nodes[len(ring) :]]]
    ends += [tuple(draw.sample(ring, 2)) for _ in range(draw.randint(0, 4))]
    channels, ducted = draw.choice((None, None, 4, 8)), draw.sample(range(len(ends)), draw.choice((0, 0, 2)))
    optics = Optics(
        draw.choice(("ideal",) * 3 + ("estimate",)), conversion=draw.choice(("free",) * 3 + ("regenerator",))
    )
    links = (
        Link(f"{a}{b}{n}", a, b, draw.choice((50, 400, 1500)), channels, ("duct",) if n in ducted else ())
        for n, (a, b) in enumerate(ends)
    )
    return Network("random", tuple(map(Node, nodes)), tuple(links), optics=optics)


def _made_scarce(draw, network):
    """The network with few channels, most often under real optics, and with few regenerators by site or in all."""
    optics = Optics(
        draw.choice(("ideal", "estimate", "estimate")),
        conversion=draw.choice(("free", "regenerator")),
        regenerators=draw.choice((None, None, None, 0, 2, 4, 8)),
    )
    at_a_site = draw.choice(((None,), (None, None, 0, 2), (0, 1, 2, 3, 4)))
    on_a_fibre = draw.choice(((2, 3, 4), (3, 4, 6), (4, 6, 10, None)))
    nodes = (replace(node, regenerators=draw.choice(at_a_site)) for node in network.nodes)
    links = (
        replace(link, km=draw.choice((50, 400, 900, 1500, 2200)), channels=draw.choice(on_a_fibre))
        for link in network.links
    )
    return Network(network.name, tuple(nodes), tuple(links), optics=optics)


def _demand(draw, network, id):
    return Demand(*draw.sample(list(network.node), 2), draw.choice((1, 1, 2)), draw.random() < 0.2, id)


def _timed(draw, steps):
    """A third of the histories let each step settle. The order of a demand always waits for that, and is waited for."""
    hurry, last = draw.choice((0, 0.5, 0.9)), "add"
    for action, what in steps:
        overlaps = draw.random() < hurry and not {action, last} & {"add", "remove"}
        gap = round(draw.random() * draw.choice((0, 1, 15, 60, 300)), 1)
        yield Step(action, what, gap if overlaps else None)
        last = action


def _steps(draw, plan):
    network, cut, stopped = plan.network, [], []
    demands = sorted({connection.demand for connection in plan.connections})
    online = find_scheme(plan.scheme).is_online
    for number in range(draw.randint(3, 10)):
        weights = {"cut": 4, "repair": 2 * bool(cut), "stop": 1.5, "start": 2 * bool(stopped), "signalling": 1}
        weights |= {"interfere": 0.7, "add": online, "remove": 0.7 * (online and bool(demands))}
        match draw.choices(list(weights), list(weights.values()))[0]:
            case "cut":
                cut += (targets := [_target(draw, network) for _ in range(draw.choice((1, 1, 1, 2)))])
                yield "cut", targets
            case "repair":
                yield "repair", [cut.pop(draw.randrange(len(cut)))]
            case "stop":
                stopped.append(draw.choice(["", "", *network.node]))
                yield "stop", stopped[-1]
            case "start":
                yield "start", stopped.pop(draw.randrange(len(stopped)))
            case "signalling":
                yield "signalling", draw.random() < 0.35
            case "interfere":
                chances = (draw.choice((0, 0.3, 0.7)) for _ in range(3))
                planes = draw.choice((("signalling",), ("control",), ("signalling", "control")))
                late, seed, jitter = draw.choice((0, 7)), draw.randrange(100), draw.choice((0, 1, 40))
                yield "interfere", Interference(*chances, late, seed, jitter, planes)
            case "add":
                demands.append(f"n{number}")
                yield "add", _demand(draw, network, demands[-1])
            case "remove":
                yield "remove", demands.pop(draw.randrange(len(demands)))


def _target(draw, network):
    link, kind = draw.choice(network.links), draw.choices(("link", "fibre", "node", "span"), (6, 2, 1, 1))[0]
    end = draw.choice((link.a, link.b))
    return f"{kind}:" + {"link": link.id, "fibre": f"{link.id}:{end}", "node": end, "span": link.spans[0]}[kind]
