"""A result's JSON as flat records, each with what made it: the rows of a CSV file or of a data frame."""

import csv
import io
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from backhoe.studies.compare.measured import DOWNTIME
from backhoe_wdm.errors import unknown
from backhoe_wdm.files import spreadsheet_text

Record = dict[str, Any]

_MAIN_TABLES = ("rows", "loads", "designs", "steps")
_PROVENANCE = (
    *("format", "backhoe", "network", "demands", "channel_rate", "seed", "scheme", "scheme_sha256", "options", "plan"),
    *("failures", "sample", "signalling_on", "timing", "cuts_per_1000km", "repair_hours", "budget_ms", "full"),
    *("channels", "warmup", "one_way", "cut_rate", "repair_time", "versions", "optics", "radius", "strict"),
    *("prices", "link_km", "light", "column", "join_km"),
)


def provenance_in(document: Mapping[str, Any]) -> Record:
    """Return the keys of a result that say what made it."""
    return {key: document[key] for key in _PROVENANCE if key in document}


def records(document: Mapping[str, Any], table: str | None = None) -> list[Record]:
    """Return the result's main table, or one record if it has none. `table` names any other list in it.

    Nested keys are joined with `_`. Raises `BadInput` for an unknown table.
    """
    main = next((key for key in _MAIN_TABLES if isinstance(document.get(key), list)), None)
    rows: Sequence[Mapping[str, Any]] = document[main] if main else [document]
    if table is None or table == main:
        found = [dict(_flat(row, lists=False)) for row in rows]
    elif isinstance(document.get(table), list):
        found = [_entry(table, entry) for entry in document[table]]
    elif any(isinstance(row.get(table), list) for row in rows):
        found = [
            dict(_flat({key: row[key] for key in ("label", "scheme", "options") if key in row})) | _entry(table, entry)
            for row in rows
            for entry in row.get(table, ())
        ]
    else:
        tables = {key for holder in (document, *rows) for key, value in holder.items() if isinstance(value, list)}
        raise unknown("table", table, sorted(tables))
    made = dict(_flat(provenance_in(document)))
    return [record | {key: value for key, value in made.items() if key not in record} for record in found]


def _entry(table: str, entry: Any) -> Record:
    return dict(_flat(entry)) if isinstance(entry, Mapping) else {table: entry}


def _flat(values: Mapping[str, Any], prefix: str = "", *, lists: bool = True) -> Iterator[tuple[str, Any]]:
    """Without `lists`, a list gives way to its length."""
    for key, value in values.items():
        if key == "options":  # they differ from scheme to scheme, so they share one column
            yield prefix + key, json.dumps(value, default=str)
        elif key == "downtime" and value is None:  # the columns are the same whether or not lengths are known
            yield from _flat(dict.fromkeys(DOWNTIME), f"{prefix}{key}_")
        elif isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}_", lists=lists)
        elif lists or not isinstance(value, list):
            yield prefix + key, value
        elif key in ("unprotected", "rejected"):
            yield prefix + key, len(value)
        elif key in ("targets", "notes", "unmet", "objections"):
            yield prefix + key, " ".join(value)


def as_csv(rows: Sequence[Record]) -> str:
    """Return the records as CSV, with no cell that a spreadsheet would run as a formula."""
    text = io.StringIO()
    fullest = sorted(rows, key=len, reverse=True)
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in fullest for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: spreadsheet_text(value) for key, value in row.items()} for row in rows)
    return text.getvalue()
