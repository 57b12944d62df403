"""Build an instance from a table of trips and a table of vehicles.

`read_sheets` is where the reading of spreadsheets starts. The package's docstring lists its steps.
"""

import datetime as dt
import functools
import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.validation import validated
from darpmip.office.roads.places import Point
from darpmip.office.roads.source import TravelSource
from darpmip.office.sheets import rule_columns, schemas
from darpmip.office.sheets.columns import NOTE, canonical
from darpmip.office.sheets.compound_cells import derive_break_windows, derive_loads, split_cells
from darpmip.office.sheets.coordinate_warnings import warn_of_unlikely_coordinates
from darpmip.office.sheets.dates import Calendar, select_days
from darpmip.office.sheets.fallback import read_with_fallback
from darpmip.office.sheets.header_search import TableLocation, find_header
from darpmip.office.sheets.releases import Release
from darpmip.office.sheets.row_checks import check_rows
from darpmip.office.sheets.selection import set_trips_aside, set_vehicles_aside
from darpmip.office.sheets.service_standard import ServiceStandard, service_standard_for
from darpmip.office.sheets.table import Record, Table
from darpmip.office.sheets.table_reader import RawTable, load_table
from darpmip.office.sheets.time_axis import resolve_times
from darpmip.office.sheets.warnings import warn_of_unlikely_input
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request, SetAside

logger = logging.getLogger("darpmip")


class SheetOptions(NamedTuple):
    """SheetOptions holds the arguments of `darpmip.read_instance` that apply only to sheets."""

    fleet: Path | None  # the file of vehicles, if they are not in the workbook of trips
    hub: Point | None  # longitude and latitude
    sheet: str | None  # the name of the sheet of trips
    fleet_sheet: str | None  # the name of the sheet of vehicles
    date: str | dt.date | None  # the one day to plan
    columns: Mapping[str, str] | None  # the column's name for each title that the user declares
    arrive_within: float | None  # minutes that a rider may arrive before an appointment
    pickup_within: float | None  # minutes by which a pickup may differ from its time


class _Day(NamedTuple):
    """A _Day holds the two tables once they are checked, and what was found out on the way."""

    trips: Table
    fleet: Table
    calendar: Calendar
    set_aside: list[SetAside]
    standard: ServiceStandard | None


def read_sheets(
    path: Path,
    problem: Problem,
    rules: Mapping[str, Any],
    options: SheetOptions,
    travel: TravelSource,
    encoding: str | None,
) -> Instance:
    """Return the instance whose trips are in `path`, or raise one InputError with all faults."""
    if (options.hub is None) == (problem == "darpt"):
        raise InputError(f"{path}: the problem darpt, and no other, needs --hub LAT,LON")
    interpret = functools.partial(_interpret, problem=problem, rules=rules, options=options)
    oldest = Release.SECOND if options.date or options.columns else Release.FIRST
    trips, fleet, calendar, set_aside, standard = read_with_fallback(
        _load_tables(path, options, encoding), interpret, oldest
    )
    if standard:
        rules = standard.instance_rules(rules, problem)
    warn_of_unlikely_coordinates([trips, fleet])
    warn_of_unlikely_input(trips, fleet)

    content = {
        "problem": problem,
        "date": calendar.first,
        "rules": {**rules, "hub": options.hub} if options.hub else dict(rules),
        "vehicles": [_vehicle_fields(record) for record in fleet.records],
        "requests": [_request_fields(record) for record in trips.records],
        "set_aside": set_aside or None,
    }
    travel.add_to(content, path, encoding)
    instance = validated(Instance, content, path)
    if standard:
        logger.info("%s", standard)
        instance = standard.apply_ride_limits(instance, trips)
    return instance


def _interpret(
    trips: Table, fleet: Table, problem: Problem, rules: Mapping[str, Any], options: SheetOptions
) -> _Day:
    """Turn the parsed cells into the values of an instance, and add any faults to the tables."""
    standard = service_standard_for(
        trips,
        problem,
        rules,
        arrive_within=options.arrive_within,
        pickup_within=options.pickup_within,
    )
    for table in (trips, fleet):
        split_cells(table)

    calendar = select_days(trips, fleet, options.date)
    set_aside = set_trips_aside(trips, _request_without_windows)
    out_of_service = set_vehicles_aside(fleet)
    resolve_times(trips, fleet, calendar)
    derive_break_windows(fleet)
    derive_loads(trips)
    if standard:
        standard.set_windows(trips)
    check_rows(trips, fleet, problem, out_of_service)
    return _Day(trips, fleet, calendar, set_aside, standard)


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


def _request_without_windows(trips: Table, record: Record) -> Request | None:
    """Return the request of a row that is set aside, or None if the row is faulty or incomplete."""
    if record.row in trips.faulty_rows() or "id" not in record.values:
        return None
    copy = Record(record.row, dict(record.values), dict(record.notes))
    derive_loads(replace(trips, records=[copy]))
    fields = _request_fields(copy)
    for stop in ("pickup", "dropoff"):
        fields[stop]["window"] = None
    try:
        return validated(Request, fields, trips.name)
    except InputError:
        return None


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
