"""A finished sweep, and whether it passes a check."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from backhoe.lab.observe.objections import plan_objections
from backhoe.studies.tally import Tally
from backhoe_controller.plan.model import Plan


@dataclass(repr=False)
class SweepResult(Tally):
    """A tally with its verdict.

    Attributes:
        kind: Of failure.
        objections: Why the check fails, apart from the failed cases: one sentence for each reason.
        provenance: What made the result.
    """

    kind: str = "single"
    connections: int = 0
    rejected: int = 0
    objections: tuple[str, ...] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def judge(cls, tally: Tally, plan: Plan, failures: str) -> "SweepResult":
        """Return the verdict of `--check` on a sweep of the plan for this kind of failure."""
        reasons = list(plan_objections(plan))
        if plan.connections and (reason := _why_nothing_was_checked(tally, failures)):
            reasons.append(f"nothing was checked: {reason}")
        said = tuple(f"{reason}." for reason in reasons)
        carried, rejected = len(plan.connections), len(plan.rejected)
        return cls(**vars(tally), kind=failures, connections=carried, rejected=rejected, objections=said)

    @property
    def passed(self) -> bool:
        """Whether the check passes: no case failed, and there is no other objection."""
        return not self.failures and not self.objections

    def to_json(self) -> dict[str, Any]:
        """Return the keys of `sweep --json`, apart from the explanations."""
        counts = {"connections": self.connections, "rejected": self.rejected}
        verdict = {"passed": self.passed, "objections": list(self.objections)}
        gaps = {"failed_gaps_ms": self.failed_gaps_ms} if self.kind == "overlapping" else {}
        return super().to_json() | gaps | counts | verdict | dict(self.provenance)

    def __repr__(self) -> str:
        return f"<SweepResult: {self.survived:,} of {self.cases:,} cases survived; {self.survivable:,} survivable>"


def _why_nothing_was_checked(result: Tally, failures: str) -> str | None:
    if not result.cases:
        return f"the network has too few links for a {failures} failure"
    if result.tested or result.failures:
        return None
    if failures == "node":
        return "no failed node had transit traffic that could go round it. Try --demands mesh"
    return "no case hit a connection that any scheme could save"
