"""Random untidy networks, and the checks of a cycle plan's claims against the tracer."""

import itertools
import random
from collections import Counter

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.network import Demand, Link, Network, Node
from backhoe_wdm.model.ports import CLIENT


def examples(count):
    # An instance is drawn from one seed, so there is nothing to shrink.
    return settings(
        max_examples=count,
        derandomize=True,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


@st.composite
def instances(draw, nodes=7, links=14, demands=6, limits=True, spans=True):
    """A network and demands. Bridges, parallel links, several components and shared spans all come up."""
    rng = random.Random(draw(st.integers(0, 2**32)))
    names = [f"n{n}" for n in range(rng.randint(3, nodes))]
    pairs = list(itertools.combinations(names, 2))
    count = rng.randint(min(len(names), links), links)
    ends = rng.sample(pairs, min(count - 1, len(pairs))) + rng.choices(pairs, k=rng.randint(0, 2))
    tight, ducts = limits and rng.random() < 0.3, spans and rng.random() < 0.3
    made = [
        Link(
            f"l{n}",
            *rng.sample(pair, 2),
            channels=rng.randint(1, 8) if tight else None,
            spans=(f"own{n}", f"duct{rng.randrange(6)}") if ducts and rng.random() < 0.5 else (),
        )
        for n, pair in enumerate(ends)
    ]
    asked = [
        Demand(*rng.sample(names, 2), rng.choice((1, 1, 2)), rng.random() < 0.5, f"d{n}")
        for n in range(rng.randint(0, demands))
    ]
    return Network("random", tuple(map(Node, names)), tuple(made)), tuple(asked)


def planned(scheme, network, demands, **options):
    return find_scheme(scheme).plan(network, demands, options)


def over_each_link(network, channels=1):
    return [Demand(link.a, link.b, channels, id=link.id, route=(link.id,)) for link in network.links]


def assert_within_channels(plan):
    for fibre, used in (plan.working + plan.spare).items():
        limit = plan.network.link[fibre.link].channels
        assert limit is None or used <= limit


def losses(plan, cuts):
    """The cuts of one link, fibre or span, or of `cuts=2` links, that lose what the plan does not disown."""
    network, lab = plan.network, VirtualLab(plan)
    cases = [([[f"span:{span}"]], links) for span, links in network.spans.items()]
    cases += [([[f"link:{link}"]], [link]) for link in network.link if link not in network.spans]
    cases += [([[f"fibre:{x.id}:{end}"]], [x.id]) for x in network.links for end in (x.a, x.b)]
    if cuts == 2:
        cases += [([[f"link:{a}"], [f"link:{b}"]], [a, b]) for a, b in itertools.permutations(network.link, 2)]
        cases += [([[f"link:{a}", f"link:{b}"]], [a, b]) for a, b in itertools.combinations(network.link, 2)]
    reserved = plan.working + plan.spare
    for steps, links in cases:
        with lab.trial():
            outcomes = [lab.cut(*step) for step in steps]
            assert not any(outcome.misconnected or outcome.squelched for outcome in outcomes)
            # Protection of nodes lands beyond the cut link.
            assert plan.protections or not any(outcome.reconfigured_transit_nodes for outcome in outcomes)
            assert plan.signalling or not any(outcome.messages.signalling for outcome in outcomes)
            assert_uses_only(reserved, lab)
            if outcomes[-1].harmful and set(links).isdisjoint(plan.unprotected):
                yield steps


def assert_uses_only(reserved, lab):
    for node, agent in lab.agents.items():
        used = Counter((port.name, node) for port in agent.table if port.channel != CLIENT)
        assert all(count <= reserved[fibre] for fibre, count in used.items())
