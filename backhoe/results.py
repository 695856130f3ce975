"""The studies as one call each, for scripts and notebooks, and the way from any result into pandas.

Their keywords are the options of the commands, with `options` for `--set`. A `network` is a name, a file or a networkx
graph; `sweep` and `explain` also take a plan. Each raises `BadInput` for a wrong argument, and `Unreachable` if its
workers are lost.
"""

import inspect
import json
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from backhoe.formats.columns import ColumnChoice
from backhoe.lab.design import Design
from backhoe.report.records import provenance_in, records
from backhoe.studies.availability.hazard import Hazard
from backhoe.studies.compare import compare_schemes
from backhoe.studies.compare.comparison import Comparison
from backhoe.studies.explain import Explainer, Loss
from backhoe.studies.provenance import RESULT_FORMAT
from backhoe.studies.sweep import run_sweep
from backhoe.studies.sweep_result import SweepResult
from backhoe.studies.sweep_setup import SweepSetup
from backhoe.studies.traffic import Traffic, TrafficResult, run_traffic
from backhoe_controller.capacity.margins import unlit_warning
from backhoe_wdm.errors import BadInput, unknown
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.physics.equipment import TIMING_KEYS, TimingChoice, find_timing

if TYPE_CHECKING:
    import pandas

File = str | os.PathLike[str]
_USUAL = Hazard()


class OpticalKeywords(TypedDict, total=False):
    """The settings for light and for reading files that every study takes, as `--optics` and its neighbours."""

    optics: str | None
    gnpy_equipment: File | None
    mode: str | None
    required_db: float | None
    conversion: str | None
    regenerators: int | None
    link_km: float | None
    column: ColumnChoice
    join_km: float | None


class EquipmentKeywords(OpticalKeywords, total=False):
    """The optical settings, and the single fields of `Timing` that override a study's `timing`."""

    detect_ms: float
    us_per_km: float
    process_ms: float
    switch_ms: float
    control_ms: float
    setup: str
    signal_ms: float
    extra_switch_ms: float
    compute_ms: float
    control_network: str
    controller_at: str | None
    hold_off_ms: float
    wait_to_restore_ms: float
    retry_ms: float


def sweep(
    network: Any,
    scheme: str | None = None,
    failures: str | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    demands: File | None = None,
    seed: int = 0,
    channel_rate: float | None = None,
    sample: int | None = None,
    radius: float | None = None,
    timing: TimingChoice = None,
    signalling: bool = True,
    check: bool = False,
    strict: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: File | None = None,
    **equipment: Unpack[EquipmentKeywords],
) -> SweepResult:
    """Try every failure of one kind, as `backhoe sweep` does: by default each link, and each span that links share.

    The result's `passed` is what `--check` asks. It is false if light is judged on only some links. With `check`, or
    `strict`, such a network is refused.
    """
    design, times = _equipped(
        sweep, Design(network, scheme, options or {}, demands, seed, channel_rate), timing, equipment
    )
    check = check or strict
    which: dict[str, Any] = {"sample": sample, "seed": seed, "radius": radius}
    setup = SweepSetup.of(design, failures, **which, timing=times, signalling=signalling, check=check, resume=resume)
    if unlit := unlit_warning(setup.plan):
        warnings.warn(unlit, stacklevel=2)
    return replace(run_sweep(setup, workers, scheduler), provenance=setup.provenance(design))


def explain(
    network: Any,
    scheme: str | None,
    cuts: Sequence[str],
    *,
    together: bool = False,
    gap_ms: float | None = None,
    options: Mapping[str, Any] | None = None,
    demands: File | None = None,
    seed: int = 0,
    channel_rate: float | None = None,
    timing: TimingChoice = None,
    signalling: bool = True,
    **equipment: Unpack[EquipmentKeywords],
) -> list[Loss]:
    """Return where the light stops, and why, for each connection that these cuts lose."""
    design = Design(network, scheme, options or {}, demands, seed, channel_rate)
    design, times = _equipped(explain, design, timing, equipment)
    cuts = [cuts] if isinstance(cuts, str) else cuts
    steps = [cuts] if together else [[cut] for cut in cuts]
    return Explainer(design.plan(), times, signalling=signalling).explain(steps, gap_ms=gap_ms)


def compare(
    network: Any,
    schemes: Sequence[str] = (),
    *,
    options: Mapping[str, Any] | None = None,
    demands: File | None = None,
    seed: int = 0,
    channel_rate: float | None = None,
    sample: int | None = None,
    states: int | None = None,
    timing: TimingChoice = None,
    vary: str | Mapping[str, Sequence[float]] | None = None,
    budget_ms: float | None = None,
    cuts_per_1000km: float = _USUAL.cuts_per_1000km,
    repair_hours: float = _USUAL.repair_hours,
    require: Mapping[str, float] | None = None,
    prices: Mapping[str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: File | None = None,
    **equipment: Unpack[EquipmentKeywords],
) -> Comparison:
    """Measure the `schemes`, or all of them, side by side, as `backhoe compare` does."""
    design, times = _equipped(
        compare, Design(network, None, options or {}, demands, seed, channel_rate), timing, equipment
    )
    return compare_schemes(
        design,
        [schemes] if isinstance(schemes, str) else schemes,
        sample=sample,
        states=states,
        timing=times,
        vary=vary,
        hazard=Hazard(cuts_per_1000km, repair_hours),
        budget_ms=budget_ms,
        require=require,
        prices=prices,
        workers=workers,
        scheduler=scheduler,
        resume=resume,
        warn=warnings.warn,
    )


def traffic(
    network: Any,
    scheme: str | None,
    loads: Sequence[float],
    *,
    channels: int | None = None,
    requests: int = Traffic.requests,
    warmup: int | None = None,
    one_way: bool = False,
    cut_rate: float = Traffic.cut_rate,
    repair_time: float = Traffic.repair_time,
    failures: str = Traffic.failures,
    options: Mapping[str, Any] | None = None,
    demands: File | None = None,
    seed: int = 0,
    channel_rate: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    **optical: Unpack[OpticalKeywords],
) -> TrafficResult:
    """Measure blocking at each of `loads`, in Erlangs, as `backhoe traffic` does."""
    _refuse_strays(traffic, optical, OpticalKeywords)
    design = Design(network, scheme, options or {}, demands, seed, channel_rate, **optical)
    sizes = {"channels": channels, "requests": requests, "warmup": warmup}
    cuts = {"cut_rate": cut_rate, "repair_time": repair_time, "failures": failures}
    offered = Traffic.of(design, warnings.warn, one_way=one_way, **cuts, **sizes)
    return replace(run_traffic(offered, loads, workers, scheduler), provenance=offered.provenance(design))


def dataframe(result: Any, table: str | None = None) -> "pandas.DataFrame":
    """Return a result, its JSON, or a file of that JSON as a data frame. `table` names a list other than the main one.

    What made the result is in the columns, and in `attrs`. Raises `BadInput` for an unknown table or a wrong file.
    """
    import pandas  # OR-Tools depends on it

    if isinstance(result, str | os.PathLike):
        document = _read(Path(result))
    else:
        document = result if isinstance(result, Mapping) else result.to_json()
    frame = pandas.DataFrame(records(document, table))
    frame.attrs.update(provenance_in(document))
    return frame


def _read(path: Path) -> Mapping[str, Any]:
    try:
        document = json.loads(path.read_bytes())
    except OSError as error:
        raise BadInput(f"cannot read {path}: {error.strerror}.") from None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict):
        raise BadInput(f"{path} is not the output of a command with --json.")
    if document.get("format", RESULT_FORMAT) != RESULT_FORMAT:
        raise BadInput(f"{path} has format {document['format']}, and this Backhoe reads {RESULT_FORMAT}.")
    return document


def _equipped(
    study: Callable[..., Any], design: Design, timing: TimingChoice, equipment: Mapping[str, Any]
) -> tuple[Design, Timing]:
    _refuse_strays(study, equipment, EquipmentKeywords)
    optical = {key: value for key, value in equipment.items() if key not in TIMING_KEYS}
    times = {key: value for key, value in equipment.items() if key in TIMING_KEYS}
    return replace(design, **optical), find_timing(timing, **times)


def _refuse_strays(study: Callable[..., Any], given: Mapping[str, Any], keywords: type) -> None:
    for key in given:
        if key not in keywords.__annotations__:
            raise unknown("argument", key, [*inspect.signature(study).parameters, *keywords.__annotations__])
