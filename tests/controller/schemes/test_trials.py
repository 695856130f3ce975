import pytest

from backhoe.lab.virtual.lab import VirtualLab
from backhoe_controller.schemes.catalog.scheme import built_in, built_in_names
from backhoe_wdm.model.network import Demand
from tests.support import plan_of


@pytest.mark.parametrize("scheme", [name for name in built_in_names() if built_in(name).is_online])
def test_a_demand_added_in_a_trial_is_gone_after_it(scheme):
    lab = VirtualLab(plan_of("usnet", scheme, "random:60"))
    a, b, *_ = lab.network.node
    lab.add(Demand(a, b))  # from here on the controller has a provisioner, which a trial must copy
    before = lab.controller.plan
    with lab.trial():
        lab.add(Demand(b, a))
        tried = lab.controller.plan
    assert lab.controller.plan == before and len(tried.connections) == len(before.connections) + 1
    lab.add(Demand(b, a))
    assert lab.controller.plan == tried
