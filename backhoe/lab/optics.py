"""Applies a user's optical settings to a network, and works out each link's GSNR once. GNPy's answers are cached."""

import contextlib
import hashlib
import json
import math
import os
from collections.abc import Container
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import note_input, write_atomically
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.optics import MODE_THRESHOLD_DB, NoiseSource, mode_for
from backhoe_wdm.physics.gnpy import LineSimulator, gnpy_is_installed, gnpy_version, lines_of
from backhoe_wdm.physics.reach import Reach, is_measured, require_judged

LONGEST_LINK_KM = 100_000


def with_optics(
    network: Network, source: Any = None, gnpy_equipment: str | os.PathLike[str] | None = None, **settings: Any
) -> Network:
    """The network under these settings, which are the fields of `Optics`. A setting of None stays as it was.

    A `source` of "auto" is chosen by what is known of the links. So is None, unless the network has a source already.
    Figures that the network holds from the same source are kept, so a saved plan needs no GNPy. Not so if a
    link has changed since.
    Raises `BadInput` for a wrong setting, a link whose noise cannot be known, or a line that the source refuses.
    """
    before, named = network.optics, source not in (None, "auto")
    stays = source is None and (before.chosen or before.noisy) and gnpy_equipment is None
    if not named:
        source = before.source if stays else _best_source(network, gnpy_equipment)
    given = {name: value for name, value in settings.items() if value is not None}
    if "mode" in given:  # it overrides the figure that a saved plan was made for
        given = {"required_db": None} | given | {"mode": str(given["mode"]).upper()}
    optics = replace(before, source=source, chosen=named or stays or source != "ideal", **given)
    if gnpy_equipment is not None and optics.source != "gnpy":
        raise BadInput(f"--gnpy-equipment does not go with --optics {optics.source}.")
    outdated = before.lines_sha256 not in (None, _lines_digest(network, before.gsnr_db))
    if outdated and stays and optics.source == "gnpy":  # which library gave them is not known
        raise BadInput(
            f"the links of {network.name} are not those that GNPy judged. Give --optics gnpy to ask it again, "
            "with --gnpy-equipment if you have a library of your own."
        )
    if outdated or optics.source != before.source or gnpy_equipment is not None:
        optics = replace(optics, gsnr_db={}, lines_sha256=None)
    network = replace(network, optics=optics)
    if not optics.noisy:
        return network
    if named or not any(map(is_measured, network.links)):
        require_judged(network, f"--optics {optics.source}")
    if optics.source == "gnpy":
        library = None if gnpy_equipment is None else Path(gnpy_equipment)
        network = replace(network, optics=replace(optics, gsnr_db={**optics.gsnr_db, **_ask_gnpy(network, library)}))
    figures = Reach(network).line_db
    return replace(network, optics=replace(optics, gsnr_db=figures, lines_sha256=_lines_digest(network, figures)))


def at_rate(network: Network, gbps: float, *, keep_mode: bool) -> Network:
    """The network with the mode that a channel of so many Gb/s calls for, or with its own if `keep_mode`.

    Raises `BadInput` if light would then be judged by the threshold of a mode that is too slow.
    """
    optics = network.optics
    mode = optics.mode if keep_mode else mode_for(gbps) or max(MODE_THRESHOLD_DB)
    optics = replace(optics, mode=mode)
    if optics.gbps < gbps and optics.noisy and optics.required_db is None:
        which = f"--mode {mode} carries" if keep_mode else f"the fastest mode, {mode}, carries"
        raise BadInput(f"--channel-rate {gbps:g} is more than {which}. Give the GSNR that it needs as --required-db.")
    return replace(network, optics=optics)


def with_link_km(network: Network, km: float | None) -> Network:
    """The network with this length on each link that has none. Raises `BadInput` if it is not a length."""
    if km is None:
        return network
    if isinstance(km, bool) or not isinstance(km, Real) or not 0 < km <= LONGEST_LINK_KM:
        raise BadInput(f"--link-km must be a number above 0 and at most {LONGEST_LINK_KM:,}, not {km}.")
    links = tuple(replace(link, km=float(km)) if link.km is None else link for link in network.links)
    return replace(network, links=links)


def _best_source(network: Network, gnpy_equipment: object) -> NoiseSource:
    """Without GNPy the estimate stands in, and refuses a line that it does not model."""
    if gnpy_equipment is not None or (any(link.equipment for link in network.links) and gnpy_is_installed()):
        return "gnpy"
    return "estimate" if any(map(is_measured, network.links)) else "ideal"


def _lines_digest(network: Network, judged: Container[str]) -> str:
    links = sorted((link for link in network.links if link.id in judged), key=lambda link: link.id)
    lines = [(link.id, float(link.length), link.gsnr_db is None, link.equipment) for link in links]
    return _digest(json.dumps(lines).encode())


def _ask_gnpy(network: Network, library: Path | None) -> dict[str, float]:
    """The GSNR of each link that has no figure yet: that of its worse direction."""
    by_length = (link for link in network.links if link.km is not None and link.gsnr_db is None)
    wanted = [link for link in by_length if link.id not in network.optics.gsnr_db]
    if library:
        note_input(library)
    if not wanted:
        return {}
    cache = _cache_file(library)
    answers = _read_answers(cache)
    missing = {line: link for link in wanted for line in lines_of(link) if _digest(line.encode()) not in answers}
    if missing:
        gnpy = LineSimulator(library)
        for line, link in missing.items():
            try:
                answers[_digest(line.encode())] = gnpy.gsnr_db(line, f'link "{link.id}" of {network.name}')
            except BadInput as error:
                raise BadInput(f"{error} Name its library with --gnpy-equipment, or use --optics ideal.") from None
        _write_answers(cache, answers)
    return {link.id: min(answers[_digest(line.encode())] for line in lines_of(link)) for link in wanted}


def _cache_file(library: Path | None) -> Path:
    """One file for each version of GNPy and each library's content, so that no answer outlives what gave it."""
    version = gnpy_version()
    try:
        content = b"" if library is None else b"library " + library.read_bytes()
    except OSError as error:
        raise BadInput(f"cannot read the equipment library {library}: {error.strerror}.") from None
    folder = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(folder, "backhoe", f"gnpy-{version}-{_digest(content)}.json")


def _read_answers(cache: Path) -> dict[str, float]:
    """What the cache holds. One that is missing or damaged holds nothing."""
    try:
        stored = json.loads(cache.read_bytes()).items()
    except (OSError, ValueError, AttributeError):
        return {}
    return {line: db for line, db in stored if isinstance(db, float) and math.isfinite(db)}


def _write_answers(cache: Path, answers: dict[str, float]) -> None:
    """Replace the cache. A run goes on without it if it cannot be written."""
    with contextlib.suppress(OSError, BadInput):
        cache.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(cache, json.dumps(answers))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]
