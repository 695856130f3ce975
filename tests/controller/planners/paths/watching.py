"""Watches the light while a lab recovers."""

import pytest

from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.ports import CLIENT
from backhoe_wdm.model.timing import NEVER
from tests.controller.planners.paths.span_networks import random_demand, random_network

REACTIVE = [
    ("shared-path", {"reprovision": "mbr"}),
    ("shared-path", {"reprovision": "mbr", "revertive": False, "policy": "lb", "mas": 2}),
    ("shared-path", {"reprovision": "mbr", "restore": True, "policy": "random", "disjoint": "node"}),
    ("shared-path", {"reprovision": "gbr"}),
    ("shared-path", {"reprovision": "gbr", "revertive": False, "restore": True}),
    ("shared-path", {"restore": True}),
    ("shared-path", {"revertive": False}),
    ("restoration", {}),
    ("restoration", {"revertive": False}),
]


def seeds(quick, slow):
    """Runs a test on a few seeds, and in the slow suite on many more."""
    more = pytest.param(range(quick, slow), id="many", marks=pytest.mark.slow)
    return pytest.mark.parametrize("seeds", [pytest.param(range(quick), id="few"), more])


def random_plan(draw, scheme, options, channels=None):
    network = random_network(draw, channels)
    return find_scheme(scheme).plan(network, [random_demand(draw, network, n) for n in range(8)], options)


def light(lab):
    """Every output that each arriving lightpath passes."""
    ends = ((node, out) for node, table in lab.conductor.tables.items() for out in table if out.channel == CLIENT)
    traces = {end: lab.plant.tracer.trace(end) for end in ends}
    return {end: trace.outputs for end, trace in traces.items() if trace.label}


def undisturbed(lab, lost, targets):
    """The light of the connections that are up and that these cuts miss."""
    links = {link for target in targets for link in target.links(lab.network)}
    paths = light(lab)
    hit = {end[1].name for end, outputs in paths.items() if any(out.name in links for _, out in outputs[1:])}
    return {end: outputs for end, outputs in paths.items() if end[1].name not in {*hit, *lost}}


def assert_never_flickered(lab, kept):
    """The light in `kept` passed the same outputs at every instant of the last step."""
    for end, outputs in kept.items():
        at = lab.plant.verdict.timeline.start
        while at < NEVER:
            trace = lab.plant.tracer.trace(end, at)
            assert trace.label and trace.outputs == outputs
            at = trace.until


def instants_of(lab, target):
    """Each time at which a role would handle something after this cut, from the cut, with the plan that then stands."""
    seen = []
    lab.observer = lambda entry, _: seen.append((entry[0] - lab.conductor.record.start, lab.controller.plan))
    with lab.trial():
        lab.cut(target)
    lab.observer = None
    return seen


def assert_books_are_true(lab, outcome):
    plan = lab.controller.plan
    assert not outcome.misconnected
    dark = set(lab.plant.damage.dark)
    whole = {c.id for c in plan.connections if c.route and dark.isdisjoint(c.fibres(plan.network))}
    whole |= {c.id for c in plan.connections if any(set(outcome.down).isdisjoint(route) for route in c.backups)}
    assert set(outcome.lost_connections) == {c.id for c in plan.connections} - whole
    for table in lab.conductor.tables.values():
        for out in table:
            assert out.channel == CLIENT or out.channel < (lab.network.link[out.name].channels or 10**6)
