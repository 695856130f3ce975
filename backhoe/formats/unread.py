"""Formats that Backhoe knows by sight and does not read. Naming one helps more than the wrong reader's complaint."""

import re
from collections.abc import Collection

from backhoe.formats.syntax.record import Place, Record, quoted
from backhoe_wdm.errors import BadInput

READ = "Backhoe reads its own YAML and JSON, CSV, Excel, GML, GraphML, GEXF, DOT, Pajek, node-link JSON, SNDlib, GNPy, "
READ += "Net2Plan, Flex Net Sim, RFC 8345, GeoJSON, OFDS and KML."

_AS_TABLE = "Save its links as CSV."
_AS_GRAPH = "Save it as GraphML or CSV."
_AS_MAP = "Save it as GeoJSON or KML."
_UNPACK = "Unpack it first."

# Each is a mark, what the file then is, and what to do.
_BYTES = (
    (rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!\x1a|.{257}ustar", "a compressed file", _UNPACK),
    (rb"%PDF", "a PDF document", READ),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*", "a picture", READ),
    (rb"SQLite format 3\x00.{52}GP", "a GeoPackage", _AS_MAP),
    (rb"SQLite format 3\x00", "an SQLite database", _AS_TABLE),
    (rb"\x00\x00\x27\x0a", "a shapefile", _AS_MAP),
    (rb"PAR1\x15|ARROW1\x00", "a Parquet or Arrow table", _AS_TABLE),
    (rb"\x80[\x02-\x05]", "a Python pickle", _AS_GRAPH),
    (rb"\x93NUMPY|MATLAB [57]\.|\x89HDF", "a NumPy, MATLAB or HDF5 file", _AS_TABLE),
    (rb"AC10[0-9]{2}\x00", "an AutoCAD drawing", _AS_MAP),
    (rb"\{\\rtf", "an RTF document", READ),
)
_MEMBERS = (
    (r"content\.xml", "an OpenDocument file", "Save it as .xlsx or CSV."),
    (r"xl/workbook\.bin", "a binary .xlsb workbook", "Save it as .xlsx or CSV."),
    (r"(?:word|ppt|visio)/.*", "a Word, PowerPoint or Visio document", READ),
    (r".*\.shp", "a zipped shapefile", _AS_MAP),
)
_TEXT = (
    (r"\A%%MatrixMarket", "a Matrix Market file", _AS_TABLE),
    (r"\A(?:c(?: .*+)?\n)*+p (?:edge|sp|max|min|col) +[0-9]+ +[0-9]+", "a DIMACS graph", _AS_TABLE),
    (r"^LEDA\.GRAPH$", "a LEDA graph", _AS_GRAPH),
    (r"\Anodedef>", "a GDF graph", _AS_GRAPH),
    (r"\A\(tlp ", "a Tulip graph", _AS_GRAPH),
    (r"(?i)\Adl[\s,]++n ?= ?[0-9]", "a UCINET DL file", "Save it as Pajek or CSV."),
    (r"\A(?:(?:[0-9]++ [^\d\n].*+\n)++|(?:[0-9]++\n){3,}+)#\n[0-9]++ [0-9]", "a Trivial Graph Format file", _AS_GRAPH),
    (r"\ATopology: \( *[0-9]+ Nodes", "a BRITE topology", _AS_TABLE),
    (r"\ANODES [0-9]++\nlabel x y", "a REPETITA graph", _AS_TABLE),
    (r"^(?:NODE_COORD|EDGE_WEIGHT)_SECTION", "a TSPLIB instance", _AS_TABLE),
    (
        r"^[ \t]*+(?:submodules|connections(?: allowunconnected)?):\s*+\w++(?:\[.*|:.*;|\..*<?-->.*)$",
        "OMNeT++ NED",
        _AS_TABLE,
    ),
    (r"^[ \t]*+(?:param|set)\b[^\n=]{1,80}:=", "an AMPL data file", _AS_TABLE),
    (r"\A(?:graph|flowchart) (?:TD|TB|BT|LR|RL);?$|\A@startuml", "a Mermaid or PlantUML diagram", _AS_TABLE),
    (r"\A *0\nSECTION\n", "a DXF drawing", _AS_MAP),
    (r"\A(?!.*spans/0/start)id,(?:spans|nodes)/0/id,", "one of OFDS's tables", "Give its spans.csv, or its folder."),
    (r"\A#!/|^(?:from [\w.]++ import \w|import [\w.]++(?: as \w++)?$|#include [<\"])", "a program", READ),
)
_ROOTS = {
    "html": ("a web page", "If it is a download, fetch the raw file. If it is a table, save it as CSV."),
    "svg": ("an SVG picture", READ),
    "mxfile": ("a draw.io diagram", _AS_TABLE),
    "workbook": ("an Excel 2003 XML workbook", "Save it as .xlsx or CSV."),
    "osm": ("OpenStreetMap XML", _AS_MAP),
    "gpx": ("a GPX track", _AS_MAP),
    "featurecollection": ("Geography Markup Language", _AS_MAP),
    "graph": ("an XGMML graph", _AS_GRAPH),
}
# Each mark is keys that the document has, all of them.
_KEYS = (
    (("arcs", "objects"), "TopoJSON", _AS_MAP),
    (("geometryType", "features"), "Esri JSON", _AS_MAP),
    (("tapi-common:context",), "a T-API context", "Export the topology as RFC 8345."),
    (("tapi-topology:topology",), "a T-API topology", "Export it as RFC 8345."),
    (("devices", "links", "topologies"), "a TeraFlowSDN descriptor", "Export the topology as RFC 8345."),
    (("Edfa",), "a GNPy equipment library", "Give it with --gnpy-equipment."),
    (("gnpy-eqpt-config:equipment",), "a GNPy equipment library", "Give it with --gnpy-equipment."),
    (("alias", "routes"), "a Flex Net Sim file of routes", "Give its network file."),
    (("nodes", "adjacency"), "networkx's adjacency JSON", "Write it with node_link_data."),
    (("cells", "nbformat"), "a Jupyter notebook", READ),
)


def refuse_bytes(data: bytes, file: str) -> None:
    """Raise `BadInput` if the file starts as a known binary format does."""
    for mark, what, advice in _BYTES:
        if re.match(mark, data[:300], re.S):
            raise _not_read(file, what, advice)


def refuse_text(text: str, file: str) -> None:
    """Raise `BadInput` if the text is in a known format that would otherwise be taken for a list of links."""
    for mark, what, advice in _TEXT:
        if re.search(mark, text[:20_000].lstrip("\n"), re.M):
            raise _not_read(file, what, advice)


def unknown_text(file: str) -> BadInput:
    """The error for text that belongs to no reader, and of which few lines could be links."""
    advice = 'A list of links has "A B [km]" on each line, and a table has a header such as "source,target,km".'
    return _not_read(file, "text of some other kind", f"{advice} {READ}")


def refuse_document(document: Record) -> None:
    """Raise `BadInput` if the YAML or JSON is in a known format that is not read."""
    for keys, what, advice in _KEYS:
        if all(key in document for key in keys):
            raise _not_read(document.place.file, what, advice)
    elements = document.get("elements")
    first = elements[0] if isinstance(elements, list) and elements else None
    if isinstance(elements, Record) or (isinstance(first, Record) and "data" in first):
        raise _not_read(document.place.file, "Cytoscape JSON", _AS_GRAPH)


def refuse_archive(members: Collection[str], file: str) -> None:
    """Raise `BadInput` unless a zip archive with these files may be an .xlsx workbook."""
    for mark, what, advice in _MEMBERS:
        if any(re.fullmatch(mark, name) for name in members):
            raise _not_read(file, what, advice)
    if "[Content_Types].xml" not in members:
        raise _not_read(file, "a zip archive", _UNPACK)


def unknown_xml(tag: str, file: str) -> BadInput:
    """The error for XML whose root element belongs to no reader."""
    return _not_read(file, *_ROOTS.get(tag.lower(), (f"XML that opens with {quoted(tag)}", READ)))


def unknown_document(document: Record) -> BadInput:
    """The error for YAML or JSON that has no links and belongs to no reader."""
    keys = ", ".join(map(quoted, list(document)[:3]))
    return _not_read(document.place.file, f'YAML or JSON with {keys} and no "links"', READ)


def _not_read(file: str, what: str, advice: str) -> BadInput:
    return Place(file).bad(f"this is {what}, which Backhoe does not read as a network. {advice}")
