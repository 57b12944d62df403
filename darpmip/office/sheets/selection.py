"""Set aside the rows that are not to be planned, and tell the user which they are.

These are the trips that are cancelled, are no-shows, are completed or wait for the rider's call,
and the vehicles that are out of service.
"""

from collections import defaultdict
from typing import NamedTuple

from darpmip.office.sheets import statuses
from darpmip.office.sheets.cells import MAX_QUOTED_LENGTH
from darpmip.office.sheets.table import Record, Table
from darpmip.problem.booked_trips import COMPLETED
from darpmip.problem.instance import CANCELLED, NO_SHOW, WAITING_FOR_CALL

MAX_LISTED = 10


class UnplannedTrip(NamedTuple):
    """An UnplannedTrip is a record that was set aside."""

    record: Record
    name: str  # its id, or else its row
    reason: str
    is_faulty: bool


def set_trips_aside(trips: Table, with_completed: bool) -> list[UnplannedTrip]:
    """Remove the trips that are not to be planned, and return them with their reasons."""
    faulty_rows = trips.faulty_rows()
    unplanned = []
    names_by_reason = defaultdict(list)
    for record in trips.records:
        if reason := reason_to_set_aside(record, with_completed):
            unplanned.append(
                UnplannedTrip(record, _name(record), reason, record.row in faulty_rows)
            )
            names_by_reason[reason].append(_name(record))
    for reason, names in names_by_reason.items():
        _warn_not_planned(trips, "trip", names, reason)
    trips.drop_records(trip.record for trip in unplanned)
    if COMPLETED in names_by_reason and not trips.records:
        trips.log_warning("to plan a day that is over, say --with-completed.")
    _warn_of_unknown_statuses(trips)
    return unplanned


def set_vehicles_aside(fleet: Table) -> list[str]:
    """Remove the vehicles that are out of service, and return their ids."""
    records = [record for record in fleet.records if is_out_of_service(record)]
    names = [_name(record) for record in records]
    if names:
        _warn_not_planned(fleet, "vehicle", names, "out of service")
    fleet.drop_rows({record.row for record in records})
    _warn_of_unknown_statuses(fleet)
    return names


def _name(record: Record) -> str:
    return str(record.values.get("id", f"row {record.row}"))


def reason_to_set_aside(trip: Record, with_completed: bool) -> str | None:
    """Return why the trip is not to be planned, or None if it is to be planned."""
    status = trip.values.get("status", "").casefold()
    if statuses.NO_SHOW.search(status):
        return NO_SHOW
    if trip.values.get("cancelled") or statuses.is_cancelled(status):
        return CANCELLED
    is_completed = trip.values.get("completed") or statuses.COMPLETED.fullmatch(status)
    if is_completed and not with_completed:
        return COMPLETED
    return WAITING_FOR_CALL if _waits_for_call(trip) else None


def _waits_for_call(trip: Record) -> bool:
    return trip.values.get("will_call") or statuses.is_will_call(trip.values.get("status"))


def is_out_of_service(vehicle: Record) -> bool:
    status = vehicle.values.get("status", "").casefold()
    return vehicle.values.get("available") is False or bool(statuses.OUT_OF_SERVICE.search(status))


def _warn_not_planned(table: Table, noun: str, names: list[str], reason: str) -> None:
    listed = ", ".join(names[:MAX_LISTED])
    if len(names) > MAX_LISTED:
        listed += ", ..."
    counted = f"1 {noun}" if len(names) == 1 else f"{len(names)} {noun}s"
    table.log_warning(f"{counted} not planned ({reason}): {listed}")


def _warn_of_unknown_statuses(table: Table) -> None:
    rows_by_status = defaultdict(list)
    for row, values, _ in table.records:
        status = values.get("status", "ok").casefold()
        if not (statuses.ACTIVE.fullmatch(status) or statuses.COMPLETED.fullmatch(status)):
            rows_by_status[values["status"][:MAX_QUOTED_LENGTH]].append(row)
    for status, rows in list(rows_by_status.items())[:MAX_LISTED]:
        table.warn(rows, "status", f"{status!r} is not a known status, so this is planned as usual")
