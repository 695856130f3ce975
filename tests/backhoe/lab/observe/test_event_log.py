import pytest

from backhoe.lab.observe.event_log import EventLog, read_log
from backhoe.lab.observe.events import Event
from backhoe_wdm.errors import BadInput

EVENTS = [Event("network", {"name": "Zürich\n\u2028"}, True), Event("plant/command", {"action": "cut"})]
HEADER = b'{"event": "log", "format": 1}\n'


@pytest.fixture
def path(tmp_path):
    with EventLog(tmp_path / "run.jsonl") as log:
        for event in EVENTS:
            log.write(event)
    return tmp_path / "run.jsonl"


def test_a_log_reads_back_as_it_was_written(path):
    assert list(read_log(path, pytest.fail)) == EVENTS


def test_a_label_that_is_repeated_is_written_once(tmp_path):
    labels = [{"detour": f"detour {n}"} for n in range(30)]
    lists = [*(labels[:n] for n in range(31)), labels[::-1], labels[5:9], [], [None, 7], "not a list"]
    events = [Event(topic, {"labels": listed}) for listed in lists for topic in ("inband/A/B", "inband/B/A")]
    with EventLog(tmp_path / "run.jsonl") as log:
        for event in events:
            log.write(event)
    assert list(read_log(tmp_path / "run.jsonl", pytest.fail)) == events
    assert (tmp_path / "run.jsonl").read_text().count('"detour 6"') == 2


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
        (b'{"event": "log", "format": 2}\n', "line 1: the log has format 2"),
        (HEADER + b"\n{oops\n", "line 3: not JSON"),
        (HEADER + b'{"event": "plan", "payload": []}\n', "line 2: an event needs"),
        (HEADER + b'{"event": "inband/A/B", "payload": {"labels": []}, "slices": [[0, 1]]}\n', "line 2: the slices"),
    ],
)
def test_a_damaged_log_is_refused_by_line(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(BadInput, match=f"run.jsonl, {cause}"):
        list(read_log(path))
