"""Which reader a file needs. Its content decides; the suffix only settles a doubt.

Readers are imported when they are needed, because every command pays for what is imported here.
"""

import re
from typing import Any

from backhoe.formats.draft import Draft
from backhoe.formats.readers.native import read_native
from backhoe.formats.readers.node_link import is_node_link, read_node_link
from backhoe.formats.syntax.record import Place, Record, quoted
from backhoe.formats.syntax.text import decode, read_bytes
from backhoe.formats.syntax.tree import parse_tree

_SNDLIB = re.compile(r"^[ \t]*+(?:\?SNDlib|(?:NODES|LINKS|DEMANDS)[ \t]*+\([ \t]*+$)", re.M)
_GML = re.compile(r'^[ \t]*+(?:Creator[ \t]*+"[^"\n]*+"[ \t]*+)?graph\s*+\[', re.M)
_TREE = re.compile(
    r"""\A(?:\s++|(?:\#|//|---).*+)*+(?:\[\s*+[{\[\]]|(?:-[ ]++)?\{)  # JSON, or YAML in flow style
    | ^[ ]*+["']?(?:nodes|links|edges|demands|cycles|connections|network)["']?[ ]*+:[ \t]*+
      (?:[\[{&]|(?:\#.*+)?\n\s*+[-\#])""",
    re.M | re.X,
)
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


def read_file(draft: Draft) -> Record | None:
    """Fill the draft from its file. A plan file is not read, but returned."""
    path = draft.file
    data = read_bytes(path)
    for mark, cause in _OTHER_FILES.items():
        if data.startswith(mark):
            raise Place(path).bad(cause)
    if data.startswith(b"PK\x03\x04"):
        from backhoe.formats.tables.files import read_excel

        read_excel(data, draft)
        return None
    text = decode(data, path, draft.remarks)
    if re.match(r"\s*+<[?!A-Za-z]", text):
        _read_xml(text, draft)
    elif _SNDLIB.search(text):
        from backhoe.formats.readers.sndlib import read_sndlib_native

        read_sndlib_native(text, draft)
    elif _GML.search(text) or (path.lower().endswith(".gml") and re.match(r"\s*+(Creator|graph)\b", text)):
        from backhoe.formats.readers.gml import read_gml

        read_gml(text, draft)
    elif is_tree(text, path):
        if is_plan(document := parse_tree(text, path)):
            assert isinstance(document, Record)
            return document
        read_document(document, draft)
    else:
        from backhoe.formats.tables.files import read_delimited

        read_delimited(text, draft)
    return None


def read_document(document: Any, draft: Draft) -> None:
    if isinstance(document, list):
        document = Record(Place(draft.file, 1), [("demands" if draft.for_network else "links", document)])
    if not isinstance(document, Record):
        raise Place(draft.file, 1).bad('expected a mapping with "links"')
    if "elements" in document:
        from backhoe.formats.readers.gnpy import read_gnpy

        read_gnpy(document, draft)
    elif is_node_link(document):
        read_node_link(document, draft)
    else:
        read_native(document, draft)


def _read_xml(text: str, draft: Draft) -> None:
    from backhoe.formats.readers.graphml import read_graphml
    from backhoe.formats.readers.net2plan import read_net2plan
    from backhoe.formats.readers.sndlib import read_sndlib_xml
    from backhoe.formats.syntax.xml_tree import parse_xml

    root = parse_xml(text, draft.file)
    if root.tag == "graphml":
        read_graphml(root, draft)
    elif root.tag != "network":
        raise root.place.bad(f"XML that opens with {quoted(root.tag)} is not GraphML, SNDlib or Net2Plan")
    elif root.all("networkStructure") or root.all("demands"):
        read_sndlib_xml(root, draft)
    else:
        read_net2plan(root, draft)
