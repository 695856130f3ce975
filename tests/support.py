"""What many tests share."""

import os
import shutil
from collections import namedtuple

import pytest

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.model.interference import PLANES, Interference
from backhoe_wdm.model.network import Link, Network, Node

Handled = namedtuple("Handled", "ms role event effects")


def plan_of(network, scheme="method3", demands=None, seed=0, **options):
    return Design(network, scheme, options, demands, seed).plan()


def jittered(plan, seed):
    """A lab in which signalling and control messages overtake each other, by up to two switching times."""
    lab = VirtualLab(plan)
    lab.interfere(Interference(jitter_ms=20, seed=seed, planes=PLANES))
    return lab


def handled_by(lab):
    """A list that grows by each event that a role of this virtual lab handles from now on."""
    handled = []

    def note(entry, effects):
        at, _, role, event, _, _ = entry
        handled.append(Handled(lab.conductor.in_ms(at), role, event, effects))

    lab.observer = note
    return handled


def network_of(*links, name="test"):
    """A network from `Link`s, or from texts such as "A B"."""
    links = [link if isinstance(link, Link) else Link("-".join(link.split()), *link.split()) for link in links]
    nodes = dict.fromkeys(end for link in links for end in (link.a, link.b))
    return Network(name, tuple(map(Node, nodes)), tuple(links))


def need(program):
    """The path of an outside program. Without it the test skips, unless `.ci/run` has promised that it is there."""
    path = shutil.which(program) or shutil.which(program, path="/usr/sbin:/usr/local/sbin")
    if path is None:
        (pytest.fail if os.environ.get("BACKHOE_TEST_ALL") else pytest.skip)(f"{program} is not installed")
    return path
