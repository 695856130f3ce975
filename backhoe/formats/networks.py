"""From a name, a file or a graph to a Network. A file's content decides its format."""

import os
import re
from pathlib import Path
from typing import Any

from backhoe.formats.draft import Draft
from backhoe.formats.edge_list import read_edge_list
from backhoe.formats.library import bundled_files, is_topohub_key, read_topohub, topohub_keys
from backhoe.formats.native import read_native
from backhoe.formats.node_link import is_node_link, read_graph, read_node_link
from backhoe.formats.record import Place, Record, quoted
from backhoe.formats.remarks import Reading
from backhoe.formats.text import decode, read_bytes
from backhoe.formats.tree import parse_tree
from wdm.errors import BadInput, did_you_mean
from wdm.network import Network

NetworkSource = str | os.PathLike[str] | Network | Any  # the last is a networkx graph


def load_network(source: NetworkSource) -> Network:
    """The network of a bundled name, a topohub key, a file or a networkx graph."""
    return read_network(source).network


def read_network(source: NetworkSource) -> Reading:
    """As `load_network`, with what was assumed on the way."""
    if isinstance(source, Network):
        return Reading(source)
    if hasattr(source, "is_multigraph"):
        draft = Draft("the graph", "graph")
        read_graph(source, draft)
        return draft.finish()
    if not isinstance(source, str | os.PathLike):
        raise BadInput(f"a network is a name, a path or a networkx graph, not {type(source).__name__}")
    name = os.fspath(source)
    draft = Draft(name, Path(name).stem)
    if os.path.exists(name) and not os.path.isdir(name):
        read_file(name, draft)
    elif name in bundled_files():
        read_file(str(bundled_files()[name]), draft)
    elif is_topohub_key(name):
        read_topohub(name, draft)
    else:
        raise _no_such_network(name)
    return draft.finish()


def read_file(path: str, draft: Draft) -> None:
    text = decode(read_bytes(path), path, draft.remarks)
    if re.search(r"\A\s*\{|^links:", text, re.M):
        document = parse_tree(text, path)
        if not isinstance(document, Record):
            raise Place(path, 1).bad("no links")
        (read_node_link if is_node_link(document) else read_native)(document, draft)
    else:
        read_edge_list(text, draft)


def _no_such_network(name: str) -> BadInput:
    folder = os.path.dirname(name)
    if Path(name).suffix or (folder and os.path.isdir(folder)):
        try:
            near = [os.path.join(folder, entry) for entry in os.listdir(folder or ".")[:2000]]
        except (OSError, ValueError):
            near = []
        return BadInput(f"{name}: no such file.{did_you_mean(name, near)}")
    known = [*bundled_files(), *topohub_keys()]
    same = [key for key in known if key.rpartition("/")[2].casefold() == name.casefold()]
    return BadInput(f"unknown network {quoted(name)}.{did_you_mean(name, same or known)}")
