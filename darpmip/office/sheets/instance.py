"""From a table of trips and a table of vehicles to an instance."""

import datetime as dt
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.validation import validated
from darpmip.office.roads.places import Point
from darpmip.office.roads.source import TravelSource
from darpmip.office.sheets import layouts, operating
from darpmip.office.sheets.dates import settle_dates
from darpmip.office.sheets.days import resolve_times
from darpmip.office.sheets.finding import Where, find_header
from darpmip.office.sheets.headers import NOTE, canonical
from darpmip.office.sheets.selection import set_trips_aside, set_vehicles_aside
from darpmip.office.sheets.standard import standard_for
from darpmip.office.sheets.swaps import warn_of_swaps
from darpmip.office.sheets.table import Entry, Table, read_table
from darpmip.office.sheets.unfolding import PLACES, unfold, unfold_breaks, unfold_loads
from darpmip.office.sheets.warnings import warn_of_doubts
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance

logger = logging.getLogger("darpmip")

PAIRS = [("end_lat", "end_lon"), ("end_lon", "end_lat")]
ORDERED = [
    ("pickup_earliest", "pickup_latest"),
    ("dropoff_earliest", "dropoff_latest"),
    ("pickup_earliest", "dropoff_latest"),
    ("shift_start", "shift_end"),
    *((opens, closes) for opens, closes, _ in operating.BREAKS),
]


class SheetOptions(NamedTuple):
    """As `read_instance` describes them."""

    fleet: Path | None
    hub: Point | None
    sheet: str | None
    fleet_sheet: str | None
    date: str | dt.date | None
    columns: Mapping[str, str] | None
    arrive_within: float | None
    pickup_within: float | None


def read_sheets(
    path: Path,
    problem: Problem,
    rules: Mapping[str, Any],
    options: SheetOptions,
    travel: TravelSource,
    encoding: str | None,
) -> Instance:
    if (options.hub is None) == (problem == "darpt"):
        raise InputError(f"{path}: the problem darpt, and no other, needs --hub LAT,LON")
    trips, fleet = _read_tables(path, options, encoding)
    standard = standard_for(trips, problem, rules, options.arrive_within, options.pickup_within)
    for table in (trips, fleet):
        logger.info("%s", table.understanding())
        unfold(table)
    calendar = settle_dates(trips, fleet, options.date)
    set_aside, absent = set_trips_aside(trips), set_vehicles_aside(fleet)
    resolve_times(trips, fleet, calendar)
    unfold_breaks(fleet)
    unfold_loads(trips)
    if standard:
        standard.set_windows(trips)
        rules = {n: v for n, v in rules.items() if n not in standard.ride}
        rules |= standard.ride if problem == "darp" else {}

    for table in (trips, fleet):
        _check_rows(table, problem)
    operating.check_rules(trips, fleet, problem, absent)
    if faults := [fault for table in (trips, fleet) for _, fault in sorted(set(table.faults))]:
        raise InputError.listing(None, faults)
    warn_of_swaps([trips, fleet])
    warn_of_doubts(trips, fleet)

    content = {
        "problem": problem,
        "date": calendar.first,
        "rules": {**rules, "hub": options.hub} if options.hub else dict(rules),
        "vehicles": [_vehicle(entry) for entry in fleet.entries],
        "requests": [_request(entry) for entry in trips.entries],
        "set_aside": set_aside or None,
    }
    travel.apply(content, path, encoding)
    instance = validated(Instance, content, path)
    if standard:
        logger.info("%s", standard)
    return standard.applied_to(instance, trips) if standard else instance


def _read_tables(path: Path, options: SheetOptions, encoding: str | None) -> tuple[Table, Table]:
    declared = _declared(options.columns or {})
    layout = layouts.HUB_TRIPS if options.hub else layouts.TRIPS
    cure = 'name other headers with --column "THEIRS=ours"'
    header = find_header(Where(path, options.sheet, "--sheet", encoding), layout, declared)
    if header is None:
        raise InputError(f"{path}: found no header row with {', '.join(layout.required)}; {cure}")
    trips = read_table(header, layout, declared)

    layout = layouts.HUB_FLEET if options.hub else layouts.FLEET
    where = Where(options.fleet or path, options.fleet_sheet, "--fleet-sheet", encoding)
    header = find_header(where, layout, declared, taken=None if options.fleet else trips.name)
    if header is None:
        cause = f"found no header row with {', '.join(layout.required)}; {cure}"
        cause = cause if options.fleet else "name the vehicles with --fleet"
        raise InputError(f"{where.path}: {cause}")
    fleet = read_table(header, layout, declared)

    used = {canonical(c.title) for c in (*trips.columns, *fleet.columns) if c.is_declared}
    for title in (title for title in options.columns or () if canonical(title) not in used):
        raise InputError(f"--column: neither table has a column {title!r} that can mean that")
    return trips, fleet


def _declared(columns: Mapping[str, str]) -> dict[str, str]:
    known = sorted({*layouts.TRIPS.readers, *layouts.FLEET.readers, NOTE})
    names = {title: canonical(name).replace(" ", "_") for title, name in columns.items()}
    for title in (title for title, name in names.items() if name not in known):
        raise InputError(f"--column: {columns[title]!r} is none of {', '.join(known)}")
    return {canonical(title): name for title, name in names.items()}


def _check_rows(table: Table, problem: str) -> None:
    """The faults that no single cell shows."""
    owners = dict.fromkeys(("region", "pickup_region", "dropoff_region"), "darpt") | {
        "arrive_by": "darpdp",
    }
    first_rows: dict[str, int] = {}
    faulty = {row for row, _ in table.faults}
    for row, values, _ in table.entries:
        if "id" in values and (first := first_rows.setdefault(values["id"], row)) != row:
            table.fault(row, "id", f"duplicate id {values['id']!r}, also in row {first}")
        for sooner, later in ORDERED:
            if values.get(sooner, 0) > values.get(later, NO_LIMIT):
                table.fault(row, later, f"lies before {sooner}")
        for given, lacking in PAIRS:
            if given in values and lacking not in values and row not in faulty:
                table.fault(row, lacking, f"is empty, but {given} is not")
        for place in (place for place in PLACES if _point(values, place) == (0, 0)):
            table.fault(row, f"{place}_lat", "0, 0 is no address; was the place not found?")
        if values.get("max_duration") == 0:
            table.fault(row, "max_duration", "must be more than 0, or empty")
        for column in values:
            owner = (
                "sarp" if values[column] == "parcel" and column == "kind" else owners.get(column)
            )
            if owner not in (None, problem):
                table.fault(row, column, f"has a meaning only with --problem {owner}")
            if problem == "darpt" and column in ("start_lat", "end_lat"):
                table.fault(
                    row, column, "leave it empty, since every trip starts and ends at the hub"
                )


def _point(values: dict[str, Any], place: str) -> Point | None:
    longitude, latitude = values.get(f"{place}_lon"), values.get(f"{place}_lat")
    return None if longitude is None or latitude is None else (longitude, latitude)


def _window(values: dict[str, Any], opens: str, closes: str) -> tuple[float, float] | None:
    if opens in values or closes in values:
        return values.get(opens, 0.0), values.get(closes, NO_LIMIT)
    return None


def _request(entry: Entry) -> dict[str, Any]:
    values = entry.values
    stops = {
        stop: {
            "at": _point(values, stop),
            "window": _window(values, f"{stop}_earliest", f"{stop}_latest"),
            "service": values.get(f"{stop}_service", values.get("service", 0.0)),
            "setup": values.get(f"{stop}_setup", values.get("setup", 0.0)),
            "region": values.get(f"{stop}_region"),
        }
        for stop in ("pickup", "dropoff")
    }
    return stops | {
        "id": values["id"],
        "load": {unit: values[unit] for unit in operating.UNITS if values.get(unit)},
        "max_ride": values.get("max_ride"),
        "kind": values.get("kind", "passenger"),
        "info": entry.info or None,
        **operating.rules_of_trip(entry),
    }


def _vehicle(entry: Entry) -> dict[str, Any]:
    values = entry.values
    return {
        "id": values["id"],
        "start": _point(values, "start"),
        "end": _point(values, "end") or _point(values, "start"),
        "shift": _window(values, "shift_start", "shift_end"),
        "info": entry.info or None,
        **{name: values.get(name) for name in ("region", "max_duration", "arrive_by")},
        **operating.rules_of_vehicle(entry),
    }
