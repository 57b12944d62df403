"""Turn the parsed cells of the two tables into the values that an instance needs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from darpmip.office.sheets import legs, loads, references, split_shifts
from darpmip.office.sheets.compound_cells import derive_break_windows, split_cells
from darpmip.office.sheets.dates import Calendar, select_days
from darpmip.office.sheets.options import SheetOptions
from darpmip.office.sheets.round_trips import add_returns
from darpmip.office.sheets.row_checks import check_rows
from darpmip.office.sheets.selection import UnplannedTrip, set_trips_aside, set_vehicles_aside
from darpmip.office.sheets.service_standard import ServiceStandard, service_standard_for
from darpmip.office.sheets.table import Table
from darpmip.office.sheets.time_axis import resolve_times
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES, WAITING_FOR_CALL
from darpmip.problem.operating_rules import OPERATING_RULES


class Prepared(NamedTuple):
    """Prepared holds the two tables with their times in minutes, and what was found on the way."""

    trips: Table
    fleet: Table
    calendar: Calendar
    unplanned: list[UnplannedTrip]
    standard: ServiceStandard | None
    links: list[legs.Link]  # the pairs of outward trip and return that may need `follows`


def prepare(
    trips: Table, fleet: Table, problem: Problem, rules: Mapping[str, Any], options: SheetOptions
) -> Prepared:
    """Change the tables' records in place, and add the faults that are found to the tables."""
    standard = service_standard_for(trips, problem, rules, options.margin_options)
    split_shifts.give_each_period_a_record(fleet)
    for table in (trips, fleet):
        split_cells(table)
    all_days = trips.records  # `select_days` replaces this list by that of the planned days.
    calendar = select_days(trips, fleet, options.date)

    add_returns(trips, has_bookings=problem in OPERATING_RULES["booking"].problems)
    references.resolve_linked_trips(trips, all_days)
    links = legs.find_links(trips)
    has_follows = problem in OPERATING_RULES["follows"].problems
    legs.time_or_hold_returns(trips, links, has_follows)
    loads.derive_loads(trips)
    loads.apply_stop_times(trips, options.stop_times or {})
    references.unify_groups(trips)
    references.resolve_apart_from(trips, all_days)
    unplanned = set_trips_aside(trips, bool(options.with_completed))
    if has_follows:
        waiting = [trip.record for trip in unplanned if trip.reason == WAITING_FOR_CALL]
        legs.link_waiting_returns(links, waiting)

    out_of_service = set_vehicles_aside(fleet)
    references.remember_written_ids(fleet)
    resolve_times(trips, fleet, calendar)
    derive_break_windows(fleet)
    loads.derive_stretcher_places(fleet)
    split_shifts.number_periods(fleet)

    if standard:
        standard.set_windows(trips)
    links = legs.keep_in_order(trips, links, has_follows)
    references.resolve_vehicles(trips, [trip.record for trip in unplanned], fleet, out_of_service)
    check_rows(trips, fleet, problem)
    _require_within_limit(trips, MAX_REQUESTS, "trips with their returns")
    _require_within_limit(fleet, MAX_VEHICLES, "shifts over all vehicles and days")
    return Prepared(trips, fleet, calendar, unplanned, standard, links if has_follows else [])


def _require_within_limit(table: Table, limit: int, noun: str) -> None:
    """Raise an InputError if rows that stand for several records have made the table too long."""
    if len(table.records) > limit:
        raise InputError(f"{table.name}: {len(table.records):,} {noun}; the most is {limit:,}")
