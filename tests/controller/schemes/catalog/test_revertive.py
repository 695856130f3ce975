"""Every scheme takes `revertive=false`. The nodes obey it, unless the scheme's controller does."""

import json

import pytest

from backhoe import Timing
from backhoe.cli import run
from backhoe.schemes import BadInput, Demand
from backhoe_controller.plan.compile import Compiled
from backhoe_controller.plan.held import Held
from backhoe_controller.schemes.catalog.finding import find_scheme, scheme_names
from tests.support import network_of, plan_of

K4 = network_of("A B", "A C", "A D", "B C", "B D", "C D")


def reverting(compiled):
    return {program.revertive for program in compiled.programs.values()}


@pytest.mark.parametrize("scheme", [pytest.param(s, marks=[pytest.mark.slow] * ("ilp" in s)) for s in scheme_names()])
def test_every_scheme_passes_it_to_the_nodes_unless_its_controller_does_the_work(scheme):
    plan, by_controller = plan_of(K4, scheme, revertive="false"), scheme in ("shared-path", "restoration")
    assert (plan.options["revertive"], plan.revertive, plan.reactive) == (False, by_controller, by_controller)
    assert reverting(Compiled(plan, Timing())) == {by_controller}
    assert find_scheme(scheme).defaults["revertive"] is True


def test_a_scheme_of_your_own_takes_it_from_the_command_line(tmp_path, capsys):
    (file := tmp_path / "mine.py").write_text("from backhoe_controller.schemes.none import plan\n")
    assert run(["plan", "njlata", "--scheme", str(file), "--set", "revertive=false", "--json"]) == 0
    document = json.loads(capsys.readouterr().out)
    assert document["revertive"] is document["options"]["revertive"] is False


def test_saying_true_is_the_same_as_saying_nothing():
    assert plan_of(K4, revertive=True) == plan_of(K4)
    assert reverting(Compiled(plan_of(K4), Timing())) == {True}
    with pytest.raises(BadInput, match='option revertive of scheme method3 cannot be "never"'):
        plan_of(K4, revertive="never")


def test_it_stays_when_a_demand_is_added():
    plan = plan_of(K4, "dedicated", revertive=False)
    provisioner = find_scheme("dedicated").online(K4, plan.options)
    provisioner.adopt(plan)
    assert provisioner.admit(Demand("A", "B", id="new"))
    after = Compiled(plan, Timing()).after(provisioner.plan(), Held())
    assert after.changed and reverting(after) == {after.plan.revertive} == {False}
