"""The short cuts that a reaction takes give what a plain search, or a look at every booking, would."""

import random
from dataclasses import replace

import pytest

from backhoe.lab.design import Design
from backhoe_controller.plan.online import Situation
from backhoe_controller.planners.paths.options import PathOptions
from backhoe_controller.planners.paths.provisioner import PathProvisioner
from backhoe_wdm.model.network import Demand
from tests.support import plan_of


@pytest.mark.parametrize("metric", ["hops", "km"])
@pytest.mark.parametrize("tied", [False, True], ids=["own lengths", "equal lengths"])
def test_a_remembered_path_is_the_one_that_a_search_finds(metric, tied):
    network, draw = Design("usnet", optics="ideal").read()[0], random.Random(1)
    if tied:
        network = replace(network, links=tuple(replace(link, km=100) for link in network.links))
    book = PathProvisioner(network, PathOptions("none", restore=True, metric=metric)).book
    for _ in range(1500):
        request = book.request(Demand(*draw.sample(sorted(network.node)[::5], 2)))
        home = book.graph.direct(request.source, request.target)
        down = {book.graph.fibres[draw.choice(home)].link, *draw.sample(sorted(network.link), draw.randrange(6))}
        request.cut = book.graph.cut_mask(down)
        assert book.graph.shortest_round(request.source, request.target, request.cut, home) == request.detour()


@pytest.mark.parametrize("revertive", [True, False])
def test_the_index_finds_the_bookings_that_a_look_at_each_would(revertive):
    network, draw = plan_of("usnet", "none").network, random.Random(2)
    provisioner = PathProvisioner(network, PathOptions(reprovision="mbr", restore=True, revertive=revertive))
    book, graph = provisioner.book, provisioner.graph
    for step in range(80):
        if step < 20 or draw.random() < 0.2:
            provisioner.admit(Demand(*draw.sample(sorted(network.node), 2), id=f"d{step}"))
        elif draw.random() < 0.1:
            provisioner.release(draw.choice(list(book.bookings)))
        down = frozenset(draw.sample(sorted(network.link), draw.randrange(3)))
        changed = [b for b in book if b.detour or b.former or b.backup != b.first_backup or not b.home]
        cut = [b for b in book if graph.touches(b.home + b.backup, graph.cut_mask(down))]
        assert book.concerned(graph.cut_mask(down)) == [b for b in book if b in changed or b in cut]
        provisioner.react(Situation(down, {}))
