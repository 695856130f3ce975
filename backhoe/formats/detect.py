"""Which reader a file needs. Its content decides; the suffix only settles a doubt.

Most readers are imported when they are needed, because every command pays for what is imported here.
"""

import re
from typing import Any, TypeGuard

from backhoe.formats import unread
from backhoe.formats.draft import Draft
from backhoe.formats.readers.flex_net_sim import is_flex_net_sim, read_flex_net_sim
from backhoe.formats.readers.geojson import is_geojson, is_ofds, read_geojson, read_ofds
from backhoe.formats.readers.gnpy import is_gnpy, read_gnpy
from backhoe.formats.readers.ietf import is_ietf, read_ietf
from backhoe.formats.readers.native import is_native, read_native
from backhoe.formats.readers.node_link import is_node_link, read_node_link
from backhoe.formats.syntax.record import Place, Record
from backhoe.formats.syntax.text import decode, read_bytes
from backhoe.formats.syntax.tree import parse_tree

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SNDLIB = re.compile(r"^[ \t]*+(?:\?SNDlib|(?:NODES|LINKS|DEMANDS)[ \t]*+\([ \t]*+$)", re.M)
_GML = re.compile(r'^[ \t]*+(?:Creator[ \t]*+"[^"\n]*+"[ \t]*+)?graph\s*+\[', re.M)
_GAP = r"(?:\s++|(?:\#|//)[^\n]*+|/\*.*?\*/)*+"
_DOT = re.compile(rf'{_GAP}(?:strict\s++)?(?:di)?graph\b{_GAP}(?:"(?:[^"\\]|\\.)*+"|[\w.-]++)?{_GAP}\{{', re.I | re.S)
_PAJEK = re.compile(r"^[ \t]*+\*vertices\b", re.I | re.M)
_TREE = re.compile(
    r"""\A(?:\s++|(?:\#|//|---).*+)*+(?:\[\s*+[{\[\]]|(?:-[ ]++)?\{)  # JSON, or YAML in flow style
    | ^[ ]*+["']?(?:nodes|links|edges|demands|cycles|connections|protections|network)["']?[ ]*+:[ \t]*+
      (?:[\[{&]|(?:\#.*+)?\n\s*+[-\#])""",
    re.M | re.X,
)
# For YAML and JSON: how to tell each format, and its reader. The first that fits is used.
_DOCUMENTS = (
    (is_gnpy, read_gnpy),
    (is_ietf, read_ietf),
    (is_geojson, read_geojson),
    (is_ofds, read_ofds),
    (is_flex_net_sim, read_flex_net_sim),
    (is_node_link, read_node_link),
    (is_native, read_native),
)


def is_tree(text: str, path: str) -> bool:
    """Whether the text is YAML or JSON."""
    named = path.lower().endswith((".yaml", ".yml", ".json"))
    return bool(_TREE.search(text) or (named and re.search(r"\A\s*+\[|^[ ]*+[\w\"'-]++[ ]*+:(?:\s|$)", text, re.M)))


def is_plan(document: Any) -> TypeGuard[Record]:
    """Whether parsed YAML or JSON is a plan file. GNPy and RFC 8345 use some of a plan's keys."""
    if not isinstance(document, Record) or is_gnpy(document) or is_ietf(document):
        return False
    links = document.get("links")
    planned = isinstance(links, list) and any(isinstance(link, Record) and "backups" in link for link in links)
    return planned or any(key in document for key in ("network", "cycles", "connections", "protections"))


def read_file(draft: Draft) -> Record | None:
    """Fill the draft from its file. A plan file is not read, but returned. Raises `BadInput` for a wrong file."""
    data = read_bytes(draft.file)
    unread.refuse_bytes(data, draft.file)
    if not data.startswith((_ZIP, _OLD_OFFICE)):
        return _read_text(decode(data, draft.file, draft.remarks), draft)
    _read_package(data, draft)
    return None


def read_document(document: Any, draft: Draft) -> None:
    """Fill the draft from parsed YAML or JSON. Raises `BadInput` if it is in no known format, or is malformed."""
    if isinstance(document, list):
        key = "demands" if draft.for_network else "links"
        networks = Record(Place(draft.file, 1), [("network", document)])
        document = networks if is_ietf(networks) else Record(networks.place, [(key, document)])
    if not isinstance(document, Record):
        raise Place(draft.file, 1).bad('expected a mapping with "links"')
    unread.refuse_document(document)
    if (read := next((read for fits, read in _DOCUMENTS if fits(document)), None)) is None:
        raise unread.unknown_document(document)
    read(document, draft)


def _read_package(data: bytes, draft: Draft) -> None:
    """A workbook, or a KMZ, whose first map is the main one."""
    from backhoe.formats.syntax.archive import members_of, unpacked

    if data.startswith(_ZIP):
        members = members_of(data, draft.file)
        if maps := [name for name in members if name.lower().endswith(".kml")]:
            main = min(maps, key=lambda name: name.count("/"))
            return _read_xml(decode(unpacked(data, main, draft.file), draft.file, draft.remarks), draft)
        unread.refuse_archive(members, draft.file)
    from backhoe.formats.tables.files import read_excel

    read_excel(data, draft)


def _read_text(text: str, draft: Draft) -> Record | None:
    path = draft.file
    if re.match(r"\s*+<[?!A-Za-z]", text):
        _read_xml(text, draft)
    elif _DOT.match(text):  # before GML, whose "graph [" may stand inside it
        from backhoe.formats.readers.dot import read_dot

        read_dot(text, draft)
    elif _PAJEK.search(text):
        from backhoe.formats.readers.pajek import read_pajek

        read_pajek(text, draft)
    elif _SNDLIB.search(text):
        from backhoe.formats.readers.sndlib import read_sndlib_native

        read_sndlib_native(text, draft)
    elif _GML.search(text) or (path.lower().endswith(".gml") and re.match(r"\s*+(Creator|graph)\b", text)):
        from backhoe.formats.readers.gml import read_gml

        read_gml(text, draft)
    elif is_tree(text, path):
        if is_plan(document := parse_tree(text, path)):
            return document
        read_document(document, draft)
    else:
        from backhoe.formats.tables.files import read_delimited

        unread.refuse_text(text, path)
        read_delimited(text, draft)
    return None


def _read_xml(text: str, draft: Draft) -> None:
    from backhoe.formats.readers.gexf import read_gexf
    from backhoe.formats.readers.graphml import read_graphml
    from backhoe.formats.readers.kml import read_kml
    from backhoe.formats.readers.net2plan import is_net2plan, read_net2plan
    from backhoe.formats.readers.sndlib import read_sndlib_xml
    from backhoe.formats.syntax.xml_tree import parse_xml

    if re.search(r"<(?:!doctype html|html|table)\b", text[:500], re.I) and not re.search("<kml", text[:500]):
        raise unread.unknown_xml("html", draft.file)  # which is seldom valid XML
    root = parse_xml(text, draft.file)
    if read := {"graphml": read_graphml, "gexf": read_gexf, "kml": read_kml}.get(root.tag):
        read(root, draft)
    elif any(root.below("network-id")):
        read_document(Record(root.place, [(root.tag, root.as_value())]), draft)
    elif root.tag == "network" and (root.all("networkStructure") or root.all("demands")):
        read_sndlib_xml(root, draft)
    elif is_net2plan(root):
        read_net2plan(root, draft)
    else:
        raise unread.unknown_xml(root.tag, draft.file)
