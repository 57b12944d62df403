"""Cordeau's text format in its dialects, and the DARPDP files that borrow its columns."""

from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.numbers import filled_lines, number_rows
from darpmip.io.validation import Location, dotted, validated
from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES, Instance

HEADER = ("vehicles", "size", "route duration", "capacity", "ride time")
COLUMNS = ("id", "x", "y", "service", "load", "earliest", "latest")
MAX_LINES = 1 + 2 * (MAX_REQUESTS + MAX_VEHICLES)

# The DARPDP paper states none of these. With them, its proven optima are reproduced exactly.
DARPDP_MINUTES_PER_UNIT = 1.61
DARPDP_DISTANCE_WEIGHT = 161.0
DARPDP_GRACE = 5.0


class Row(NamedTuple):
    line: int
    id: float
    x: float
    y: float
    service: float
    load: float
    earliest: float
    latest: float


class Blocks(NamedTuple):
    """The rows of a file by role. There is one start and one end for each vehicle."""

    starts: list[Row]
    pickups: list[Row]
    dropoffs: list[Row]
    ends: list[Row]
    own_destinations: bool


def parse_cordeau(text: str, source: Path, *, share_a_ride: bool = False) -> Instance:
    header_line, header, rows = _read_table(text, source)
    fleet, size, max_duration, capacity, max_ride = header
    if not (fleet.is_integer() and 1 <= fleet <= MAX_VEHICLES):
        cause = f"vehicles must be a whole number from 1 to {MAX_VEHICLES}, not {fleet:g}"
        raise InputError(f"{source}: line {header_line}: {cause}")
    blocks = _split(rows, int(fleet), size, source)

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
            for number, (start, end) in enumerate(zip(blocks.starts, blocks.ends, strict=True), 1)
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
                zip(blocks.pickups, blocks.dropoffs, strict=True), 1
            )
        ],
    }
    if blocks.own_destinations:
        _make_darpdp(content)
    elif share_a_ride:
        _make_sarp(content)

    def line_of(location: Location) -> str:
        if len(location) < 3:
            return dotted(location)
        index, field = int(location[1]), str(location[2])
        origin = {"pickup": blocks.pickups, "load": blocks.pickups, "dropoff": blocks.dropoffs}
        origin |= {"start": blocks.starts, "end": blocks.ends, "shift": blocks.ends}
        line = origin[field][index].line if field in origin else header_line
        return f"line {line}: {dotted(location[2:])}"

    return validated(Instance, content, source, line_of)


def _stop(row: Row) -> dict[str, Any]:
    return {"at": (row.x, row.y), "window": (row.earliest, row.latest), "service": row.service}


def _read_table(text: str, source: Path) -> tuple[int, list[float], list[Row]]:
    """The header with its line number, and the rows."""
    header, *body = filled_lines(text, source, MAX_LINES)
    if (found := len(header.text.split(maxsplit=99))) != len(HEADER):
        cause = f"line {header.number}: expected 5 numbers ({', '.join(HEADER)}), found {found}"
        raise InputError(f"{source}: not JSON, a known text format or a table of trips: {cause}")
    (numbers,), rows = number_rows([header], HEADER, source), number_rows(body, COLUMNS, source)
    return (
        header.number,
        numbers,
        [Row(at.number, *row) for at, row in zip(body, rows, strict=True)],
    )


def _split(rows: list[Row], fleet: int, size: float, source: Path) -> Blocks:
    """Tell the dialect from the loads, and make sure that the file is whole."""
    if not rows:
        raise InputError(f"{source}: the file ends after its header")
    n = sum(row.load > 0 for row in rows)
    own_destinations = n > 0 and (
        all(row.load == 0 for row in rows[: max(fleet, 2)])
        or (len(rows) > n + 1 and rows[n + 1].load == 0)
    )
    depots = fleet if own_destinations else 1
    roles = [("a depot", 0)] * depots + [("a pickup", 1)] * n
    roles += [("a destination", 0)] * (depots if own_destinations else 0) + [("a drop-off", -1)] * n
    needed = len(roles)
    if not own_destinations:
        roles.append(("a depot", 0))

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
    if faults := _mismatches(rows, pickups, dropoffs):
        raise InputError.listing(source, faults)
    if own_destinations:
        return Blocks(rows[:fleet], pickups, dropoffs, rows[fleet + n : 2 * fleet + n], True)
    end = rows[-1] if len(rows) > needed else rows[0]
    return Blocks([rows[0]] * fleet, pickups, dropoffs, [end] * fleet, False)


def _mismatches(rows: list[Row], pickups: list[Row], dropoffs: list[Row]) -> list[str]:
    first: dict[float, int] = {}
    faults = [
        f"line {row.line}: duplicate id {row.id:g}, also on line {first[row.id]}"
        for row in rows
        # Some copies repeat the depot's id in the closing depot row.
        if first.setdefault(row.id, row.line) != row.line and (row.load or row is not rows[-1])
    ]
    return faults + [
        f"line {off.line}: load {off.load:g} does not undo the {on.load:g} of line {on.line}"
        for on, off in zip(pickups, dropoffs, strict=True)
        if on.load != -off.load
    ]


def _make_darpdp(content: dict[str, Any]) -> None:
    content["problem"] = "darpdp"
    content["travel"] = {"metric": "euclidean", "speed": 1 / DARPDP_MINUTES_PER_UNIT}
    content["rules"] = {"distance_weight": DARPDP_DISTANCE_WEIGHT}
    for taxi in content["vehicles"]:
        leaves, due = taxi["shift"]
        taxi.update(arrive_by=due, shift=(leaves, due + DARPDP_GRACE))


def _make_sarp(content: dict[str, Any]) -> None:
    """A reconstruction of the instances of Li et al., who do not say which third are parcels."""
    content["problem"] = "sarp"
    requests, taxis = content["requests"], content["vehicles"]
    passengers = len(requests) - len(requests) // 3
    for index, request in enumerate(requests):
        kind, load = ("passenger", 3) if index < passengers else ("parcel", 1)
        request.update(kind=kind, load=load, max_ride=None)
    if len(taxis) > 3:
        taxis.pop()
    for taxi in taxis:
        taxi["capacity"] = 5
