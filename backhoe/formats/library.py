"""The networks that have a name: those bundled with Backhoe, and topohub's."""

import functools
import importlib.util
import itertools
import json
import re
from pathlib import Path

from backhoe.bundled import bundled
from backhoe.formats.draft import Draft
from backhoe.formats.geography import Positions, could_be_degrees
from backhoe.formats.readers.node_link import read_node_link
from backhoe.formats.syntax.record import Place, Record


def bundled_files() -> dict[str, Path]:
    """The file of each bundled network, by its name."""
    return {path.stem: path for path in sorted(bundled("topologies").glob("*.yaml"))}


def bundled_networks() -> dict[str, str]:
    """Each bundled network's name, and the note at the top of its file."""
    notes = {}
    for name, path in bundled_files().items():
        comment = itertools.takewhile(lambda line: line.startswith("#"), path.read_text("utf-8").splitlines())
        notes[name] = " ".join(line.lstrip("# ") for line in comment)
    return notes


@functools.cache
def _topohub_data() -> Path:
    spec = importlib.util.find_spec("topohub")
    assert spec and spec.origin, "topohub is a dependency"
    return Path(spec.origin).parent / "data"


def topohub_keys() -> list[str]:
    """Every key, such as `sndlib/germany50`."""
    data = _topohub_data()
    return sorted(path.relative_to(data).as_posix().removesuffix(".json") for path in data.rglob("*.json"))


def is_topohub_key(name: str) -> bool:
    """Whether topohub has a network of this name."""
    return bool(re.fullmatch(r"[\w-]{1,60}(/[\w-]{1,60}){1,3}", name)) and (_topohub_data() / f"{name}.json").is_file()


def read_topohub(key: str, draft: Draft) -> None:
    """Fill the draft with one of topohub's networks."""
    place = Place(key)
    text = (_topohub_data() / f"{key}.json").read_text("utf-8")
    document = json.loads(text, object_pairs_hook=lambda pairs: Record(place, pairs))
    draft.format, draft.demands_by_default = "topohub", False
    draft.positions = Positions.DRAWING if key.startswith("gabriel/") else Positions.USUALLY_DEGREES
    if key.startswith("sndlib/") and not could_be_degrees(node["pos"] for node in document["nodes"]):
        draft.remarks.note(
            "topohub's lengths for this network treat drawing positions as degrees, so they are left out."
        )
        for edge in document["edges"]:
            del edge["dist"]
    elif not key.startswith("gabriel/"):
        for node in document["nodes"]:
            node["lon"], node["lat"] = node.pop("pos")
    read_node_link(document, draft)
    draft.name = key
