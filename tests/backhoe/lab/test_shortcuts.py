"""What makes a sweep quick changes no result: a lab that works everything out afresh, in the order sent, agrees."""

from dataclasses import replace

import pytest

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.cases import Cases
from backhoe.studies.sweep import outcomes
from backhoe_agent.joining import Queues
from backhoe_agent.switching import Switching
from backhoe_controller.schemes.catalog.finding import find_scheme
from backhoe_wdm.model.optics import Optics
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.physics.equipment import EQUIPMENT

SETTINGS = {
    "ideal": (Optics(), Timing()),
    "batches": (Optics(), EQUIPMENT["mems"]),
    "noise": (Optics("estimate", mode="400G"), Timing()),
    "continuity": (Optics(conversion="regenerator"), Timing()),
}


class Watcher:
    """A lab that is watched hands its messages over in the order sent."""

    def sent(self, message, cause):
        pass

    def handled(self, role, message, effects):
        pass


def results(lab, cases):
    return [
        ([replace(cut, wall_ms=0) for cut in cuts], lab.plant.tables) for cuts in outcomes(lab, cases, cases.numbers)
    ]


def planned(scheme, optics, count):
    network, demands = Design("sndlib/nobel-germany", demands=f"random:{count}").read(warn=lambda _: None)
    return find_scheme(scheme).plan(replace(network, optics=optics), demands, {}, 0)


@pytest.mark.parametrize(("count", "sample"), [(20, 8), pytest.param(120, 60, marks=pytest.mark.slow)])
@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("scheme", ["shared-path", "restoration", "method2", "method3"])
def test_the_shortcuts_change_no_figure_and_no_table(scheme, setting, count, sample, monkeypatch):
    optics, timing = SETTINGS[setting]
    plan = planned(scheme, optics, count)
    cases = Cases.of(plan.network, "double", sample)
    quick, plain = VirtualLab(plan, timing), VirtualLab(plan, timing)
    quick.remember(2)
    found = results(quick, cases)
    plain.observer = Watcher()
    for shortcut in ((Queues, "join"), (Queues, "leave"), (Switching, "amend")):
        monkeypatch.setattr(*shortcut, lambda *_: None)
    assert found == results(plain, cases)
    assert any(cut.restored for cuts, _ in found for cut in cuts)


@pytest.mark.parametrize("scheme", ["shared-path", "restoration"])
def test_few_labels_of_a_first_cut_overtake_another(scheme, monkeypatch):
    lab, disturbed, amend = VirtualLab(planned(scheme, Optics(), 60)), [], Switching.amend
    monkeypatch.setattr(Switching, "amend", lambda *given: disturbed.append(given) or amend(*given))

    def disturbances():
        disturbed.clear()
        for link in lab.network.link:
            with lab.trial():
                lab.cut(f"link:{link}")
        return len(disturbed)

    by_time, lab.observer = disturbances(), Watcher()
    assert by_time * 5 < disturbances()
