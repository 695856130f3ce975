import json
import re
from dataclasses import asdict, replace
from pathlib import Path

import pytest

from backhoe import BadInput, Timing
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.physics.equipment import EQUIPMENT, find_timing
from tests.support import plan_of


def test_single_times_override_a_set_even_when_they_equal_the_default():
    assert find_timing() == Timing()
    chosen = find_timing("roadm", switch_ms=Timing().switch_ms, signal_ms=0, setup=None)
    assert chosen == replace(EQUIPMENT["roadm"], switch_ms=10, signal_ms=0)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_changes_only_the_times_that_it_names(tmp_path, encoding):
    file = tmp_path / "ours.yaml"
    file.write_text("format: 1\r\nswitch-ms: 2.5e1  # measured\r\nsetup: pipelined\r\ncontroller_at: 007\r\n", encoding)
    assert find_timing(file) == Timing(switch_ms=25, setup="pipelined", controller_at="007")


def test_the_timing_of_a_result_reads_back(tmp_path):
    (file := tmp_path / "times.json").write_text(json.dumps(asdict(EQUIPMENT["mems"]), indent="\t"))
    assert find_timing(str(file)) == find_timing(asdict(EQUIPMENT["mems"])) == EQUIPMENT["mems"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("detect_ms: 1\nswich_ms: 2", 'line 2: unknown time "swich_ms". Did you mean "switch_ms"'),
        ("switch_ms: fast", "line 1: switch_ms must be a number"),
        ("switch_ms: 1e308", "line 1: .*at most"),
        ("switch_ms: nan", "line 1: .*zero or more"),
        ("switch_ms: 1\nswitch_ms: 2", "line 2: .*twice"),
        ("switch_ms: [1]", "line 1: each key takes one"),
        ("setup: parallel", "sequential or pipelined"),
        ("format: 2", "format 2"),
        ("a: b: c", "line 1: this is not YAML"),
        ("", "holds keys with values"),
        pytest.param("#" * 70_000, "at most 65,536 bytes", id="large"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(tmp_path, text, said):
    (file := tmp_path / "ours.yaml").write_text(text)
    with pytest.raises(BadInput, match=f"ours.yaml.*{said}"):
        find_timing(file)


def test_an_unknown_set_names_the_nearest():
    with pytest.raises(BadInput, match='Did you mean "mems"'):
        find_timing("mem")


def test_the_manual_gives_each_sets_times_and_what_they_come_to():
    page = (Path(__file__).parents[2] / "docs" / "timing.md").read_text("utf-8")
    rows = {cells[1]: cells[2:] for line in page.splitlines() if len(cells := re.split(r"\s*\|\s*", line)) > 3}
    timers = ("hold_off_ms", "wait_to_restore_ms", "retry_ms")  # an operator sets these, so all sets have one default
    for column, timing in enumerate([Timing(), *EQUIPMENT.values()], 1):
        for key, value in asdict(timing).items():
            if isinstance(value, float):
                cell = rows[f"`--{key.replace('_', '-')}`"][1 if key in timers else column]
                assert cell.split()[0] == f"{value:,g}"
    for name, timing in EQUIPMENT.items():
        ms = VirtualLab(plan_of("cost239"), timing).cut("London:Paris").recovery_ms
        assert rows[f"`--timing {name}`"][0] == f"{ms:,.2f}"
