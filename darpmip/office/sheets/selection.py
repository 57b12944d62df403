"""Set aside the rows that are not to be planned, and tell the user which they are.

These are the trips that are cancelled, are no-shows or wait for the rider's call, and the vehicles
that are out of service.
"""

from collections import defaultdict
from collections.abc import Callable

from darpmip.office.sheets import statuses
from darpmip.office.sheets.cells import MAX_QUOTED_LENGTH
from darpmip.office.sheets.table import Record, Table
from darpmip.problem.instance import CANCELLED, NO_SHOW, WAITING_FOR_CALL, Request, SetAside

MAX_LISTED = 10


def set_trips_aside(
    trips: Table, request_of: Callable[[Table, Record], Request | None]
) -> list[SetAside]:
    """Remove the trips that are not to be planned, and return them with their reasons.

    `request_of` returns the request of such a row, or None if the row is incomplete.
    """
    by_row = {
        record.row: SetAside(
            id=_name(record),
            reason=reason,
            info=record.notes or None,
            request=request_of(trips, record),
        )
        for record in trips.records
        if (reason := _reason_to_set_aside(record))
    }
    names_by_reason = defaultdict(list)
    for trip in by_row.values():
        names_by_reason[trip.reason].append(trip.id)
    for reason, names in names_by_reason.items():
        _warn_not_planned(trips, "trip", names, reason)
    trips.drop_rows(set(by_row))
    _warn_of_unknown_statuses(trips)
    return list(by_row.values())


def set_vehicles_aside(fleet: Table) -> list[str]:
    """Remove the vehicles that are out of service, and return their ids."""
    records = [record for record in fleet.records if _is_out_of_service(record)]
    names = [_name(record) for record in records]
    if names:
        _warn_not_planned(fleet, "vehicle", names, "out of service")
    fleet.drop_rows({record.row for record in records})
    _warn_of_unknown_statuses(fleet)
    return names


def _name(record: Record) -> str:
    return str(record.values.get("id", f"row {record.row}"))


def _reason_to_set_aside(trip: Record) -> str | None:
    """Return why the trip is not to be planned, or None if it is to be planned."""
    status = trip.values.get("status", "").casefold()
    if statuses.NO_SHOW.search(status):
        return NO_SHOW
    if trip.values.get("cancelled") or statuses.is_cancelled(status):
        return CANCELLED
    if trip.values.get("will_call") or statuses.is_will_call(status):
        return WAITING_FOR_CALL
    return None


def _is_out_of_service(vehicle: Record) -> bool:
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
        if "status" in values and not statuses.ACTIVE.fullmatch(values["status"].casefold()):
            rows_by_status[values["status"][:MAX_QUOTED_LENGTH]].append(row)
    for status, rows in list(rows_by_status.items())[:MAX_LISTED]:
        table.warn(rows, "status", f"{status!r} is not a known status, so this is planned as usual")
