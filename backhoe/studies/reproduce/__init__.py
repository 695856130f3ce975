"""Each paper's tables and curves, measured now, beside the printed values. One module for each paper."""

import importlib

from backhoe.studies.reproduce.results import Effort, Reproduction
from backhoe_wdm.errors import unknown

PAPERS = ("double-link-recovery", "ldccl", "two-link-p-cycles", "backup-reprovisioning", "fiber-span-protection")


def reproduce(paper: str, effort: Effort) -> Reproduction:
    """Run the experiments of one of `PAPERS`. Raises `BadInput` for any other name."""
    if paper not in PAPERS:
        raise unknown("paper", paper, PAPERS)
    module = importlib.import_module(f"{__name__}.{paper.replace('-', '_')}")
    tables, findings = module.reproduce(effort)
    return Reproduction(paper, module.CITATION, tuple(tables), tuple(findings))
