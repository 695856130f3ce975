"""The warning that ideal optics give."""

from backhoe.lab.design import Design
from backhoe_controller.capacity.margins import unlit_warning
from backhoe_wdm.errors import BadInput
from backhoe_wdm.physics import reach


def test_equipment_that_the_estimate_refuses_is_still_planned_under_ideal_optics(monkeypatch):
    def refuse(link):
        raise BadInput(f"the estimate does not model {link.id}")

    plan = Design("usnet", "dcc", optics="ideal").plan()
    assert "--optics auto" in unlit_warning(plan)
    monkeypatch.setattr(reach, "estimate_gsnr_db", refuse)
    assert unlit_warning(plan) is None
