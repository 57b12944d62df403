"""Which rows are planned: those of the chosen date that are neither cancelled nor on call."""

import logging
from collections import defaultdict

from darpmip.office.sheets import statuses
from darpmip.office.sheets.table import Entry, Table
from darpmip.problem.instance import CANCELLED, NO_SHOW, SetAside

logger = logging.getLogger("darpmip")

ON_CALL = "waiting for a call"
MAX_NAMED = 10


def set_trips_aside(trips: Table) -> list[SetAside]:
    """Take out the trips that are not to be planned, and say which they are."""
    reasons = {entry.row: reason for entry in trips.entries if (reason := _why_not(entry))}
    aside = [
        SetAside(id=_name(entry), reason=reasons[entry.row], info=entry.info or None)
        for entry in trips.entries
        if entry.row in reasons
    ]
    for reason in dict.fromkeys(reasons.values()):
        _tell(trips, "trip", [each.id for each in aside if each.reason == reason], reason)
    drop_rows(trips, set(reasons))
    _warn_of_unknown_statuses(trips)
    return aside


def set_vehicles_aside(fleet: Table) -> list[str]:
    """Likewise. Returns their ids."""
    off = [
        entry
        for entry in fleet.entries
        if entry.values.get("available") is False
        or statuses.OFF_THE_ROAD.search(entry.values.get("status", "").casefold())
    ]
    _tell(fleet, "vehicle", names := [_name(entry) for entry in off], "out of service")
    drop_rows(fleet, {entry.row for entry in off})
    _warn_of_unknown_statuses(fleet)
    return names


def drop_rows(table: Table, rows: set[int]) -> None:
    """With their faults, since a cancelled trip often lacks half its cells."""
    table.entries = [entry for entry in table.entries if entry.row not in rows]
    table.faults = [fault for fault in table.faults if fault[0] not in rows]


def _name(entry: Entry) -> str:
    return str(entry.values.get("id", f"row {entry.row}"))


def _why_not(entry: Entry) -> str | None:
    status = entry.values.get("status", "").casefold()
    if statuses.NO_SHOW.search(status):
        return NO_SHOW
    found = statuses.CANCELLED.search(status)
    if entry.values.get("cancelled") or (
        found and not statuses.DENIED.search(status[: found.start()])
    ):
        return CANCELLED
    return ON_CALL if entry.values.get(statuses.WAITING) or statuses.is_will_call(status) else None


def _tell(table: Table, what: str, names: list[str], reason: str) -> None:
    if names:
        listed = ", ".join(names[:MAX_NAMED]) + ", ..." * (len(names) > MAX_NAMED)
        counted = f"{len(names)} {what}{'s' * (len(names) > 1)}"
        logger.warning("%s: %s not planned (%s): %s", table.name, counted, reason, listed)


def _warn_of_unknown_statuses(table: Table) -> None:
    unknown = defaultdict(list)
    for row, values, _ in table.entries:
        if not statuses.RUNS.fullmatch((status := values.get("status", "ok")).casefold()):
            unknown[status[:40]].append(row)
    for status, rows in list(unknown.items())[:MAX_NAMED]:
        table.warn(rows, "status", f"{status!r} is not a known status, so this is planned as usual")
