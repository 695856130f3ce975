import json
import re
import runpy
from dataclasses import replace
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest
import yaml

from backhoe.formats import is_plan_file, load_network, load_plan, read_plan, save_plan
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.schemes import Connection, Demand, Fibre, Mode, Protection, Segment, Stretch
from backhoe.studies.sweep import sweep
from backhoe_controller.plan.document import plan_from_document, plan_to_document
from backhoe_controller.plan.lighting import Leg, Lighting, Use
from backhoe_controller.plan.model import Cycle, Plan
from backhoe_controller.schemes.catalog.finding import scheme_names
from backhoe_wdm.errors import BadInput
from tests.support import network_of, plan_of

SCHEMA = json.loads((files("backhoe") / "schemas/plan.schema.json").read_text())
KITE = "network: {links: [[A, B], [B, C], [C, D], [D, A], [A, C]]}\n"
K5 = network_of(*(f"{a} {b}" for a in "ABCDE" for b in "ABCDE" if a < b), "E F")


def survived(plan):
    result = sweep(plan, "single")
    assert result.misconnected == 0
    return result.survived


def tidy(plan):
    """Without the entries that say nothing."""
    pool = {fibre: channels for fibre, channels in plan.pool.items() if channels}
    return replace(plan, pool=pool, backups={link: routes for link, routes in plan.backups.items() if routes})


@pytest.fixture
def edited(file):
    def load(plan, change):
        change(document := plan_to_document(plan))
        return read_plan(file(json.dumps(document), "plan.json"))

    return load


@pytest.mark.parametrize("demands", ["links", "random:7:one-way"])
@pytest.mark.parametrize("scheme", [pytest.param(s, marks=[pytest.mark.slow] * ("ilp" in s)) for s in scheme_names()])
def test_every_schemes_plan_comes_back_as_it_was(tmp_path, scheme, demands):
    plan = tidy(plan_of(K5, scheme, demands))
    document = json.loads(json.dumps(plan_to_document(plan)))
    jsonschema.validate(document, SCHEMA)
    assert plan_from_document(document) == plan
    assert all(sum(link[key] for link in document["links"]) == document[key] for key in ("working", "spare"))
    for path in (tmp_path / "plan.json", tmp_path / "plan.yaml"):
        save_plan(plan, path)
        reading = read_plan(path)
        assert (reading.plan, reading.warnings) == (plan, ())
        assert is_plan_file(path) and load_network(path) == K5


def test_cycles_on_one_trail_are_merged_whatever_their_start_or_direction():
    cycles = (
        Cycle("x", ("A", "B", "C"), ("A-B", "B-C", "A-C")),
        Cycle("y", ("B", "C", "A"), ("B-C", "A-C", "A-B")),
        Cycle("z", ("C", "B", "A"), ("B-C", "A-B", "A-C")),
    )
    document = plan_to_document(Plan(K5, (), cycles=cycles))
    assert [(entry["copies"], entry["one_way"]) for entry in document["cycles"]] == [(1, False), (1, True)]
    assert plan_from_document(document).cycles == cycles


@pytest.mark.parametrize(
    ("design", "cuts_survived", "spare"),
    [
        ("cycles: [{nodes: [A, B, C, D]}]", 5, 8),
        ("cycles: [{links: [A-B, B-C, A-C], copies: 2}]", 3, 12),
        ("cycles: [{nodes: [A, B, C, D], one_way: true}]", 1, 4),
        ("links: [{id: A-B, backups: [[A-C, B-C]]}, {a: C, b: A, backups: [C, D, A]}]", 2, 8),
        ("links: [{id: A-B, backups: [[A-C, B-C]]}, {id: A-C, spare: 0}]", 0, 2),
        ("connections: [{source: A, target: B, backup: [A, C, B]}, {source: A, target: D, backup: [A, C, D]}]", 5, 6),
        ("connections: [{source: A, target: B, backup: [A, C, B], dedicated: true}]", 5, 4),
        ("demands: [{source: A, target: C, channels: 3}]\ncycles: [{nodes: [A, B, C, D]}]", 4, 8),
    ],
)
def test_the_tracer_judges_a_plan_written_by_hand(file, design, cuts_survived, spare):
    jsonschema.validate(yaml.safe_load(KITE + design), SCHEMA)
    plan = load_plan(file(KITE + design, "plan.yaml"))
    assert (survived(plan), plan.spare.total()) == (cuts_survived, spare)


def test_a_plan_finds_its_network_beside_it_or_takes_the_one_given(file):
    Path("study").mkdir()
    file("A B\nB C\nC A\n", "study/ring.txt")
    assert survived(load_plan(file("network: ring.txt\ncycles: [{nodes: [A, B, C]}]", "study/plan.yaml"))) == 3
    assert survived(load_plan(file("cycles: [{nodes: [A, B, C]}]"), K5)) == 3
    assert not is_plan_file("study/ring.txt") and not is_plan_file(file("links: [[network, cycles]]"))


@pytest.mark.parametrize("scheme", ["method3", "p-cycle"])
def test_taking_away_a_links_backups_loses_that_link(edited, scheme):
    plan = plan_of(K5, scheme)
    after = edited(plan, lambda document: document["links"][0].update(backups=[])).plan
    assert survived(after) == survived(plan) - 1
    assert "A-B" in after.unprotected and not after.optimal


def test_a_new_backup_and_less_spare_take_effect(edited):
    plan, route = plan_of(K5), ["A-E", "D-E", "B-D"]
    assert edited(plan, lambda d: d["links"][0].update(backups=[route])).plan.backups["A-B"] == (tuple(route),)
    assert survived(edited(plan, lambda d: [link.update(spare=0) for link in d["links"]]).plan) == 0


def test_changing_copies_takes_effect(edited):
    plan = plan_of(K5, "p-cycle")
    assert survived(edited(plan, lambda d: [cycle.update(copies=0) for cycle in d["cycles"]]).plan) == 0

    def double(document):
        document["connections"] += [c | {"id": c["id"] + "b"} for c in document["connections"]]

    assert survived(edited(plan, double).plan) == 5, "a straddling link has room for a second channel"
    more = edited(plan, lambda d: (double(d), [cycle.update(copies=2 * cycle["copies"]) for cycle in d["cycles"]]))
    assert (survived(more.plan), more.plan.spare.total()) == (10, 2 * plan.spare.total())
    assert "so it is raised" in more.warnings[0]


def test_a_redrawn_cycle_or_a_moved_route_is_covered_anew(edited):
    def redraw(document):
        document["cycles"][0]["links"] = ["A-B", "B-C", "A-C"]
        for link in document["links"]:
            del link["spare"]

    plan = plan_of(K5, "p-cycle")
    assert survived(edited(plan, redraw).plan) == 3
    straddling = next(link.id for link in K5.links[:10] if not plan.spare[link.fibres[0]])
    a, b = straddling.split("-")
    moved = edited(plan, lambda d: d["connections"][-1].update(source=a, target=b, route=[straddling])).plan
    assert survived(moved) == 11


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ("format: 3", "format 3 is newer"),
        ("links: [{id: A-X, backups: []}]", 'unknown link "A-X"'),
        ("links: [{id: A-B, backups: [[A-C]]}]", 'ends at "C", not at "B"'),
        ("links: [{id: A-B, backups: [[D-A, B-C]]}]", 'link "B-C" does not touch "D"'),
        ("links: [{id: A-B, backups: [[A-B]]}]", "takes that link itself"),
        ("links: [{id: A-B, spare: -1}]", 'spare "-1" is negative'),
        ("links: [{id: A-B, backup: []}]", 'Did you mean "backups"'),
        ("cycles: [{links: [A-B, B-C, C-D]}]", "does not close"),
        ("cycles: [{nodes: [A, B, D]}]", 'no link joins "B" and "D"'),
        ("cycles: [{nodes: [A, B, C], copies: 999999999}]", "more channels than the limit"),
        ("links: [{id: A-B, spare: 1}]\ncycles: [{nodes: [A, B, C]}]", "cycles and dedicated backups take 2"),
        ("links: [{id: A-B, backups: [[A, D, C, B]]}]\ncycles: [{nodes: [A, B, C]}]", "not a stretch of any cycle"),
        ("connections: [{source: A, target: E}]", 'unknown node "E"'),
        ("connections: [{id: x, source: A, target: B}, {id: x, source: A, target: C}]", "listed twice"),
        ("protections: [{stretch: [A, X], routes: []}]", 'unknown node "X"'),
        ("protections: [{stretch: [A-B], routes: []}]", 'links with a "head"'),
        ("protections: [{stretch: [A, B], routes: []}]", "has no routes"),
        ("protections: [{stretch: [A, B], routes: [A, C]}]", 'ends at "C", not at "B"'),
        ("protections: [{stretch: [A, B], routes: [A, C, B], plane: inbnd}]", 'Did you mean "inband"'),
        ("protections: [{stretch: [A, B], routes: [A, C, B], connections: [c2]}]", "does not travel"),
        ("protections: [{stretch: [A, B], routes: [A, C, B], mechanism: standby}]", "exactly one connection"),
        ("regenerator_sites: [A]", "must be a mapping"),
        ("regenerator_sites: {X: 1}", 'unknown node "X"'),
        ("lighting: {fibres: [{link: A-B, head: C}]}", "is not an end of"),
        ("lighting: {fibres: [{link: A-B, head: A, pool: [1, 1]}]}", "given out 2 times"),
        ("links: [{a: A, backups: []}]", '"b" is missing'),
        ("links: [{id: A-B, backups: [{cycle: p1}]}]", "a route must be a list"),
        ("links: [{id: A-B, split: [1, 1.5]}]", 'split "1.5" is not a whole number'),
        ("connections: [{source: A}]", '"target" is missing'),
        ("protections: [{stretch: [A, B], routes: [A, C, B], mechanism: bridge}]", "each route of a bridge is"),
        ("revertive: never", "revertive must be true or false"),
        ("demands: mseh", 'Did you mean "mesh"'),
    ],
)
def test_a_malformed_plan_gets_the_file_the_line_and_the_cause(file, design, message):
    with pytest.raises(BadInput, match=r"^plan\.yaml, line 2: ") as caught:
        load_plan(file(KITE + design, "plan.yaml"))
    assert message in str(caught.value)


def test_a_plan_cannot_use_more_channels_than_a_link_has(file):
    text = "network: {links: [{a: A, b: B, channels: 1}, [B, C], [C, A]]}\ncycles: [{nodes: [A, B, C]}]"
    with pytest.raises(BadInput, match='"A-B" has 1 channels each way, but the plan needs 2'):
        load_plan(file(text))


def test_a_scheme_file_named_in_a_plan_is_a_label_and_is_never_run(file):
    file("raise SystemExit", "mine.py")
    assert load_plan(file(KITE + "scheme: mine.py")).scheme == "mine.py"
    with pytest.raises(BadInput, match="a reactive plan needs"):
        load_plan(file(KITE + "scheme: mine.py\nreactive: true"))


def test_the_plans_in_the_manual_survive_every_single_cut(file):
    examples = re.findall(
        r"```yaml\n(.*?)```", (Path(__file__).parents[3] / "docs/plan-files.md").read_text("utf-8"), re.S
    )
    plans = [load_plan(file(example, "plan.yaml")) for example in examples]
    assert [survived(plan) for plan in plans] == [5, 26, 26, 4]


def test_a_plan_that_mixes_schemes_runs_each_by_its_own_rules():
    path = Path(__file__).parents[3] / "examples/mixed_plan.yaml"
    jsonschema.validate(yaml.safe_load(path.read_text()), SCHEMA)
    plan = load_plan(path)
    assert survived(plan) == 10
    for cut, switched, inband in (("A:C", 2, 0), ("D:E", 3, 4), ("B:G", 2, 0)):
        outcome = VirtualLab(plan, signalling=False).cut(cut)
        assert (outcome.restored, outcome.reconfigured_nodes, outcome.messages.inband) == (1, switched, inband)


def test_an_end_to_end_backup_leaves_link_detours_free_of_signalling(file):
    design = """connections: [{source: A, target: B}, {source: C, target: A, backup: [C, B, A]}]
links: [{a: A, b: B, backups: [[A, C, B]]}]"""
    lab = VirtualLab(load_plan(file(KITE + design, "plan.yaml")), signalling=False)
    assert (lab.cut("A:B").lost, lab.cut("C:D").lost) == (0, 0)


def test_a_file_saved_when_only_the_first_dedicated_backup_was_lit_still_opens(file):
    design = """connections: [{source: A, target: C, backup: [A, B, C], more_backups: [[A, D, C]], dedicated: true}]
links: [{id: D-A, spare: 0}]"""
    reading = read_plan(file(KITE + design, "plan.yaml"))
    assert reading.plan.spare.total() == 8 and "so it is raised" in reading.warnings[0]


def everything():
    """A plan with every kind of protection and every part of lighting."""
    stretch, ab = Stretch("A", ("A-B", "B-C")), Fibre("A-B", "A")
    detour = Protection(None, stretch, (("A-D", "C-D"),), Mode(plane="signalling", splice=True, prune=False))
    protections = (
        detour,
        detour.reverse(K5),
        Protection(("x",), stretch, (Segment("r", 0, 2, frozenset(["D-E"])),), Mode("bridge", notices=True)),
        Protection(("y",), stretch, (("A-C",), ("A-E", "C-E")), Mode("standby", "any")),
    )
    fixed, leg = Use("working", "x", Fibre("B-C", "B")), Leg("y", *stretch)
    lighting = Lighting(frozenset([fixed]), {"B": 1, "D": 2}, {fixed: 7}, {ab: (4,)}, {leg: 2}, {leg: 0.25}, {ab: 0.5})
    return Plan(
        K5,
        tuple(Connection(id, "A", "C", stretch.links, demand=id) for id in "xy"),
        pool={ab: 1},
        cycles=(Cycle("r", ("A", "D", "C"), ("A-D", "C-D", "A-C")),),
        unprotected=("A-B", "B-C"),
        protections=protections,
        setup="signalling",
        whole_fibre=True,
        lighting=replace(lighting, unlit=frozenset([leg])),
        remembered={"x": (("A-C",),)},
        bound=3.0,
        bound_on="links",
        achieved=4.0,
        revertive=False,
    )


@pytest.mark.parametrize("name", ["plan.json", "plan.yaml"])
def test_all_that_a_plan_can_say_comes_back_from_its_file(tmp_path, name):
    plan = everything()
    document = json.loads(json.dumps(plan_to_document(plan)))
    jsonschema.validate(document, SCHEMA)
    assert plan_from_document(document) == plan
    save_plan(plan, tmp_path / name)
    reading = read_plan(tmp_path / name)
    assert (reading.plan, reading.warnings) == (plan, ())
    assert (document["format"], plan_to_document(plan_of(K5))["format"]) == (2, 2)


def test_a_lower_count_of_regenerators_takes_them_out(edited):
    assert edited(everything(), lambda d: d["regenerator_sites"].update(B=1)).plan.lighting.sites == {"B": 1, "D": 2}
    reading = edited(everything(), lambda d: d["regenerator_sites"].pop("B"))
    assert reading.plan.lighting.sites == {"D": 2} and "the rest get none" in reading.warnings[0]


def test_a_seed_may_be_written_with_a_point(file):
    assert load_plan(file("network: {links: [[A, B]]}\nseed: 7.0", "plan.yaml")).seed == 7


def test_the_schema_is_the_one_that_the_model_gives():
    made = runpy.run_path(str(Path(__file__).parents[3] / "scripts/make_plan_schema.py"))["plan_schema"]()
    assert json.loads(json.dumps(made)) == SCHEMA, "run scripts/make_plan_schema.py"


@pytest.mark.parametrize(
    "design", ["splise: true", "links: [{id: A-B, spare: -1}]", "links: [{a: A}]", "cycles: [{}]", "setup: by hand"]
)
def test_the_schema_refuses_what_the_reader_does(file, design):
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(KITE + design), SCHEMA)
    with pytest.raises(BadInput):
        load_plan(file(KITE + design, "plan.yaml"))


def test_a_plans_own_revertive_is_what_runs(edited):
    plan = plan_of(K5, revertive=False)
    kept, changed = edited(plan, lambda _: None), edited(plan, lambda document: document.pop("revertive"))
    assert (kept.plan.revertive, kept.warnings) == (False, ())
    assert changed.plan.revertive and '"revertive" differs from the option' in changed.warnings[0]
    assert not edited(plan_of(K5, "restoration", revertive=False), lambda _: None).warnings


@pytest.mark.parametrize("options", [{"variant": "paper"}, {"switching": "fibre"}], ids=str)
def test_a_plan_that_its_scheme_does_not_prune_opens_with_no_warning(edited, options):
    assert not edited(plan_of(K5, **options), lambda _: None).warnings
    assert '"prune" differs' in edited(plan_of(K5), lambda document: document.update(prune=False)).warnings[0]


def test_an_edit_drops_the_figure_that_goes_with_the_bound(edited):
    plan = plan_of(K5, "shared-path", routing="joint")
    changed = edited(plan, lambda document: document["links"][0].update(spare=40)).plan
    assert plan.achieved and (changed.bound, changed.bound_on, changed.achieved) == (None, "spare", None)


@pytest.mark.parametrize(("channels", "unprotected"), [(2, ()), (3, ("A-C",))])
def test_a_link_is_unprotected_if_its_cycles_cover_only_some_of_its_channels(file, channels, unprotected):
    design = f"demands: [{{source: A, target: C, channels: {channels}}}]\ncycles: [{{nodes: [A, B, C, D]}}]"
    assert load_plan(file(KITE + design, "plan.yaml")).unprotected == unprotected


def test_a_reactive_plan_needs_a_scheme_that_reacts_and_not_just_one_that_admits(file):
    assert load_plan(file(KITE + "reactive: true\nscheme: restoration", "plan.yaml")).reactive
    with pytest.raises(BadInput, match="can plan again"):
        load_plan(file(KITE + "reactive: true\nscheme: sppp", "plan.yaml"))


def test_a_demand_can_join_cycles_that_have_names_of_their_own(file):
    design = "scheme: sppp\ncycles: [{nodes: [A, B, C, D], members: [{id: ring}]}]"
    lab = VirtualLab(load_plan(file(KITE + design, "plan.yaml")))
    assert lab.add(Demand("A", "B", id="new")).lost == 0
    assert "new" in [connection.id for connection in lab.controller.plan.connections]


def test_no_demand_is_added_to_cycles_that_an_edit_has_given_out_twice(edited):
    def share(document):
        first, second = (cover for cover in document["covers"] if cover["head"] == "A")
        second["segments"] = first["segments"]

    plan = plan_of(replace(K5, demands=(Demand("A", "B", 2, id="d"),)), "sppp")
    with pytest.raises(BadInput, match=r'has no free segment for "d\.2" round link "A-B"'):
        VirtualLab(edited(plan, share).plan).add(Demand("C", "D", id="new"))
