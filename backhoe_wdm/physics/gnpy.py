"""Asks GNPy for the GSNR of one line: one direction of a link, from ROADM to ROADM.

GNPy is an extra, so it is imported only here, and only when it is asked.
"""

import importlib.util
import json
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link

INSTALL = 'pip install "backhoe-wdm[gnpy]", on Python 3.11 or 3.12'
LOSS_DB_PER_KM = 0.2
SHORTEST_KM = 0.001  # GNPy divides by a fibre's length

_RAMAN_SOLVER = {
    "raman_params": {"flag": True, "result_spatial_resolution": 10e3, "solver_spatial_resolution": 50},
    "nli_params": {"method": "ggn_spectrally_separated", "computed_number_of_channels": 5},
}


def gnpy_is_installed() -> bool:
    """Whether the extra is there. GNPy is not imported to find out."""
    return importlib.util.find_spec("gnpy") is not None


def gnpy_version() -> str:
    """The version of GNPy that is installed. Raises `BadInput`, saying what to install, if there is none."""
    from importlib.metadata import PackageNotFoundError, version

    try:
        return version("gnpy")
    except PackageNotFoundError:
        raise BadInput(f"--optics gnpy needs GNPy: {INSTALL}. --optics estimate needs nothing more.") from None


def plain_line(*fibres_km: float) -> str:
    """A line of standard fibres in a row, as JSON text. GNPy splits long ones, and adds and sets the amplifiers."""
    params = [{"length": max(km, SHORTEST_KM), "length_units": "km", "loss_coef": LOSS_DB_PER_KM} for km in fibres_km]
    fibres = [{"uid": f"fibre {n}", "type": "Fiber", "type_variety": "SSMF", "params": p} for n, p in enumerate(params)]
    return json.dumps([{"uid": "head", "type": "Roadm"}, *fibres, {"uid": "tail", "type": "Roadm"}])


def lines_of(link: Link) -> tuple[str, ...]:
    """The link's lines as JSON text: those of its GNPy topology, or else a plain one of its length."""
    return link.equipment or (plain_line(link.length),)


class LineSimulator:
    """GNPy, with an equipment library loaded: the given file, or else GNPy's own.

    Raises `BadInput` if GNPy is missing or cannot read the library.
    """

    def __init__(self, library: Path | None = None) -> None:
        gnpy_version()
        from gnpy.tools.json_io import load_equipments_and_configs

        with _refusals(f"{library}: GNPy cannot use this equipment library"):
            self._equipment = load_equipments_and_configs(library, [], [])

    def gsnr_db(self, line: str, name: str = "a line") -> float:
        """The worst channel's GSNR at 0.1 nm, with every channel lit, and without transmitter or add/drop noise.

        `line` is a JSON list of GNPy elements in order. Raises `BadInput`, naming `name`, if GNPy refuses it.
        """
        from gnpy.core.parameters import SimParams
        from gnpy.tools.json_io import network_from_json
        from gnpy.tools.worker_utils import designed_network
        from gnpy.topology.request import compute_constrained_path, propagate

        with _refusals(f"GNPy cannot work out {name}"):
            elements = _with_transceivers(json.loads(line))
            uids = [element["uid"] for element in elements]
            hops = list(pairwise(uids))
            # GNPy wants a ROADM's transceiver to be connected both ways.
            hops += [(b, a) for a, b in hops if {a, b} & {_SENDER, _RECEIVER}]
            SimParams.set_params(_RAMAN_SOLVER if any(e["type"] == "RamanFiber" for e in elements) else {})
            topology = {"elements": elements, "connections": [{"from_node": a, "to_node": b} for a, b in hops]}
            graph = network_from_json(topology, self._equipment)
            graph, request, _ = designed_network(self._equipment, graph, uids[0], uids[-1])
            path = compute_constrained_path(graph, request)
            propagate(path, request, self._equipment)
            worst = float(min(path[-1].raw_snr_01nm))
        if not math.isfinite(worst):
            raise BadInput(f"GNPy cannot work out {name}: it gives no finite GSNR. Give the link a gsnr_db.")
        return round(worst, 3)


_SENDER, _RECEIVER = "backhoe sender", "backhoe receiver"


def _with_transceivers(elements: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The line with a transceiver at each end, and without its ROADMs' settings for other lines."""
    uids = {element["uid"] for element in elements}
    for roadm in (elements[0], elements[-1]):
        params = roadm.get("params") or {}
        for key in [key for key in params if key.startswith("per_degree")]:
            by_degree = params[key] if isinstance(params[key], dict) else {}
            params[key] = type(params[key])({uid: value for uid, value in by_degree.items() if uid in uids})
    first = [] if elements[0]["type"] == "Transceiver" else [{"uid": _SENDER, "type": "Transceiver"}]
    last = [] if elements[-1]["type"] == "Transceiver" else [{"uid": _RECEIVER, "type": "Transceiver"}]
    return [*first, *elements, *last]


@contextmanager
def _refusals(what: str) -> Iterator[None]:
    """Keep GNPy's log quiet, and turn what it raises into one line. It raises built-in errors for bad data too."""
    import numpy

    logger = logging.getLogger("gnpy")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with numpy.errstate(all="ignore"):
            yield
    except Exception as error:
        cause = f"{error} is missing or unknown" if isinstance(error, KeyError) else " ".join(str(error).split())
        raise BadInput(f"{what}: {cause[:300].rstrip('.') or type(error).__name__}.") from error
    finally:
        logger.setLevel(level)
