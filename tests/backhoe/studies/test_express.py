import pytest

from backhoe.formats import load_demands, load_network
from backhoe.studies.express import express_study, propose
from backhoe.studies.reproduce.path_examples import fiber_span_examples, reprovisioning_examples, sketch
from backhoe_wdm.errors import BadInput


def test_the_worked_examples_of_both_papers_come_out_as_printed():
    examples = fiber_span_examples() + reprovisioning_examples()
    assert [example.measured for example in examples] == [example.printed for example in examples]


def test_express_links_join_neighbouring_hubs_over_the_spans_between():
    links = list(propose(sketch("AB:1 BC:23 CD:4 DE:5 EF:6"), ["A", "C", "E", "F"], hop_km=1))
    assert [(x.a, x.b, x.km, x.spans) for x in links] == [("A", "C", 160, ("1", "2", "3")), ("C", "E", 160, ("4", "5"))]


def test_express_links_trade_pipes_for_miles_and_cost_less():
    network = load_network("arpanet")
    study = express_study(network, load_demands(network, "random:40"), hubs=8, super_hubs=4)
    plain, express, _ = study.tiers
    assert express.pipes < plain.pipes and express.saving > 0
    assert plain.cost == plain.miles + 300 * plain.pipes
    assert study.network.links == network.links + min(study.tiers, key=lambda tier: tier.cost).links


@pytest.mark.parametrize("bad", [{"hubs": 1}, {"super_hubs": -1}, {"pipe_miles": float("nan")}])
def test_bad_sizes_are_named(bad):
    with pytest.raises(BadInput, match=next(iter(bad)).replace("_", "-")):
        express_study(sketch("AB"), (), **bad)
