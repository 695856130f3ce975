"""Every scheme on the same demands: its plan, its single and double sweeps, and the downtime that follows from them."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any

from backhoe.lab.design import Design
from backhoe.studies.availability.floor import downtime_floor
from backhoe.studies.availability.hazard import Hazard
from backhoe.studies.availability.new_link import best_new_link
from backhoe.studies.availability.survey import DowntimeSurvey, check_states
from backhoe.studies.cases import Cases
from backhoe.studies.checkpoint import keeping
from backhoe.studies.compare.agenda import Agenda, SchemeRecord
from backhoe.studies.compare.choice import Prices, Requirements, choose
from backhoe.studies.compare.comparison import Comparison, SchemeRow
from backhoe.studies.compare.dispatch import ComparisonProgress, Dispatcher
from backhoe.studies.compare.entries import Entry, entries
from backhoe.studies.compare.jobs import Planner
from backhoe.studies.compare.measured import Measured
from backhoe.studies.compare.resuming import resumed
from backhoe.studies.compare.variation import Variation
from backhoe.studies.provenance import basis, optics_facts, origin, timing_changes
from backhoe.studies.workers import open_pool
from backhoe_controller.schemes.catalog.files import SchemeFile
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import check_output, note_input
from backhoe_wdm.model.timing import LONGEST, Timing
from backhoe_wdm.physics.reach import require_judged

BUDGET_MS = 50.0

_LONG = 2_000_000  # cases times links: a case costs more in a larger network


def compare_schemes(
    design: Design,
    schemes: Sequence[str] = (),
    *,
    sample: int | None = None,
    states: int | None = None,
    timing: Timing = Timing(),
    vary: str | Mapping[str, Sequence[float]] | None = None,
    hazard: Hazard,
    budget_ms: float | None = None,
    require: Mapping[str, Any] | None = None,
    prices: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: str | os.PathLike[str] | None = None,
    outputs: Sequence[str | os.PathLike[str]] = (),
    warn: Callable[[str], None],
    progress: ComparisonProgress | None = None,
) -> Comparison:
    """Plan each of `schemes` for the design's network and demands, measure it, and return the comparison.

    `sample` limits the double cuts, and draws the same ones as a sweep with that sample and seed. `states`, `vary`,
    `require` and `prices` are as for `DowntimeSurvey`, `Variation`, `Requirements` and `Prices`. The budget is by
    default the required recovery time, or else `BUDGET_MS`. `resume` is a file to keep progress in and carry on from.
    `outputs` are the files that the caller means to write: one that is also an input is refused before the work.

    Raises `BadInput` for a wrong argument, and `Unreachable` if the workers are lost. A scheme that cannot run raises
    nothing: its row says why.
    """
    started = time.perf_counter()
    requirements, price_list = Requirements.of(require) if require else None, Prices.of(prices)
    variation = None if vary is None else Variation.of(vary)
    if budget_ms is None:
        budget_ms = (requirements and requirements.recovery_ms) or BUDGET_MS
    elif not (isinstance(budget_ms, int | float) and 0 < budget_ms <= LONGEST):
        raise BadInput(f"--budget-ms must be a number above 0 and at most {LONGEST:,.0f}, not {budget_ms}.")
    check_states(states)
    wanted = entries(schemes, design.options)
    network, demands = design.read(warn)
    for entry in wanted:
        if isinstance(entry.scheme, SchemeFile):
            note_input(entry.scheme)
    for path in outputs:
        check_output(path)
    if requirements:
        network.require_lengths("--require")
        require_judged(network, "--require")
    if timing.controller_at is not None:
        network.find_node(timing.controller_at)  # a slip here is the user's, and not every scheme's
    double = Cases.of(network, "double", sample, design.seed)
    survey = None if network.without_length else DowntimeSurvey(network, hazard, sample, design.seed, states)
    agenda = Agenda(network, survey, double, timing, variation.timings(timing) if variation else ())

    rates = float(hazard.cuts_per_1000km), float(hazard.repair_hours)
    asked = (design.seed, sample, states, variation, timing_changes(timing), rates, float(budget_ms))
    checkpoint, kept, records, plans = resumed(resume, agenda, demands, asked, wanted, warn)
    if not any(record.done for record in records.values()):
        _warn_if_long(agenda, len(wanted), warn)

    def in_doubt(record: SchemeRecord) -> bool:
        return bool(requirements and record.plan and requirements.undecided(Measured.of(record.plan, record, agenda)))

    dispatcher = Dispatcher(
        wanted,
        records,
        plans,
        planner=Planner(network, demands, design.seed),
        agenda=agenda,
        budget_ms=budget_ms,
        in_doubt=in_doubt,
        keep_plans=bool(checkpoint),
    )
    with keeping(checkpoint, kept) as keep, open_pool(workers, scheduler) as pool:

        def note(done: int, total: int, seconds_left: float | None) -> None:
            keep()
            if progress:
                progress(done, total, seconds_left)

        dispatcher.run(pool, note)

    rows = tuple(_row(entry, records[entry.label], agenda) for entry in wanted)
    measured = {row.label: row.measured for row in rows if row.measured}
    if unlit := [label for label, one in measured.items() if one.unlit]:
        at = network.optics.mode if network.optics.required_db is None else f"{network.optics.required_db:g} dB"
        warn(
            f"some backups of {', '.join(unlit)} could not be lit at {at} without regenerators. "
            "--optics estimate takes noise into account."
        )
    choice = None
    if requirements and survey:
        choice = choose(measured, requirements, price_list, partial(downtime_floor, survey, demands))
    settings = {"sample": sample, "timing": asdict(timing), **asdict(hazard)}
    return Comparison(
        network=network,
        demands=len(demands),
        rows=rows,
        pairs_tried=len(double),
        states_tried=survey.states_tried if survey else 0,
        budget_ms=budget_ms,
        hazard=hazard,
        prices=price_list,
        new_link=best_new_link(network, demands),
        choice=choice,
        variation=variation,
        basis=basis(design, network),
        provenance=origin(design, network) | optics_facts(network) | settings,
        seconds=time.perf_counter() - started,
    )


def _row(entry: Entry, record: SchemeRecord, agenda: Agenda) -> SchemeRow:
    if record.error is not None or record.plan is None:
        return SchemeRow(entry.label, entry.scheme, dict(entry.given), None, record.error)
    return SchemeRow(entry.label, entry.scheme, dict(entry.options), Measured.of(record.plan, record, agenda))


def _warn_if_long(agenda: Agenda, schemes: int, warn: Callable[[str], None]) -> None:
    cases, links = agenda.cases_before[-1], len(agenda.network.links)
    if (work := cases * schemes * links) > _LONG:
        warn(
            f"{cases:,} cases for each of {schemes} schemes may take {'hours' if work > 100 * _LONG else 'minutes'}. "
            "--sample N tries fewer cuts, --scheme fewer schemes, and --resume FILE keeps what is done."
        )
