"""What made a result: the facts to keep with it, and the command line that makes it again."""

import functools
import os
import platform
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import backhoe
from backhoe.formats.columns import column_texts
from backhoe.lab.design import Design
from backhoe_controller.plan.model import Plan
from backhoe_controller.schemes.catalog.files import SchemeFile
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.physics.reach import light_summary

RESULT_FORMAT = 1
_DEMANDS_IN_WORDS = {
    "links": "links (one connection over each link)",
    "network": "the network's own",
    "plan": "the plan's own",
}


def versions(*packages: str) -> dict[str, str]:
    """Return the versions of Python, of the solver (OR-Tools) and of any other installed `packages`.

    A solver's answer to one seed can change from version to version, so every result carries these as `versions`.
    """
    found = {package: _installed(package) for package in ("ortools", *packages)}
    return {"python": platform.python_version()} | {package: version for package, version in found.items() if version}


@functools.cache
def _installed(package: str) -> str | None:
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def origin(design: Design, network: Network) -> dict[str, Any]:
    """Return the version of the result's format and of Backhoe, and the design's network, demands and seed."""
    named = isinstance(design.network, str | os.PathLike)
    return {
        "format": RESULT_FORMAT,
        "backhoe": backhoe.__version__,
        "versions": versions(),
        "network": os.fspath(design.network) if named else network.name,
        "demands": design.demands_used(network),
        "channel_rate": design.channel_rate,
        "link_km": design.link_km,
        "column": list(column_texts(design.column)),
        "join_km": design.join_km,
        "seed": design.seed,
    }


def basis(design: Design, network: Network) -> tuple[str, str]:
    """Return the two lines that every printed verdict has: which demands it used, and how light was judged."""
    used = design.demands_used(network)
    return f"demands: {_DEMANDS_IN_WORDS.get(used, used)}", f"light: {light_summary(network)}"


def optics_facts(network: Network) -> dict[str, Any]:
    """Return the settings by which the network's light is judged, with `versions` that name GNPy if it was asked."""
    optics = network.optics
    settings = {key: getattr(optics, key) for key in ("source", "mode", "required_db", "conversion", "regenerators")}
    used = versions("gnpy") if optics.source == "gnpy" else versions()
    return {"optics": settings, "light": light_summary(network), "versions": used}


def scheme_facts(scheme: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Return a scheme's name and options, and the digest of its source if it is a user's file."""
    digest = {"scheme_sha256": scheme.digest} if isinstance(scheme, SchemeFile) else {}
    return {"scheme": str(scheme), "options": dict(options), **digest}


def provenance(design: Design, plan: Plan, timing: Timing = Timing(), signalling: bool = True) -> dict[str, Any]:
    """Return all that made a result of this plan, as keys for its JSON."""
    made = origin(design, plan.network) | optics_facts(plan.network) | scheme_facts(plan.scheme, plan.options)
    if design.plan_file:
        made["plan"] = os.fspath(design.plan_file)
    return made | {"timing": asdict(timing), "signalling_on": signalling}


def timing_changes(timing: Timing) -> dict[str, Any]:
    """Return the times that are not the default. A fingerprint of these outlasts the addition of a new time."""
    usual = asdict(Timing())
    changed = {name: value for name, value in asdict(timing).items() if value != usual[name]}
    return {name: float(value) if isinstance(value, int) else value for name, value in changed.items()}


def replay_line(
    design: Design,
    steps: Sequence[Sequence[str]],
    timing: Timing = Timing(),
    *,
    signalling: bool = True,
    gap_ms: float | None = None,
    repair: bool = False,
) -> str:
    """Return the `backhoe run` command, for a POSIX shell, that makes these cuts in virtual time."""
    network = str(design.network)
    words = ["backhoe", "run", f"./{network}" if network.startswith("-") else network]
    light = ("optics", "gnpy_equipment", "mode", "required_db", "conversion", "regenerators", "link_km")
    options: list[tuple[str, object]] = [
        ("plan", design.plan_file),
        ("scheme", design.scheme),
        *(("set", f"{key}={value}") for key, value in design.options.items()),
        ("demands", design.demands),
        *(("column", text) for text in column_texts(design.column)),
        ("join-km", design.join_km),
        ("channel-rate", design.channel_rate),
        ("seed", design.seed or None),
        *((name.replace("_", "-"), getattr(design, name)) for name in light),
        *((name.replace("_", "-"), value) for name, value in timing_changes(timing).items()),
        *(("cut", target) for step in steps for target in step),
        ("gap-ms", gap_ms),
    ]
    for name, value in options:
        if value is not None:
            words += [f"--{name}", str(value)]
    if any(len(step) > 1 for step in steps):
        words.append("--together")
    if repair:
        words.append("--repair")
    return shlex.join([*words, *([] if signalling else ["--no-signalling"]), "--virtual"])
