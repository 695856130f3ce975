import json
from itertools import takewhile
from pathlib import Path

import pytest

from backhoe.lab.observe.event_log import EventLog, read_log
from backhoe.lab.observe.events import Event
from backhoe_wdm.errors import BadInput

EVENTS = [Event("network", {"name": "Zürich\n\u2028"}, True), Event("plant/command", {"action": "cut"})]
HEADER = b'{"event": "log", "format": 1}\n'

FORMAT_1 = (Path(__file__).parents[3] / "release" / "47c0811" / "virtual.jsonl").read_text().splitlines()


@pytest.fixture
def path(tmp_path):
    with EventLog(tmp_path / "run.jsonl") as log:
        for event in EVENTS:
            log.write(event)
    return tmp_path / "run.jsonl"


def test_a_log_reads_back_as_it_was_written(path):
    assert list(read_log(path, pytest.fail)) == EVENTS


def test_a_list_of_labels_of_format_1_becomes_a_set_up_or_a_release_for_each_change(tmp_path):
    def line(labels, slices):
        payload = {"type": "labels", "sender": "Basel", "to": "Bern", "link": "Bern-Basel", "step": 2, "ms": 11.085}
        payload |= {"news": 1, "labels": [{"detour": detour, "step": 2} for detour in labels]}
        return json.dumps({"event": "inband/Basel/Bern", "payload": payload, "slices": slices})

    start = FORMAT_1[:4]
    lines = [*start, line("a", [[0, 1]]), line("bc", [[0, 3]]), line("", [[0, 1], [2, 3]])]
    (tmp_path / "old.jsonl").write_text("\n".join(lines) + "\n")
    events = [event.payload for event in read_log(tmp_path / "old.jsonl", pytest.fail) if not event.retained]
    messages, grants = events[::2], events[1::2]
    told = [(message["type"], message["detour"]) for message in messages]
    assert told == [("setup", "a"), ("setup", "b"), ("setup", "c"), ("release", "b")]
    assert [grant["due"] for grant in grants] == [[message["id"]] for message in messages]
    assert (messages[0]["ms"], grants[0]["ms"]) == (10.6, 11.085)  # it leaves one fibre's delay before it arrives


@pytest.mark.parametrize(("target", "role"), [("Bern", "Bern"), ("node:Bern", "Bern"), ("controller", "")])
def test_a_stop_in_a_log_of_format_1_becomes_a_cue_that_names_its_role(tmp_path, target, role):
    start = takewhile(lambda line: '"plant/command"' not in line, FORMAT_1)
    state = json.loads(FORMAT_1[-2])
    state["payload"]["outcome"] |= {"action": "stop", "targets": [target]}
    (tmp_path / "old.jsonl").write_text("\n".join([*start, json.dumps(state)]) + "\n")
    (cue,) = (event.payload for event in read_log(tmp_path / "old.jsonl", pytest.fail) if event.topic == "plant/cue")
    assert (cue["action"], cue["targets"], cue["role"]) == ("stop", [], role)


def test_nonsense_in_a_log_of_format_1_is_passed_on_and_stops_nothing(tmp_path):
    header, *lines = FORMAT_1
    for junk in (None, "x", [1]):
        spoilt = [line | {"payload": dict.fromkeys(line["payload"], junk)} for line in map(json.loads, lines)]
        both = [each for pair in zip(map(json.dumps, spoilt), lines, strict=True) for each in pair]
        (tmp_path / "old.jsonl").write_text("\n".join([header, *both]) + "\n")
        assert sum(event.topic == "plant/outcome" for event in read_log(tmp_path / "old.jsonl", pytest.fail)) == 4


def test_a_last_line_that_was_cut_short_is_left_out_with_a_warning(path):
    path.write_bytes(path.read_bytes()[:-9])
    warnings = []
    assert list(read_log(path, warnings.append)) == EVENTS[:1]
    assert ["line 3" in warning for warning in warnings] == [True]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "line 1: not a Backhoe log"),
        (b"\xff\xfe\x00", "line 1: not a Backhoe log"),
        (b'{"event": "log", "format": 3}\n', "line 1: the log has format 3"),
        (HEADER + b"\n{oops\n", "line 3: not JSON"),
        (HEADER + b'{"event": "plan", "payload": []}\n', "line 2: an event needs"),
        (HEADER + b'{"event": "inband/A/B", "payload": {"labels": []}, "slices": [[0, 1]]}\n', "line 2: the slices"),
    ],
)
def test_a_damaged_log_is_refused_by_line(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(BadInput, match=f"run.jsonl, {cause}"):
        list(read_log(path))
