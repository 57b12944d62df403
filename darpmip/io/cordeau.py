"""This module reads the DARP files of Cordeau, and the DARPDP files that have the same columns.

A file has a header line and then a row for each node. A DARP file lists the depot, the pickups, the
drop-offs and perhaps the depot again. A DARPDP file lists the vehicles' origins, the pickups, the
vehicles' destinations and the drop-offs. The signs of the loads tell the two apart.
"""

from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.numbers import MAX_WORDS_COUNTED, filled_lines, fleet_size, number_rows
from darpmip.io.validation import Location, dotted, validated
from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES, Instance

HEADER = ("vehicles", "size", "route duration", "capacity", "ride time")
COLUMNS = ("id", "x", "y", "service", "load", "earliest", "latest")
MAX_LINES = 1 + 2 * (MAX_REQUESTS + MAX_VEHICLES)

# The DARPDP paper states none of these. With them, its proven optima are reproduced exactly.
DARPDP_MINUTES_PER_UNIT = 1.61
DARPDP_DISTANCE_WEIGHT = 161.0
DARPDP_MAX_LATENESS = 5.0

# These values turn a DARP file into a share-a-ride instance.
SARP_PASSENGER_LOAD = 3
SARP_PARCEL_LOAD = 1
SARP_CAPACITY = 5
SARP_MAX_UNREDUCED_FLEET = 3  # A larger fleet loses one vehicle.


class Row(NamedTuple):
    """A Row holds the number of a line in the file, and that line's COLUMNS."""

    line: int
    id: float
    x: float
    y: float
    service: float
    load: float
    earliest: float
    latest: float


class RowsByRole(NamedTuple):
    """RowsByRole holds a start and an end for each vehicle, and two stops for each request."""

    starts: list[Row]
    pickups: list[Row]
    dropoffs: list[Row]
    ends: list[Row]
    is_darpdp: bool


def parse_cordeau(text: str, source: Path, *, share_a_ride: bool = False) -> Instance:
    """Return the instance in a file's text. With `share_a_ride`, a DARP file becomes a SARP."""
    header_line, header, rows = _read_table(text, source)
    fleet, size, max_duration, capacity, max_ride = header
    by_role = _rows_by_role(rows, fleet_size(fleet, header_line, source), size, source)

    content: dict[str, Any] = {
        "vehicles": [
            {
                "id": str(number),
                "start": (start.x, start.y),
                "end": (end.x, end.y),
                "capacity": capacity,
                "shift": (start.earliest, end.latest),
                "max_duration": max_duration,
            }
            for number, (start, end) in enumerate(zip(by_role.starts, by_role.ends, strict=True), 1)
        ],
        "requests": [
            {
                "id": str(number),
                "pickup": _stop(pickup),
                "dropoff": _stop(dropoff),
                "load": pickup.load,
                "max_ride": max_ride,
            }
            for number, (pickup, dropoff) in enumerate(
                zip(by_role.pickups, by_role.dropoffs, strict=True), 1
            )
        ],
    }
    if by_role.is_darpdp:
        _make_darpdp(content)
    elif share_a_ride:
        _make_sarp(content)

    def line_of(location: Location) -> str:
        """Name the line of the file that a field of `content` came from."""
        if len(location) < 3:
            return dotted(location)
        index, field = int(location[1]), str(location[2])
        origin = {"pickup": by_role.pickups, "load": by_role.pickups, "dropoff": by_role.dropoffs}
        origin |= {"start": by_role.starts, "end": by_role.ends, "shift": by_role.ends}
        line = origin[field][index].line if field in origin else header_line
        return f"line {line}: {dotted(location[2:])}"

    return validated(Instance, content, source, line_of)


def _stop(row: Row) -> dict[str, Any]:
    return {"at": (row.x, row.y), "window": (row.earliest, row.latest), "service": row.service}


def _read_table(text: str, source: Path) -> tuple[int, list[float], list[Row]]:
    """Return the header's line number, the header's values, and the rows."""
    header, *body = filled_lines(text, source, MAX_LINES)
    if (found := len(header.text.split(maxsplit=MAX_WORDS_COUNTED))) != len(HEADER):
        cause = f"line {header.number}: expected 5 numbers ({', '.join(HEADER)}), found {found}"
        raise InputError(f"{source}: not JSON, a known text format or a table of trips: {cause}")
    (values,) = number_rows([header], HEADER, source)
    table = number_rows(body, COLUMNS, source)
    rows = [Row(line.number, *row) for line, row in zip(body, table, strict=True)]
    return header.number, values, rows


def _rows_by_role(rows: list[Row], fleet: int, size: float, source: Path) -> RowsByRole:
    """Sort the rows by their roles, or raise an InputError if they do not form a whole file.

    `size` is the header's value, which counts requests in some copies and stops in others.
    """
    if not rows:
        raise InputError(f"{source}: the file ends after its header")
    n = sum(row.load > 0 for row in rows)
    # A DARPDP file begins with several rows without a load. With only one vehicle, it is known
    # by the row without a load that follows the pickups.
    is_darpdp = n > 0 and (
        all(row.load == 0 for row in rows[: max(fleet, 2)])
        or (len(rows) > n + 1 and rows[n + 1].load == 0)
    )
    depots = fleet if is_darpdp else 1
    # Each role comes with the sign that its load must have.
    roles = [("a depot", 0)] * depots + [("a pickup", 1)] * n
    if is_darpdp:
        roles += [("a destination", 0)] * depots
    roles += [("a drop-off", -1)] * n
    needed = len(roles)
    if not is_darpdp:
        roles.append(("a depot", 0))  # This closing row is optional.

    for row, (role, sign) in zip(rows, roles, strict=False):
        if (row.load > 0) - (row.load < 0) != sign:
            raise InputError(f"{source}: line {row.line}: expected {role}, found load {row.load:g}")
    if len(rows) > len(roles):
        raise InputError(f"{source}: line {rows[len(roles)].line}: a row too many for {n} requests")
    if len(rows) < needed:
        cause = f"the file ends too early: {n} requests need {needed} rows, found {len(rows)}"
        raise InputError(f"{source}: line {rows[-1].line}: {cause}")
    if size not in (n, 2 * n):
        raise InputError(f"{source}: the header gives the size {size:g}, but {n} requests follow")

    pickups, dropoffs = rows[depots : depots + n], rows[needed - n : needed]
    if faults := _id_and_load_faults(rows, pickups, dropoffs):
        raise InputError.listing(source, faults)
    if is_darpdp:
        destinations = rows[fleet + n : 2 * fleet + n]
        return RowsByRole(rows[:fleet], pickups, dropoffs, destinations, is_darpdp=True)
    end = rows[-1] if len(rows) > needed else rows[0]
    return RowsByRole([rows[0]] * fleet, pickups, dropoffs, [end] * fleet, is_darpdp=False)


def _id_and_load_faults(rows: list[Row], pickups: list[Row], dropoffs: list[Row]) -> list[str]:
    """Return a message for each repeated id, and for each drop-off with the wrong load."""
    faults = []
    first_lines: dict[float, int] = {}
    for row in rows:
        first_line = first_lines.setdefault(row.id, row.line)
        # Some copies repeat the depot's id in the closing depot row.
        is_closing_depot = row is rows[-1] and not row.load
        if first_line != row.line and not is_closing_depot:
            faults.append(f"line {row.line}: duplicate id {row.id:g}, also on line {first_line}")
    for pickup, dropoff in zip(pickups, dropoffs, strict=True):
        if pickup.load != -dropoff.load:
            cause = f"load {dropoff.load:g} does not undo the {pickup.load:g} of line {pickup.line}"
            faults.append(f"line {dropoff.line}: {cause}")
    return faults


def _make_darpdp(content: dict[str, Any]) -> None:
    """Turn the fields of a DARP into those of a DARPDP, in place."""
    content["problem"] = "darpdp"
    content["travel"] = {"metric": "euclidean", "speed": 1 / DARPDP_MINUTES_PER_UNIT}
    content["rules"] = {"distance_weight": DARPDP_DISTANCE_WEIGHT}
    for taxi in content["vehicles"]:
        leaves, due = taxi["shift"]
        taxi.update(arrive_by=due, shift=(leaves, due + DARPDP_MAX_LATENESS))


def _make_sarp(content: dict[str, Any]) -> None:
    """Turn the fields of a DARP into those of a SARP, in place.

    This is a reconstruction of the instances of Li et al. (2016). They make a third of the requests
    parcels, but do not say which. Here it is the last third.
    """
    content["problem"] = "sarp"
    requests, taxis = content["requests"], content["vehicles"]
    passengers = len(requests) - len(requests) // 3
    for index, request in enumerate(requests):
        if index < passengers:
            request.update(kind="passenger", load=SARP_PASSENGER_LOAD, max_ride=None)
        else:
            request.update(kind="parcel", load=SARP_PARCEL_LOAD, max_ride=None)
    if len(taxis) > SARP_MAX_UNREDUCED_FLEET:
        taxis.pop()
    for taxi in taxis:
        taxi["capacity"] = SARP_CAPACITY
