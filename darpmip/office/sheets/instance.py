"""Build an instance from a table of trips and a table of vehicles.

`read_sheets` is where the reading of spreadsheets starts. The package's docstring lists its steps.
"""

import contextlib
import functools
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from darpmip.io.validation import validated
from darpmip.office.addresses.sources import AddressSources
from darpmip.office.roads.source import TravelSource
from darpmip.office.sheets import rule_columns, schemas
from darpmip.office.sheets.columns import NOTE, canonical
from darpmip.office.sheets.coordinate_warnings import warn_of_unlikely_coordinates
from darpmip.office.sheets.fallback import read_with_fallback
from darpmip.office.sheets.header_search import TableLocation, find_header
from darpmip.office.sheets.linked_requests import link_requests
from darpmip.office.sheets.located_tables import locate_tables
from darpmip.office.sheets.options import SheetOptions
from darpmip.office.sheets.preparation import prepare
from darpmip.office.sheets.releases import Release
from darpmip.office.sheets.selection import UnplannedTrip
from darpmip.office.sheets.speeds import parse_speeds, speed_profile
from darpmip.office.sheets.table import Record
from darpmip.office.sheets.table_reader import RawTable, load_table
from darpmip.office.sheets.warnings import warn_of_unlikely_input
from darpmip.problem import Problem
from darpmip.problem.booked_trips import COMPLETED
from darpmip.problem.errors import InputError
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request, SetAside

logger = logging.getLogger("darpmip")


def read_sheets(
    path: Path,
    problem: Problem,
    rules: Mapping[str, Any],
    options: SheetOptions,
    travel: TravelSource,
    addresses: AddressSources,
    encoding: str | None,
) -> Instance:
    """Return the instance whose trips are in `path`, or raise one InputError with all faults."""
    if (options.hub is None) == (problem == "darpt"):
        raise InputError(f"{path}: the problem darpt, and no other, needs --hub LAT,LON")
    speeds = None if options.speeds is None else parse_speeds(options.speeds, problem)
    interpret = functools.partial(prepare, problem=problem, rules=rules, options=options)
    oldest = Release.SECOND if options.date or options.columns else Release.FIRST
    tables = locate_tables(_load_tables(path, options, encoding), addresses, options)
    trips, fleet, calendar, unplanned, standard, links = read_with_fallback(
        tables, interpret, oldest
    )
    if standard:
        rules = standard.instance_rules(rules, problem)
    warn_of_unlikely_coordinates([trips, fleet])
    warn_of_unlikely_input(trips, fleet, rules)

    set_aside = [_set_aside(trip) for trip in unplanned]
    requests = [_request_fields(record) for record in trips.records]
    content: dict[str, Any] = {
        "problem": problem,
        "date": calendar.first,
        "rules": {**rules, "hub": options.hub} if options.hub else dict(rules),
        "vehicles": [_vehicle_fields(record) for record in fleet.records],
        "requests": _with_completed(requests, trips.records, unplanned, set_aside),
        "set_aside": set_aside or None,
    }
    travel.add_to(content, path, encoding)
    if speeds:
        content["travel"]["speed_profile"] = speed_profile(speeds, content)
    content["requests"] = requests
    instance = validated(Instance, content, path)
    if standard:
        logger.info("%s", standard)
        instance = standard.apply_ride_limits(instance, trips)
    return link_requests(instance, trips, links, options.margin_options.margins())


def _load_tables(path: Path, options: SheetOptions, encoding: str | None) -> list[RawTable]:
    """Return the table of trips and the table of vehicles."""
    declared = _declared_columns(options.columns or {})
    advice = 'name other headers with --column "THEIRS=ours"'

    schema = schemas.HUB_TRIPS if options.hub else schemas.TRIPS
    location = TableLocation(path, options.sheet, option="--sheet", encoding=encoding)
    header = find_header(location, schema, declared)
    if header is None:
        raise InputError(f"{path}: found no header row with {', '.join(schema.required)}; {advice}")
    trips = load_table(header, schema, declared)

    schema = schemas.HUB_FLEET if options.hub else schemas.FLEET
    location = TableLocation(
        options.fleet or path, options.fleet_sheet, option="--fleet-sheet", encoding=encoding
    )
    skipped_grid = None if options.fleet else trips.header.grid.name
    header = find_header(location, schema, declared, skipped_grid)
    if header is None:
        if not options.fleet:
            raise InputError(f"{path}: name the vehicles with --fleet")
        required = ", ".join(schema.required)
        raise InputError(f"{options.fleet}: found no header row with {required}; {advice}")
    fleet = load_table(header, schema, declared)

    columns = [*trips.columns, *fleet.columns]
    used_titles = {canonical(column.title) for column in columns if column.is_declared}
    for title in options.columns or ():
        if canonical(title) not in used_titles:
            raise InputError(f"--column: neither table has a column {title!r} that can mean that")
    return [trips, fleet]


def _declared_columns(columns: Mapping[str, str]) -> dict[str, str]:
    """Check the names that the user has declared, and return them by canonical title."""
    known = sorted({*schemas.TRIPS.parsers, *schemas.FLEET.parsers, NOTE})
    declared = {}
    for title, written_name in columns.items():
        name = canonical(written_name).replace(" ", "_")
        if name not in known:
            raise InputError(f"--column: {written_name!r} is none of {', '.join(known)}")
        declared[canonical(title)] = name
    return declared


def _window(values: dict[str, Any], opens: str, closes: str) -> tuple[float, float] | None:
    """Return the time window in the columns `opens` and `closes`, or None if both are empty."""
    if opens in values or closes in values:
        return values.get(opens, 0.0), values.get(closes, NO_LIMIT)
    return None


def _request_fields(record: Record) -> dict[str, Any]:
    """Return the fields of the `Request` that a row of trips describes."""
    values = record.values
    stops = {
        stop: {
            "at": record.point(stop),
            "window": _window(values, f"{stop}_earliest", f"{stop}_latest"),
            "service": values.get(f"{stop}_service", values.get("service", 0.0)),
            "setup": values.get(f"{stop}_setup", values.get("setup", 0.0)),
            "region": values.get(f"{stop}_region"),
        }
        for stop in ("pickup", "dropoff")
    }
    return stops | {
        "id": values["id"],
        "load": {unit: values[unit] for unit in rule_columns.LOAD_UNITS if values.get(unit)},
        "max_ride": values.get("max_ride"),
        "kind": values.get("kind", "passenger"),
        "info": record.notes or None,
        **rule_columns.request_rules(record),
    }


def _set_aside(trip: UnplannedTrip) -> SetAside:
    """Return the entry of a trip that is not planned, with its request if the row is complete."""
    request = None
    if not trip.is_faulty and "id" in trip.record.values:
        fields = _request_fields(trip.record)
        for stop in ("pickup", "dropoff"):
            fields[stop]["window"] = None
        with contextlib.suppress(InputError):
            request = validated(Request, fields, trip.name)
    info = trip.record.notes or None
    return SetAside(id=trip.name, reason=trip.reason, info=info, request=request)


def _with_completed(
    requests: list[dict[str, Any]],
    records: list[Record],
    unplanned: list[UnplannedTrip],
    set_aside: list[SetAside],
) -> list[dict[str, Any]]:
    """Return the fields of the planned and of the completed trips, in the order of their rows.

    A matrix keeps the places of completed trips. Replanning needs them for the day's past, and a
    matrix without labels would else be read in another order each time that a trip is completed.
    """
    by_row = [(record.row, fields) for record, fields in zip(records, requests, strict=True)]
    for trip, entry in zip(unplanned, set_aside, strict=True):
        if entry.reason == COMPLETED and entry.request:
            by_row.append((trip.record.row, _request_fields(trip.record)))
    return [fields for _, fields in sorted(by_row, key=lambda pair: pair[0])]


def _vehicle_fields(record: Record) -> dict[str, Any]:
    """Return the fields of the `Vehicle` that a row of the fleet describes."""
    values = record.values
    return {
        "id": values["id"],
        "start": record.point("start"),
        "end": record.point("end") or record.point("start"),
        "shift": _window(values, "shift_start", "shift_end"),
        "info": record.notes or None,
        "region": values.get("region"),
        "max_duration": values.get("max_duration"),
        "arrive_by": values.get("arrive_by"),
        **rule_columns.vehicle_rules(record),
    }
