"""All that a sweep needs before its first case: its cases, its plan, and the tally that a resume file has kept."""

import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from backhoe.lab.design import Design
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.studies.cases import Cases, batch_size
from backhoe.studies.checkpoint import Checkpoint, CheckpointKind, digest
from backhoe.studies.overlapping import gaps_after
from backhoe.studies.provenance import provenance, scheme_facts, timing_changes
from backhoe.studies.tally import FIGURES, Tally
from backhoe_controller.plan.document import plan_from_document, plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_controller.schemes.catalog.finding import DEFAULT_SCHEME, find_scheme, named_by_user
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.network_document import network_to_document
from backhoe_wdm.model.targets import name_target
from backhoe_wdm.model.timing import Timing
from backhoe_wdm.physics.reach import require_judged

_CHECKPOINT = CheckpointKind("sweep", "tally", Tally)


@dataclass(frozen=True)
class SweepSetup:
    """A sweep that is ready to run. `tally` has the cases that are done already."""

    plan: Plan
    cases: Cases
    timing: Timing
    signalling: bool
    tally: Tally
    checkpoint: Checkpoint[Tally] | None
    radius: float | None
    check: bool

    @classmethod
    def of(
        cls,
        subject: Design | Plan,
        failures: str | None = None,
        *,
        sample: int | None = None,
        seed: int = 0,
        radius: float | None = None,
        timing: Timing = Timing(),
        signalling: bool = True,
        check: bool = False,
        resume: str | os.PathLike[str] | None = None,
        live: bool = False,
        warn: Callable[[str], None] = warnings.warn,
    ) -> "SweepSetup":
        """Set up the sweep of a plan, or of a design. What can be refused is refused before the design is planned.

        `failures`, `sample`, `seed` and `radius` are as for `Cases.of`. With `check`, light must be judged on every
        link or on none. `resume` is a file to keep progress in. If it exists, it gives the plan and the tally.

        Raises `BadInput` for a wrong argument, or a file that is not this sweep's.
        """
        source = _PlanSource.of(subject, warn)
        network = source.network
        if check:
            require_judged(network, "--check")
        cases = Cases.of(network, failures, sample, seed, radius)
        if resume is None:
            plan = source.make()
            return cls(plan, _timed(cases, plan, timing, signalling), timing, signalling, Tally(), None, radius, check)

        which = (cases.failures, cases.targets, cases.sample, cases.seed, timing_changes(timing), signalling)
        checkpoint = Checkpoint(resume, _CHECKPOINT, digest(source.inputs(), which))
        if (tally := checkpoint.load(warn, partial(_could_be_of, network, cases, radius, live))) is None:
            plan, tally = source.make(), Tally()
            checkpoint.plan = plan_to_document(plan)
        elif not checkpoint.plan or not _is_complete(tally):
            raise checkpoint.damaged("it is incomplete")
        else:
            plan = source.adopt(plan_from_document(checkpoint.plan))
        cases = _timed(cases, plan, timing, signalling)
        if not 0 <= tally.cases <= len(cases):
            raise checkpoint.damaged(f"it counts {tally.cases:,} of {len(cases):,} cases")
        return cls(plan, cases, timing, signalling, tally, checkpoint, radius, check)

    def provenance(self, design: Design) -> dict[str, Any]:
        """Return all that made the result of this design's sweep, as keys for its JSON."""
        cases = self.cases
        which = {"failures": cases.failures, "shared_spans": cases.shared_spans, "sample": cases.sample}
        asked = which | {"radius": self.radius, "strict": self.check}
        return asked | provenance(design, self.plan, self.timing, self.signalling)


@dataclass(frozen=True)
class _PlanSource:
    """Where a plan comes from. `inputs` gives all that it follows from, and `adopt` takes over one that was stored."""

    network: Network
    inputs: Callable[[], Any]
    make: Callable[[], Plan]
    adopt: Callable[[Plan], Plan]

    @classmethod
    def of(cls, subject: Design | Plan, warn: Callable[[str], None]) -> "_PlanSource":
        if isinstance(subject, Plan) or subject.is_plan:
            plan = subject if isinstance(subject, Plan) else subject.plan(warn)
            return cls(plan.network, lambda: plan_to_document(plan), lambda: plan, lambda _: plan)
        scheme = find_scheme(named_by_user(subject.scheme or DEFAULT_SCHEME))
        options, seed = scheme.options(subject.options), subject.seed
        network, demands = subject.read(warn)
        return cls(
            network,
            lambda: (network_to_document(replace(network, demands=demands)), scheme_facts(scheme.name, options), seed),
            lambda: scheme.plan(network, demands, subject.options, seed),
            # A document holds neither a scheme's source nor where its network came from.
            lambda stored: replace(stored, network=network, scheme=scheme.name, options=options),
        )


def _timed(cases: Cases, plan: Plan, timing: Timing, signalling: bool) -> Cases:
    """The cases, with their gaps if they overlap. Those come from a run of each first cut."""
    if cases.failures != "overlapping":
        return cases
    lab = VirtualLab(plan, timing, signalling=signalling)
    return cases.at_gaps(tuple(gaps_after(lab, target) for target in cases.targets))


def _is_complete(tally: Tally) -> bool:
    return len(tally.sums) == len(tally.peaks) == len(FIGURES) and len(tally.failed) == len(tally.failed_gaps_ms)


def _could_be_of(network: Network, cases: Cases, radius: float | None, live: bool, tally: Any) -> bool:
    """Whether a stored tally shows no sign of being of other cases: by its count, or by the cases that it names."""
    if cases.failures == "overlapping":  # no earlier format had them
        return False
    done = tally["cases"]
    named = {tuple(case) for case in (*tally["failed"], *tally.get("strictly_failed", ()))}
    if tally.get("worst"):
        named.add(tuple(tally["worst"]["targets"]))
    if radius is not None:  # it tried fewer discs, at other centres
        radii = {target.rpartition(",")[2] for case in named for target in case}
        return bool(done <= len(cases) and radii <= {target.id.rpartition(",")[2] for target in cases.targets[:1]})
    then = Cases.of(network, cases.failures, cases.sample, cases.seed)
    if not 0 <= done <= len(then) or not (live or done == len(then) or done % batch_size(len(then)) == 0):
        return False
    names = {target: name_target(network, target) for target in then.targets}
    return not named or not named.difference(tuple(map(names.get, then.case(n))) for n in then.numbers[:done])
