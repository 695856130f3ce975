"""A network in the format that a file's name asks for. To add a format, write a `Writer` and list it here."""

import os
from pathlib import Path

from backhoe.formats.syntax.serialize import as_json, as_yaml
from backhoe.formats.writers.document import Writer, Written, losses, network_file
from backhoe.formats.writers.geojson import write_geojson
from backhoe.formats.writers.gnpy import write_gnpy
from backhoe.formats.writers.graphs import write_gml, write_graphml
from backhoe.formats.writers.tables import write_csv, write_xlsx
from backhoe_wdm.errors import BadInput, did_you_mean
from backhoe_wdm.files import write_atomically
from backhoe_wdm.model.network import Network

_WRITERS: dict[str, Writer] = {
    "yaml": lambda network: Written(as_yaml(network_file(network))),
    "json": lambda network: Written(as_json(network_file(network))),
    "graphml": write_graphml,
    "gml": write_gml,
    "csv": write_csv,
    "xlsx": write_xlsx,
    "geojson": write_geojson,
    "gnpy": write_gnpy,
}
GNPY_REQUESTS = "gnpy-requests"
"""The format that holds a plan's routes, and not a network."""

# The first that ends a file's name gives its format.
_ENDINGS = {".gnpy.json": "gnpy", ".requests.json": GNPY_REQUESTS, ".geo.json": "geojson", ".yml": "yaml"}
_ENDINGS |= {f".{name}": name for name in _WRITERS if name != "gnpy"}


def format_of(path: str | os.PathLike[str], to: str | None = None) -> str:
    """The format to write: `to`, or else the one that the name's ending gives. Raises `BadInput` if there is none."""
    known = [*_WRITERS, GNPY_REQUESTS]
    if to is not None and to.lower() not in known:
        raise BadInput(f'--to is one of {", ".join(known)}, not "{to}".{did_you_mean(to, known)}')
    name = Path(path).name.lower()
    if found := to or next((format for ending, format in _ENDINGS.items() if name.endswith(ending)), None):
        return found.lower()
    endings = ", ".join([*(f".{name}" for name in _WRITERS if name != "gnpy"), ".gnpy.json"])
    raise BadInput(f"cannot write {os.fspath(path)}: the name must end in {endings}, or --to must name the format")


def save_network(network: Network, path: str | os.PathLike[str], to: str | None = None) -> tuple[str, ...]:
    """Write the network, and return what the format could not hold, such as "3 demands".

    The format is `to`, or else the name's ending: .yaml, .json, .graphml, .gml, .csv, .xlsx, .geojson or .gnpy.json.
    Raises `BadInput` if the format is unknown or does not suit the network, or if the file cannot be written.
    """
    if (format := format_of(path, to)) == GNPY_REQUESTS:
        raise BadInput(f"cannot write {os.fspath(path)}: GNPy requests hold a plan's routes, and a network has none")
    try:
        content, lost = _WRITERS[format](network)
    except BadInput as error:
        raise BadInput(f"cannot write {os.fspath(path)}: {error}") from None
    write_atomically(path, content)
    return lost if format in ("yaml", "json") else (*lost, *losses({"span length": len(network.span_km)}))
