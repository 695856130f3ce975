"""SNDlib's native text and XML formats (Orlowski, Wessäly, Pióro and Tomaszewski, "SNDlib 1.0")."""

import re
from collections.abc import Iterator

from backhoe.formats.columns import GBPS_PER, plain
from backhoe.formats.directions import LinkEntry
from backhoe.formats.draft import Draft, NodeEntry
from backhoe.formats.fields import node_entry
from backhoe.formats.geography import Positions
from backhoe.formats.syntax.record import Place, Record, checked_name, checked_number, quoted
from backhoe.formats.syntax.xml_tree import Element
from backhoe_wdm.model.network import Demand

_TOKEN = re.compile(r"[()]|[^\s()]+")


def read_sndlib_native(text: str, draft: Draft) -> None:
    """Fill the draft from SNDlib's text format. Raises `BadInput` for a newer version or a malformed line."""
    _begin(draft, "SNDlib native")
    if header := re.match(r"\s*\?SNDlib[^\n]{0,100}version: *([0-9.]+)", text):
        _check_version(header[1], Place(draft.file, header[0].count("\n") + 1))
    unit = ""
    for section, place, words in _entries(text, draft.file):
        if section == "META" and words[0] == "unit":
            unit = words[-1]
        elif section == "NODES":
            node = NodeEntry(place, checked_name(words[0], "the node's id", place))
            if words[1:] not in ([], ["(", ")"]):
                x, y = _pair(words, place, "a node must look like: name ( longitude latitude )")
                node.point = checked_number(x, "longitude", place, True), checked_number(y, "latitude", place, True)
            draft.add_node(node)
        elif section == "LINKS":
            a, b = _pair(words, place, "a link must look like: id ( source target ) ...")
            draft.add_link(LinkEntry(place, a, b, checked_name(words[0], "the link's id", place)))
        elif section == "DEMANDS":
            shape = "a demand must look like: id ( source target ) routing_unit value max_path_length"
            a, b = _pair(words, place, shape)
            if len(words) < 7:
                raise place.bad(shape)
            draft.add_demand(place, _demand(a, b, checked_number(words[6], "demand value", place), unit))


def read_sndlib_xml(root: Element, draft: Draft) -> None:
    """Fill the draft from SNDlib's XML. Raises `BadInput` for a newer version or a malformed element."""
    _begin(draft, "SNDlib XML")
    _check_version(root.attributes.get("version", "1"), root.place)
    unit = next((unit.text for meta in root.all("meta") for unit in meta.all("unit")), "")
    for structure in root.all("networkStructure"):
        for nodes in structure.all("nodes"):
            geographical = nodes.attributes.get("coordinatesType") == "geographical"
            draft.positions = Positions.USUALLY_DEGREES if geographical else Positions.DRAWING
            for node in nodes.all("node"):
                coordinates = next((each.texts() for each in node.all("coordinates")), Record(node.place))
                draft.add_node(node_entry(coordinates, node.attributes.name("id", "the node's id")))
        for link in structure.below("link"):
            ends, id = link.texts(), link.attributes.optional_name("id")
            draft.add_link(LinkEntry(link.place, ends.name("source"), ends.name("target"), id))
    for demands in root.all("demands"):
        for demand in demands.all("demand"):
            values = demand.texts()
            amount = checked_number(values.name("demandValue"), "demand value", values.at("demandValue"))
            draft.add_demand(demand.place, _demand(values.name("source"), values.name("target"), amount, unit))


def _begin(draft: Draft, format: str) -> None:
    draft.format, draft.positions, draft.demands_are_matrix = format, Positions.USUALLY_DEGREES, True
    draft.remarks.note("SNDlib's capacities and costs are not read: links have unlimited channels.")


def _check_version(version: str, place: Place) -> None:
    if version.strip().partition(".")[0] not in ("0", "1"):
        raise place.bad(f"SNDlib format version {quoted(version)} is newer than version 1, which Backhoe reads")


def _demand(source: str, target: str, amount: float, unit: str) -> Demand:
    scale = GBPS_PER.get(plain(unit).replace("bitpersec", "bps"))
    return Demand(source, target, traffic=amount * (scale or 1), in_gbps=scale is not None)


def _pair(words: list[str], place: Place, shape: str) -> tuple[str, str]:
    if len(words) < 5 or (words[1], words[4]) != ("(", ")"):
        raise place.bad(shape)
    return checked_name(words[2], "a value", place), checked_name(words[3], "a value", place)


def _entries(text: str, file: str) -> Iterator[tuple[str, Place, list[str]]]:
    """The words on each line inside a section, with the section's name."""
    section, depth, place = "", 0, Place(file, 1)
    for number, line in enumerate(text.split("\n"), 1):
        words = _TOKEN.findall(re.split(r"(?:^|\s)#", line, maxsplit=1)[0])
        if not words or words[0].startswith("?"):
            continue
        place = Place(file, number)
        if not depth:
            if words[1:] not in (["("], ["(", ")"]):
                raise place.bad(f'expected a section such as "LINKS (", found {quoted(line.strip())}. Is it cut off?')
            section = words[0].upper()
        elif words != [")"]:
            if section in ("NODES", "LINKS", "DEMANDS") and words.count("(") != words.count(")"):
                raise place.bad(f"the brackets do not match in section {section}. Is the file cut off?")
            yield section, place, words
        depth = max(0, depth + words.count("(") - words.count(")"))
    if depth:
        raise place.bad(f"the file is cut off: section {quoted(section)} is never closed")
