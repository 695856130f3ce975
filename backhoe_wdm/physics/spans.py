"""The amplifier spans of a line of GNPy elements, for the lines that the estimate models."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from backhoe_wdm.physics.gnpy import LOSS_DB_PER_KM

LONGEST_SPAN_KM = 150.0
USUAL_SPAN_KM = 90.0
LEAST_DB_PER_KM = 0.18  # fibre that loses less gathers more nonlinear noise than the estimate's table has

_CONNECTORS = ("con_in", "con_out", "att_in")
_FIBRE_PARAMS = {"length", "length_units", "loss_coef", "lumped_losses", "pmd_coef", *_CONNECTORS}
_USUAL_SETTINGS = {"target_pch_out_db": -20, "add_drop_osnr": 38}  # of a ROADM in GNPy's own library


class NotModelled(Exception):
    """A line has an element that the estimate knows nothing of. The text says which."""


class Spans(NamedTuple):
    """The equal amplifier spans into which GNPy splits one fibre."""

    number: int
    loss_db: float  # of each
    db_per_km: float
    extra_db: float = 0.0  # the part of the loss that is in connectors, attenuators and splices


def standard_spans(km: float) -> Spans:
    """Standard fibre is one span under 150 km, or else the number of spans that is nearest 90 km each."""
    fewer = int(km // USUAL_SPAN_KM)
    number = 1 if km < LONGEST_SPAN_KM else min((fewer, fewer + 1), key=lambda n: abs(km / n - USUAL_SPAN_KM))
    return Spans(number, km / number * LOSS_DB_PER_KM, LOSS_DB_PER_KM)


def spans_of(line: list[dict[str, Any]]) -> Iterator[Spans]:
    """Yield the spans of each fibre. Raises `NotModelled` unless all else is left to GNPy's design and library."""
    for at, element in enumerate(line):
        kind, variety = element["type"], element.get("type_variety")
        settings = _set({**_mapping(element.get("operational")), **_mapping(element.get("params"))})
        name = f'{kind} "{element["uid"]}"'
        if kind not in (("Roadm",) if at in (0, len(line) - 1) else ("Fiber", "Edfa")):
            raise NotModelled(name)
        if variety not in (("SSMF",) if kind == "Fiber" else (None, "", "default")):
            raise NotModelled(f"{name}, of type {variety}")
        known = _FIBRE_PARAMS if kind == "Fiber" else [k for k, v in _USUAL_SETTINGS.items() if settings.get(k) == v]
        if others := sorted(settings.keys() - known):
            raise NotModelled(f"{name}, which sets {others[0]}")
        if kind == "Fiber":
            yield _fibre(settings, name)


def _fibre(params: Mapping[str, Any], name: str) -> Spans:
    """GNPy gives each span of a split fibre all of that fibre's connectors and lumped losses."""
    coefficient = params.get("loss_coef", LOSS_DB_PER_KM)
    lumped = params.get("lumped_losses", [])
    try:
        by_frequency = _figures(coefficient["value"] if isinstance(coefficient, dict) else [coefficient])
        extra = _figures([*(params.get(key, 0) for key in _CONNECTORS), *(loss["loss"] for loss in lumped)])
        km = _figures([params["length"]])[0] / (1000 if str(params.get("length_units")).lower() == "m" else 1)
        least, most = min(by_frequency), max(by_frequency)
    except (KeyError, TypeError, ValueError):
        raise NotModelled(f"{name}, whose length or loss is not a number") from None
    if least < LEAST_DB_PER_KM:
        raise NotModelled(f"{name}, which loses less than {LEAST_DB_PER_KM} dB/km")
    if least != most:
        raise NotModelled(f"{name}, whose loss varies with frequency")
    number = standard_spans(km).number
    return Spans(number, km / number * most + math.fsum(extra), most, math.fsum(extra))


def _figures(values: Any) -> list[float]:
    if not all(isinstance(value, int | float) and 0 <= value < 1e12 for value in values):
        raise ValueError(values)
    return list(values)


def _mapping(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _set(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Without what is blank. GNPy's converter writes a null, an empty list or a tilt of 0 for what is not set."""
    return {
        key: value
        for key, value in settings.items()
        if (_set(value) if isinstance(value, dict) else value not in (None, "", []))
        and (key, value) != ("tilt_target", 0)
    }
