"""Checks that a column's values can mean what its header says, and that no default hides an unread column."""

import re
import statistics
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from backhoe.formats.columns import Columns, option, plain, words
from backhoe.formats.directions import LinkEntry
from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import Record, is_blank, is_number, quoted, split_unit
from backhoe_wdm.errors import some
from backhoe_wdm.model.sphere import Point, course_km, great_circle_km

ROUND_THE_EARTH_KM = 40_075
_LONGEST_USUAL_KM = 10_000  # a median beyond this, with no unit, is likelier metres than a mesh of ocean cables
_DETOURS = (0.85, 30)  # a fibre's length over the straight line, with room for rounding and for a city's streets
_IN_METRES = (850, 3000)  # the same ratio for lengths in metres; in feet it is 3,281 or more
_RATE = re.compile(r"(?:[0-9]+ ?[x×*] ?)?[0-9.]+ ?[GT]")  # however it goes on, as in 400GE LR4
_LABELS = re.compile(r"\b(?:port|id|key)(?: [abz12])?$")  # headers of numbers that measure nothing


def settle_lengths(links: Sequence[LinkEntry], at: Mapping[str, Point], columns: Columns, remarks: Remarks) -> None:
    """Check the lengths that came from a column against the Earth, and against the sites that are `at` known places.

    Lengths with no unit become metres if the places prove that. Raises `BadInput` for others that cannot be km.
    """
    given = [(link, link.km) for link in links if link.km and link.km_column]
    if not any(link.km or link.as_written for link in links):  # some exports write 0 for every length that they lack
        for link in links:
            link.km = None
    if not given:
        return
    header, bare = given[0][0].km_column, not any(link.has_unit for link, _ in given)
    if header.lower() == "weight" and all(km == 1 for _, km in given):  # as graph programs write for no weight
        for link, _ in given:
            link.km = None
        return
    if header.lower() == "weight":
        remarks.note('Links have no length, so their "weight" is read as km.')
    direct = [_direct_km(link, at) if at or link.course else 0 for link, _ in given]
    ratios = [km / line for (_, km), line in zip(given, direct, strict=True) if line > 0.2]
    ratio = statistics.median(ratios) if ratios else None
    link, longest = max(given, key=lambda pair: pair[1])
    if bare and ratio and _IN_METRES[0] <= ratio <= _IN_METRES[1]:
        remarks.warn("metres", link.place, f"{quoted(header)} is read as metres, which fit the sites' positions")
        for link, km in given:
            link.km = round(km / 1000, 9)
        return
    doubt = ""
    if ratio and not _DETOURS[0] <= ratio <= _DETOURS[1]:
        doubt = f"read as km, {quoted(header)} makes links {ratio:,.2f} times as long as the line between their sites"
    elif bare and not ratio and max(statistics.median(km for _, km in given), longest / 2) > _LONGEST_USUAL_KM:
        doubt = f"read as km, {quoted(header)} makes links of up to {longest:,.0f} km"
    unit = "miles" if ratio and ratio < 1 else "ft" if ratio and ratio > _IN_METRES[1] else "m"
    advice = f"Add {option(unit, header)} if that is its unit, or {option('km')} to leave it unread."
    if longest > ROUND_THE_EARTH_KM:
        doubt = f"{quoted(header)} gives {longest:,.0f} km, which is more than round the Earth"
        if not link.as_written:
            raise link.place.bad(f"{doubt}. {advice}")
    if doubt and bare and not columns.said("link", "km", header):
        raise link.place.bad(f"{doubt}. {advice} If it is km, add {option('km', header)}")
    if doubt:
        remarks.warn("lengths", link.place, doubt)
    elif not link.as_written:
        for (link, km), line in zip(given, direct, strict=True):
            if line > 5 and not 0.25 < km / line < _DETOURS[1]:
                remarks.warn("lengths", link.place, f"link {link} is {km:g} km, but its sites are {line:,.0f} km apart")


def _direct_km(link: LinkEntry, at: Mapping[str, Point]) -> float:
    return great_circle_km(at[link.a], at[link.b]) if link.a in at and link.b in at else course_km(link.course)


def check_risk_groups(links: Sequence[LinkEntry]) -> None:
    """Raise `BadInput` if the column of spans or ducts may count them, and not name them."""
    listed = [link for link in links if link.spans_column and link.spans]
    counted = [link for link in listed if re.fullmatch(r"[0-9]{1,2}(\.0)?", " ".join(link.spans))]
    by_length = [count for _, count in sorted((link.km or 0, float(link.spans[0])) for link in counted)]
    if len(set(by_length)) == len(counted) or 4 * len(counted) < 3 * len(listed):
        return  # numbers that no two links share, or names
    header, counts = listed[0].spans_column, Counter(by_length)
    follows_length = all(link.km for link in links) and len(listed) == len(links) > 2 and by_length == sorted(by_length)
    commonest = max(counts.values())
    if plain(header).endswith("s") or follows_length or set(counts) == {0, 1} or 2 < commonest > len(links) / 2:
        cause = f"{quoted(header)} holds small numbers, which may be counts and not the names of shared risks"
        advice = f"Add {option('spans')} to leave it unread, or {option('spans', header)} if they are names."
        raise listed[0].place.bad(f"{cause}. {advice}")


def unread_numbers(records: Sequence[Record], keys: Iterable[str]) -> list[str]:
    """Those of the keys that mostly hold numbers, with or without a unit. One that numbers the rows is left out."""
    found = []
    for key in keys:
        cells = [str(record[key]) for record in records[:500] if not is_blank(record.get(key))]
        numbers = sum(is_number(split_unit(cell)[0]) or bool(_RATE.match(cell)) for cell in cells)
        counts_rows = len(cells) > 2 and cells in ([str(n + first) for n in range(len(cells))] for first in (0, 1))
        found += [key] if 2 * numbers >= len(cells) > 0 and not counts_rows else []
    return found


def default_in_doubt(field: str, records: Sequence[Record], keys: Iterable[str]) -> str:
    """What to tell the user if one of these unread keys may be the "km" or the "traffic" that records lack."""
    numbers = unread_numbers(records, [key for key in keys if not _LABELS.search(" ".join(words(key)))])
    what, options = "length" if field == "km" else "size", " or ".join(option(field, key) for key in numbers[:6])
    cause = f"no column is known to be the {what}, but there are numbers in {some(list(map(quoted, numbers)))}"
    units = "m, miles or ft" if field == "km" else "gbps, mbps or channels"
    advice = f"Add {options} to read them, or {option(field)} if there is none."
    return f"{cause}. {advice} To give their unit, write {units} in place of {field}." if numbers else ""
