"""What a comparison takes up from the file of `--resume`: each scheme's plan, and the cases that are counted."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from backhoe.studies.checkpoint import Checkpoint, CheckpointKind, digest
from backhoe.studies.compare.agenda import Agenda, SchemeRecord
from backhoe.studies.compare.entries import Entry
from backhoe.studies.provenance import scheme_facts
from backhoe_controller.plan.document import plan_from_document
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Demand
from backhoe_wdm.model.network_document import network_to_document

_CHECKPOINT = CheckpointKind("comparison", "records", dict[str, SchemeRecord])


class Resumed(NamedTuple):
    """The `checkpoint` with all the records that are `kept` in it, and by label those of the schemes that are wanted.

    Records are kept by scheme and options, so that a comparison can be resumed with other schemes than it began with.
    """

    checkpoint: Checkpoint[dict[str, SchemeRecord]] | None
    kept: dict[str, SchemeRecord]
    records: dict[str, SchemeRecord]
    plans: dict[str, Plan]


def resumed(
    path: str | os.PathLike[str] | None,
    agenda: Agenda,
    demands: tuple[Demand, ...],
    settings: Sequence[Any],
    entries: Sequence[Entry],
    warn: Callable[[str], None],
) -> Resumed:
    """Return what the file holds, or fresh records if there is none. `settings` are all else that its counts rest on.

    Raises `BadInput` if the file is damaged or is another comparison's.
    """
    if path is None:
        return Resumed(None, {}, {entry.label: SchemeRecord() for entry in entries}, {})
    network = agenda.network

    def could_be_ours(records: Any) -> bool:
        return all(
            len(facts["working_by_fibre"]) == 2 * len(network.links)
            and all(end in network.node for ends in facts["connections"].values() for end in ends)
            for record in records.values()
            if (facts := record["plan"])
        )

    fingerprint = digest(network_to_document(replace(network, demands=demands)), settings)
    checkpoint = Checkpoint(path, _CHECKPOINT, fingerprint)
    found = checkpoint.load(warn, could_be_ours) or {}
    # The cause of an error may have been mended, so that scheme is tried again.
    kept = {key: record for key, record in found.items() if record.error is None and record.document}
    records, plans = {}, {}
    for entry in entries:
        key = digest(entry.label, scheme_facts(entry.scheme, entry.options))
        record = records[entry.label] = kept.setdefault(key, SchemeRecord())
        if not agenda.holds(record):
            raise checkpoint.damaged("it counts more cases than there are")
        if record.document:
            try:
                # The scheme is the one that the user has named: no code is run on a file's word.
                plans[entry.label] = replace(plan_from_document(record.document), scheme=entry.scheme)
            except (KeyError, IndexError, TypeError, ValueError, AttributeError, ZeroDivisionError):
                raise checkpoint.damaged(f"its plan of {entry.label} is damaged") from None
    return Resumed(checkpoint, kept, records, plans)
