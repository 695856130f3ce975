"""GNPy's workbook: the sheets Nodes, Links, Eqpt, Roadms and Service.

The sheets are turned into the elements that GNPy itself would make of them, and those are read as its JSON is.
"""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from backhoe.formats.columns import plain
from backhoe.formats.draft import Draft
from backhoe.formats.fields import measure
from backhoe.formats.readers.gnpy import read_topology
from backhoe.formats.readers.gnpy_services import add_requests
from backhoe.formats.syntax.record import Place, Record, is_blank, not_found, quoted
from backhoe.formats.tables.decimals import settle_decimals
from backhoe.formats.tables.rows import Sheet
from backhoe_wdm.errors import some
from backhoe_wdm.model.network import Demand

_SITE_TYPES = ("ROADM", "ILA", "FUSED")
# For each sheet, how its headers start, in lower case without punctuation. The first two must be there.
_COLUMNS = {
    "nodes": ("city", "city", "latitude", "longitude", "type", "boosterrestriction", "preamprestriction"),
    "links": ("nodea", "nodez", "distance", "fibertype", "lineicatt", "conin", "conout", "pmd", "cableid"),
    "eqpt": ("nodea", "nodez", "amptype", "attin", "ampgain", "tilt", "attout", "deltap"),
    "roadms": ("nodea", "nodez", "perdegreetargetpower", "typevariety"),
    "service": (
        *("source", "destination", "routeid", "pathbandwidth"),
        *("routingdisjointfrom", "routingpath", "routingisloose"),
    ),
}
_OPERATIONAL = {
    "gain_target": "ampgain",
    "delta_p": "deltap",
    "tilt_target": "tilt",
    "out_voa": "attout",
    "in_voa": "attin",
}


class _Sheet(NamedTuple):
    """A sheet's rows, without blank cells. The second column of a name is keyed `west <name>`."""

    columns: Mapping[str, str]  # the header of each key
    records: list[Record]
    has_sides: bool  # whether "east" or "west" stands above the header
    in_order: bool = True  # the sites stand before the west columns, or else the labels say that west is first

    def amount(self, row: Record, key: str, field: str) -> float | None:
        """The cell as "km" or "traffic", in the unit that its header names."""
        header = self.columns.get(key, "")
        return measure(Record(row.place, [(header, row.get(key))]), header, field)[0]


class _Side(NamedTuple):
    """A row of Links as one of its sites sees it: the far site, and the uids of the two fibres."""

    far: str
    arriving: str
    leaving: str


def is_gnpy_workbook(sheets: Sequence[Sheet]) -> bool:
    """Whether the sheets are GNPy's. Its column names alone do not tell, as planners' own tables use them too."""
    nodes, links, service = (_find(sheets, name) for name in ("nodes", "links", "service"))
    if links and links.has_sides and "west distance" in links.columns:
        return bool(nodes or any(plain(sheet.name) == "eqpt" for sheet in sheets))
    if not (nodes and links):
        return bool(service and "routeid" in service.columns and not any(plain(s.name) == "links" for s in sheets))
    typed = any(str(site.get("type")).upper() in _SITE_TYPES[1:] for site in nodes.records)
    return links.has_sides or typed or {"cableid", "lineicatt"} <= links.columns.keys()


def read_gnpy_workbook(sheets: Sequence[Sheet], draft: Draft) -> None:
    """Fill the draft with the workbook's topology and services. Raises `BadInput` for a wrong row."""
    draft.format = "GNPy workbook"
    found = {name: _find(sheets, name) for name in _COLUMNS}
    for sheet in sheets:
        if plain(sheet.name) not in found:
            draft.remarks.note(f"The sheet {quoted(sheet.name)} is not one of GNPy's, and is not read.")
        elif not found[plain(sheet.name)]:
            draft.remarks.warn("sheet", sheet.rows[0].place, "skipped: the sheet does not have GNPy's header")
    tables = {name: table or _Sheet({}, [], False) for name, table in found.items()}
    for table in tables.values():
        if table.records and not table.in_order:
            text = "the columns are not in GNPy's order. Of two with one name, the left one is read as east."
            draft.remarks.warn("order", table.records[0].place, text)
        for row in table.records:
            if not row.keys() & {"city", "nodea", "source"}:
                draft.remarks.warn("blank", row.place, "skipped, as in GNPy: the row names no site at its start")
        table.records[:] = [row for row in table.records if row.keys() & {"city", "nodea", "source"}]
        amounts = [key for key in table.columns if key.endswith(("distance", "pathbandwidth"))]
        settle_decimals(table.records, amounts, ("latitude", "longitude"), "", draft.remarks)
    if found["links"] and not draft.for_network:
        if not (tables["nodes"].records and tables["links"].records):
            raise Place(draft.file).bad('a GNPy workbook needs rows under "City" in Nodes, and under "Node A" in Links')
        _Topology(tables, draft).read()
    elif not draft.for_network:
        raise Place(draft.file).bad("these are GNPy service requests, not a network. Give them with --demands.")
    _read_services(tables["service"], draft)


def _find(sheets: Sequence[Sheet], name: str) -> _Sheet | None:
    rows = next((sheet.rows for sheet in sheets if plain(sheet.name) == name), [])
    for at, header in enumerate(rows[:30]):
        columns, keys = list(enumerate(header.cells)), dict[str, int]()
        labels = (side for cell in rows[at - 1].cells if at for side in re.findall("east|west", plain(cell))[:1])
        if west_first := name in ("links", "eqpt") and list(labels) == ["west", "east"]:
            columns.reverse()  # the east columns must be met first
        for column, cell in columns:
            said = plain(cell).replace("fibre", "fiber")
            if key := next(filter(said.startswith, _COLUMNS[name]), ""):
                keys.setdefault(f"west {key}" if key in keys else key, column)
        if all(key in keys for key in _COLUMNS[name][:2]):
            records = [
                Record(row.place, ((key, row.cells[n]) for key, n in keys.items() if row.cells[n : n + 1] > [""]))
                for row in rows[at + 1 :]
            ]
            above = (plain(cell) for row in rows[:at] for cell in row.cells)
            has_sides = len(header.cells) > 3 and any(word.startswith(("east", "west")) for word in above)
            in_order = west_first or all(n > keys.get("nodea", -1) for key, n in keys.items() if key.startswith("west"))
            headers = {key: header.cells[n] for key, n in keys.items()}
            return _Sheet(headers, [record for record in records if record], has_sides, in_order)
    return None


class _Topology:
    """Builds GNPy's elements and connections from the sheets."""

    def __init__(self, tables: Mapping[str, _Sheet], draft: Draft) -> None:
        self.tables, self.draft, self.place = tables, draft, Place(draft.file)
        self.sites: dict[str, Record] = {}
        for site in tables["nodes"].records:
            if self.sites.setdefault(site.name("city", "the city"), site) is not site:
                raise site.place.bad(f"city {quoted(site['city'])} is listed twice")
        self.elements: dict[str, Record] = {}
        self.connections: list[Record] = []
        self.cables: dict[str, str] = {}
        self.unmeasured: set[str] = set()  # the fibres with a blank distance
        self.uses: Counter[str] = Counter()
        self.amplifiers = {self.ends(row): row for row in tables["eqpt"].records}
        self.degrees = {self.ends(row): row for row in tables["roadms"].records}

    def read(self) -> None:
        sides: defaultdict[str, list[_Side]] = defaultdict(list)
        seen: set[frozenset[str]] = set()
        for row in self.tables["links"].records:
            a, z = self.ends(row)
            if a == z:
                raise row.place.bad(f"the link joins {quoted(a)} to itself (a self-loop)")
            if frozenset((a, z)) in seen:
                text = f"a second row joins {quoted(a)} and {quoted(z)}; it is read as a parallel link"
                self.draft.remarks.warn("parallel", row.place, f"{text}. GNPy would refuse it.")
            seen.add(frozenset((a, z)))
            east, west = self.fibre(row, a, z, ""), self.fibre(row, z, a, "west ")
            sides[a].append(_Side(z, west, east))
            sides[z].append(_Side(a, east, west))
        for city, site in self.sites.items():
            if city not in sides:
                self.draft.remarks.warn("unlinked", site.place, f"dropped {quoted(city)}: no row of Links names it")
        kinds = {city: self.kind(city, len(sides[city])) for city in self.sites if city in sides}
        if "ROADM" not in kinds.values():
            raise self.place.bad('no site is a ROADM. Write ROADM in the "Type" column of the Nodes sheet.')
        for city, kind in kinds.items():
            if kind == "ROADM":
                self.roadm(city, sides[city])
            else:
                self.line_site(city, kind, sides[city])
        if passed := [city for city, kind in kinds.items() if kind != "ROADM"]:
            self.draft.remarks.note(f"Sites that only amplify or splice lie inside links: {some(passed)}.")
        topology = Record(self.place, [("elements", list(self.elements.values())), ("connections", self.connections)])
        read_topology(topology, self.draft, self.cables)
        for link in self.draft.links if self.unmeasured else ():
            if any(element["uid"] in self.unmeasured for element in json.loads(link.equipment[0])):
                link.km, link.equipment = None, ()

    def ends(self, row: Record) -> tuple[str, str]:
        ends = row.name("nodea", "Node A"), row.name("nodez", "Node Z")
        for end in ends:
            if end not in self.sites:
                raise not_found("city", end, self.sites, row.place)
        return ends

    def kind(self, city: str, links: int) -> str:
        """As in GNPy, a site of no known type is an ILA, and an ILA that does not have two links is a ROADM."""
        site, warn = self.sites[city], self.draft.remarks.warn
        said = str(site.get("type", ""))
        kind = said.upper() if said.upper() in _SITE_TYPES else "ILA"
        if kind != "ROADM" and links != 2:
            if kind == said.upper():
                warn("type", site.place, f"{quoted(city)} is {kind} but has {links} links, so it is read as a ROADM")
            return "ROADM"
        if links == 2 and kind != said.upper():
            cause = f"the unknown type {quoted(said)}" if said else "no type"
            warn("no type", site.place, f"{quoted(city)} has {cause}, so it is an amplifier site, as in GNPy")
        elif links == 2 and said != kind != "ILA":
            warn("case", site.place, f"{quoted(said)} is read as {kind}. GNPy knows it only in capitals.")
        return kind

    def add(self, place: Place, uid: str, type: str, **more: Any) -> str:
        self.uses[uid] += 1
        while uid in self.elements:
            uid = f"{uid} ({self.uses[uid]})"
        self.elements[uid] = _record(place, uid=uid, type=type, **more)
        return uid

    def connect(self, *uids: str | None) -> None:
        chain = [uid for uid in uids if uid]
        self.connections += (_record(self.place, from_node=a, to_node=b) for a, b in pairwise(chain))

    def fibre(self, row: Record, source: str, target: str, side: str) -> str:
        def key(name: str) -> str:
            return side + name if side + name in row else name  # a blank west cell repeats the east one

        km = self.tables["links"].amount(row, key("distance"), "km")
        if km is None and not side:
            text = "no distance, so its link has no length and keeps no equipment. GNPy would take 80 km."
            self.draft.remarks.warn("no km", row.place, text)
        loss, pmd = row.number(key("lineicatt"), "lineic att"), row.number(key("pmd"), "PMD")
        params = _record(
            row.place,
            length=km or 0,
            length_units="km",
            loss_coef=0.2 if loss is None else loss,
            con_in=row.number(key("conin"), "Con_in"),
            con_out=row.number(key("conout"), "Con_out"),
            pmd_coef=pmd * 1e-12 / math.sqrt(km * 1e3) if pmd and km else None,  # from ps to s/√m
        )
        cable = None if is_blank(row.get(key("cableid"))) else row.name(key("cableid"), "the cable id")
        variety = row.optional_name(key("fibertype")) or "SSMF"
        uid = f"fiber ({source} -> {target})-{cable or ''}"
        uid = self.add(row.place, uid, "Fiber", type_variety=variety, params=params)
        if cable:
            self.cables[uid] = cable
        if km is None:
            self.unmeasured.add(uid)
        return uid

    def amplifier(self, city: str, towards: str, side: str) -> str | None:
        """The Eqpt sheet's amplifier at `city`. The east one sends to `towards`; the west one receives from it."""
        if (row := self.amplifiers.get((city, towards))) is None:
            return None
        uid, prefix = f"{side} edfa in {city} to {towards}", "west " if side == "west" else ""
        variety = row.optional_name(f"{prefix}amptype")
        if variety and variety.lower() == "fused":
            return self.add(row.place, uid, "Fused", params=_record(row.place, loss=0))
        settings = {name: row.number(prefix + key, signed=True) for name, key in _OPERATIONAL.items()}
        return self.add(row.place, uid, "Edfa", type_variety=variety, operational=_record(row.place, **settings))

    def roadm(self, city: str, sides: Sequence[_Side]) -> None:
        site = self.sites[city]
        location = _record(site.place, city=city, latitude=site.get("latitude"), longitude=site.get("longitude"))
        uid = self.add(site.place, f"roadm {city}", "Roadm", metadata=_record(site.place, location=location))
        element, powers = self.elements[uid], Record(site.place)
        for far, arriving, leaving in sides:
            booster = self.amplifier(city, far, "east")
            self.connect(uid, booster, leaving)
            self.connect(arriving, self.amplifier(city, far, "west"), uid)
            degree = self.degrees.get((city, far), Record(site.place))
            if variety := degree.optional_name("typevariety"):
                element["type_variety"] = variety
            # GNPy keys the power by the booster's uid, so without a row in Eqpt it has no effect.
            if booster and (dbm := degree.number("perdegreetargetpower", signed=True)) is not None:
                powers[booster] = dbm
        allowed = {f"{amp}_variety_list": list(site.names(f"{amp}restriction")) for amp in ("preamp", "booster")}
        restrictions = allowed if any(allowed.values()) else None
        if params := _record(site.place, restrictions=restrictions, per_degree_pch_out_db=powers or None):
            element["params"] = params

    def line_site(self, city: str, kind: str, sides: Sequence[_Side]) -> None:
        for side, before, after in (("west", sides[0], sides[1]), ("east", sides[1], sides[0])):
            place = self.sites[city].place
            if kind == "FUSED":
                uid = self.add(place, f"{side} fused spans in {city}", "Fused")
            else:
                listed = self.amplifier(city, after.far, "east") or self.amplifier(city, before.far, "west")
                uid = listed or self.add(place, f"{side} edfa in {city}", "Edfa")
            self.connect(before.arriving, uid, after.leaving)


def _record(place: Place, **values: Any) -> Record:
    return Record(place, ((key, value) for key, value in values.items() if value is not None))


def _read_services(table: _Sheet, draft: Draft) -> None:
    requests = []
    for row in table.records:
        source, target = row.name("source", "the source"), row.name("destination", "the destination")
        id, gbps = row.optional_name("routeid") or "", table.amount(row, "pathbandwidth", "traffic")
        via = tuple(name.strip() for name in row.get("routingpath", "").split("|") if name.strip())
        strict = row.get("routingisloose", "yes").lower() != "yes"
        requests.append((row.place, Demand(source, target, 1, True, id, via, gbps), strict))
        draft.remarks.note("Each row of the Service sheet is a one-way demand, as in GNPy.")
    add_requests(requests, any("routingdisjointfrom" in row for row in table.records), draft)
