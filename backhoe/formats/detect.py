"""Which reader a file needs. Its content decides; the suffix only settles a doubt."""

import re
from pathlib import Path
from typing import Any

from backhoe.formats.draft import Draft
from backhoe.formats.gml import read_gml
from backhoe.formats.gnpy import read_gnpy
from backhoe.formats.graphml import read_graphml
from backhoe.formats.native import read_native
from backhoe.formats.net2plan import read_net2plan
from backhoe.formats.node_link import is_node_link, read_node_link
from backhoe.formats.record import Place, Record, quoted
from backhoe.formats.rows import Sheet, split_text
from backhoe.formats.sndlib import read_sndlib_native, read_sndlib_xml
from backhoe.formats.tables import read_sheets
from backhoe.formats.text import decode, read_bytes
from backhoe.formats.tree import parse_tree
from backhoe.formats.workbook import read_workbook
from backhoe.formats.xml_tree import parse_xml

_SNDLIB = re.compile(r"^[ \t]*+(?:\?SNDlib|(?:NODES|LINKS|DEMANDS)[ \t]*+\([ \t]*+$)", re.M)
_GML = re.compile(r'^[ \t]*+(?:Creator[ \t]*+"[^"\n]*+"[ \t]*+)?graph\s*+\[', re.M)
_TREE = re.compile(
    r"""\A\s*+(?:\{|\[\s*+[{\[\]])|^[ ]*+(?:["']?(?:links|edges|demands|cycles|connections)["']?[ ]*+:[ \t]*+(?:$|[\[#&])|-[ ]++\{|\{)""",
    re.M,
)
_LINKS = re.compile("links|edges", re.I)
_OTHER_FILES = {
    b"\xd0\xcf\x11\xe0": "this is an old .xls workbook, or one with a password. Save it as .xlsx or CSV.",
    b"\x1f\x8b": "the file is compressed. Unpack it first.",
    b"%PDF": "this is a PDF document, not a network file",
}


def is_tree(text: str, path: str) -> bool:
    """Whether the text is YAML or JSON."""
    named = path.lower().endswith((".yaml", ".yml", ".json"))
    return bool(_TREE.search(text) or (named and re.search(r"\A\s*+\[|^[ ]*+[\w\"'-]++[ ]*+:(?:\s|$)", text, re.M)))


def is_plan(document: Any) -> bool:
    if not isinstance(document, Record) or "elements" in document:
        return False
    links = document.get("links")
    planned = isinstance(links, list) and any(isinstance(link, Record) and "backups" in link for link in links)
    return planned or any(key in document for key in ("network", "cycles", "connections"))


def read_file(path: str, draft: Draft) -> Record | None:
    """Fill the draft from the file. A plan file is not read, but returned."""
    data = read_bytes(path)
    for mark, cause in _OTHER_FILES.items():
        if data.startswith(mark):
            raise Place(path).bad(cause)
    if data.startswith(b"PK\x03\x04"):
        draft.format = "Excel"
        read_sheets(read_workbook(data, path, draft.remarks), draft)
        return None
    text = decode(data, path, draft.remarks)
    if re.match(r"\s*+<[?!A-Za-z]", text):
        _read_xml(text, draft)
    elif _SNDLIB.search(text):
        read_sndlib_native(text, draft)
    elif _GML.search(text):
        read_gml(text, draft)
    elif is_tree(text, path):
        if is_plan(document := parse_tree(text, path)):
            assert isinstance(document, Record)
            return document
        read_document(document, draft)
    elif path.lower().endswith(".gml") and re.match(r"\s*+Creator\b", text):
        read_gml(text, draft)
    else:
        read_sheets([split_text(text, path, Path(path).stem), *_companions(Path(path), draft)], draft)
    return None


def read_document(document: Any, draft: Draft) -> None:
    if isinstance(document, list):
        document = Record(Place(draft.file, 1), [("demands" if draft.for_network else "links", document)])
    if not isinstance(document, Record):
        raise Place(draft.file, 1).bad('expected a mapping with "links"')
    if "elements" in document:
        read_gnpy(document, draft)
    elif is_node_link(document):
        read_node_link(document, draft)
    else:
        read_native(document, draft)


def _read_xml(text: str, draft: Draft) -> None:
    root = parse_xml(text, draft.file)
    if root.tag == "graphml":
        read_graphml(root, draft)
    elif root.tag != "network":
        raise root.place.bad(f"XML that opens with {quoted(root.tag)} is not GraphML, SNDlib or Net2Plan")
    elif root.all("networkStructure") or root.all("demands"):
        read_sndlib_xml(root, draft)
    else:
        read_net2plan(root, draft)


def _companions(path: Path, draft: Draft) -> list[Sheet]:
    """Beside `x-links.csv`, the tables `x-nodes.csv` and `x-demands.csv`."""
    sheets = []
    for word in ("nodes", "demands") if _LINKS.search(path.stem) and not draft.for_network else ():
        names = (path.with_name(_LINKS.sub(form, path.name, count=1)) for form in (word, word.title(), word.upper()))
        if other := next((name for name in names if name.is_file()), None):
            draft.remarks.note(f"The {word} come from {other}.")
            sheets.append(split_text(decode(read_bytes(str(other)), str(other), draft.remarks), str(other), word))
    return sheets


def links_file_in(folder: str) -> str:
    found = [str(path) for path in Path(folder).glob("*") if _LINKS.search(path.stem) and path.is_file()]
    if len(found) != 1:
        raise Place(folder).bad("this is a folder. Name a file, or a folder with one table of links such as links.csv.")
    return found[0]
