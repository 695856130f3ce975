"""From a name, a file or a graph to a Network. A file's content decides its format."""

import math
import os
from numbers import Real
from pathlib import Path
from typing import Any

from backhoe.formats.columns import ColumnChoice, Columns, columns_checked
from backhoe.formats.detect import read_document, read_file
from backhoe.formats.draft import Draft
from backhoe.formats.library import bundled_files, is_topohub_key, read_topohub, topohub_keys
from backhoe.formats.readers.node_link import read_graph
from backhoe.formats.remarks import Reading
from backhoe.formats.syntax.record import Record, quoted
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.errors import BadInput, did_you_mean, nearest_name
from backhoe_wdm.model.network import Network

NetworkSource = str | os.PathLike[str] | Network | Any  # the last is a networkx graph


def load_network(source: NetworkSource, *, column: ColumnChoice = None, join_km: float | None = None) -> Network:
    """The network of a bundled name, a topohub key, a file, a folder of tables or a networkx graph.

    `column` maps a field to the header that holds it, as in {"km": "Distância"}. `join_km` is how near a map's line
    a site or another line's end must be, to be joined to it.
    Raises `BadInput`, naming the file, the line and the cause, if it is missing or malformed.
    """
    return read_network(source, column=column, join_km=join_km).network


def read_network(
    source: NetworkSource, *, column: ColumnChoice | Columns = None, join_km: float | None = None
) -> Reading:
    """As `load_network`, with what was assumed on the way."""
    is_number = isinstance(join_km, Real) and not isinstance(join_km, bool)
    if join_km is not None and not (is_number and 0 <= join_km < math.inf):
        raise BadInput(f"--join-km must be a number, 0 or more, not {quoted(join_km)}.")
    with columns_checked(column) as columns:
        if isinstance(source, Network):
            return Reading(source)
        if hasattr(source, "is_multigraph"):
            read_graph(source, draft := Draft("the graph", "graph", None, columns))
            return draft.finish()
        if not isinstance(source, str | os.PathLike):
            raise BadInput(f"a network is a name, a path or a networkx graph, not {type(source).__name__}")
        with collector_paused():  # on a large file's millions of objects it would double the time
            return _read_named(os.fspath(source), columns, join_km)


def network_in_plan(plan: Record, columns: Columns, join_km: float | None) -> Reading:
    """The network that a plan file holds, or names. A file is looked for beside the plan."""
    place = plan.at("network")
    if isinstance(plan.get("network"), Record):
        draft = Draft(place.file, Path(place.file).stem, None, columns, join_km)
        read_document(plan["network"], draft)
        return draft.finish()
    if "network" not in plan:
        raise place.bad('this is a plan without its network. Add "network: NAME", or give the plan with --plan.')
    name = plan.name("network")
    beside = os.path.join(os.path.dirname(place.file), name)
    if not os.path.exists(beside) and name not in bundled_files() and not is_topohub_key(name):
        raise place.bad(str(_no_such_network(beside if Path(name).suffix else name)))
    return _read_named(beside if os.path.exists(beside) else name, columns, join_km, follow_plan=False)


def _read_named(name: str, columns: Columns, join_km: float | None, follow_plan: bool = True) -> Reading:
    draft = Draft(name, Path(name).stem, None, columns, join_km)
    if os.path.exists(name) and not os.path.isdir(name):
        draft.file = name
    elif name in bundled_files():
        draft.file = str(bundled_files()[name])
    elif is_topohub_key(name):
        read_topohub(name, draft)
        return draft.finish()
    elif os.path.isdir(name):
        from backhoe.formats.tables.files import links_file_in

        draft.file = links_file_in(name)
    else:
        raise _no_such_network(name)
    if (plan := read_file(draft)) is None:
        return draft.finish()
    if not follow_plan and not isinstance(plan.get("network"), Record):
        raise plan.place.bad("a plan's network must be a network, not another plan")
    return network_in_plan(plan, columns, join_km)


def _no_such_network(name: str) -> BadInput:
    """Only the last part of a path or a key is compared, because a shared folder would make any two look near."""
    folder, last = os.path.split(name)
    if Path(name).suffix or (folder and os.path.isdir(folder)):
        try:
            near = nearest_name(last, os.listdir(folder or ".")[:2000])
        except (OSError, ValueError):
            near = None
        return BadInput(f"{name}: no such file.{did_you_mean(name, [os.path.join(folder, near)] if near else [])}")
    keys = sorted([*bundled_files(), *topohub_keys()], key=lambda key: (os.path.dirname(key) == folder, -len(key)))
    by_last = {key.rpartition("/")[2]: key for key in keys}
    near = nearest_name(last, by_last)
    hint = f' Did you mean "{by_last[near]}"?' if near else " `backhoe list` names the bundled ones."
    return BadInput(f"unknown network {quoted(name)}.{hint}")
