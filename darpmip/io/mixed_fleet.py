"""This module reads the files with mixed fleets and four depots of Malheiros et al. (2021).

A file has a header, a line for each vehicle, and then a row for the depot, each pickup, each
drop-off and the depot again. It becomes a DARP.

Riders may take a better place than they need: an escort may take a patient's seat or the stretcher,
and a seated patient the stretcher. This is modelled with nested units of load,
so that each unit has a plain capacity.
"""

import logging
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.numbers import Line, begins_with_numbers, filled_lines, fleet_size, number_rows
from darpmip.io.validation import Location, dotted, validated
from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES, Instance

logger = logging.getLogger("darpmip")

RIDERS = ("escorts", "seated patients", "stretchers", "wheelchairs")
HEADER = ("vehicles", "requests")
VEHICLE_COLUMNS = ("maximum duration", *RIDERS)
COLUMNS = ("id", "x", "y", "service", "ride limit", *RIDERS, "earliest", "latest")
MAX_LINES = 3 + MAX_VEHICLES + 2 * MAX_REQUESTS

# The files do not hold the depots. The vehicles are assigned to these four in turn.
DEPOTS = ((-5.0, -5.0), (5.0, 5.0), (-5.0, 5.0), (5.0, -5.0))


class Row(NamedTuple):
    """A Row holds the number of a line in the file, and that line's COLUMNS.

    `riders` has the four loads, in the order of RIDERS.
    """

    line: int
    id: float
    at: tuple[float, float]
    service: float
    ride_limit: float
    riders: list[float]
    window: tuple[float, float]


def is_mixed_fleet(text: str) -> bool:
    """Tell whether a text begins with a line of exactly two numbers."""
    return begins_with_numbers(text, len(HEADER))


def parse_mixed_fleet(text: str, source: Path) -> Instance:
    """Return the instance in a file's text."""
    vehicle_lines, node_lines = _sections(filled_lines(text, source, MAX_LINES), source)
    fleet = number_rows(vehicle_lines, VEHICLE_COLUMNS, source)
    start, *stops, end = _rows(node_lines, source)
    pickups, dropoffs = stops[: len(stops) // 2], stops[len(stops) // 2 :]

    faults = [
        f"line {line.number}: a vehicle's places must not be negative"
        for line, (_, *places) in zip(vehicle_lines, fleet, strict=True)
        if min(places) < 0
    ]
    if faults := faults + _row_faults(start, pickups, dropoffs, end):
        raise InputError.listing(source, faults)
    if any(start.at) or any(end.at):
        logger.warning("%s: the depot's place is unused: this format has four fixed ones.", source)

    content = {
        "vehicles": [
            {
                "id": str(index + 1),
                "start": DEPOTS[index % len(DEPOTS)],
                "capacity": _nested_units(places),
                "shift": (start.window[0], end.window[1]),
                "max_duration": max_duration,
            }
            for index, (max_duration, *places) in enumerate(fleet)
        ],
        "requests": [
            {
                "id": str(number),
                "pickup": _stop(pickup),
                "dropoff": _stop(dropoff),
                "load": _nested_units(pickup.riders),
                "max_ride": pickup.ride_limit,
            }
            for number, (pickup, dropoff) in enumerate(zip(pickups, dropoffs, strict=True), 1)
        ],
    }

    def line_of(location: Location) -> str:
        """Name the line of the file that a field of `content` came from."""
        index, field = int(location[1]), location[2]
        if location[0] == "requests":
            line = (dropoffs if field == "dropoff" else pickups)[index].line
        elif field == "shift":
            line = (start if location[-1] == 0 else end).line
        else:
            line = vehicle_lines[index].number
        return f"line {line}: {dotted(location[2:])}"

    return validated(Instance, content, source, line_of)


def _sections(lines: list[Line], source: Path) -> tuple[list[Line], list[Line]]:
    """Return the lines of the vehicles and those of the nodes, as the header counts them."""
    header, *body = lines
    ((fleet, requests),) = number_rows([header], HEADER, source)
    vehicles = fleet_size(fleet, header.number, source)
    if not (requests.is_integer() and 0 <= requests <= MAX_REQUESTS):
        cause = f"requests must be a whole number from 0 to {MAX_REQUESTS}, not {requests:g}"
        raise InputError(f"{source}: line {header.number}: {cause}")
    needed = vehicles + 2 * int(requests) + 2
    if len(body) != needed:
        cause = f"{vehicles} vehicles and {requests:g} requests need {needed} more lines"
        raise InputError(f"{source}: line {header.number}: {cause}, but {len(body)} follow")
    return body[:vehicles], body[vehicles:]


def _rows(lines: list[Line], source: Path) -> list[Row]:
    table = number_rows(lines, COLUMNS, source)
    return [
        Row(line.number, node, (x, y), service, ride_limit, riders, (earliest, latest))
        for line, (node, x, y, service, ride_limit, *riders, earliest, latest) in zip(
            lines, table, strict=True
        )
    ]


def _row_faults(start: Row, pickups: list[Row], dropoffs: list[Row], end: Row) -> list[str]:
    """Return a message for each row that does not fit its place in the file."""
    faults = [
        f"line {row.line}: expected id {node}, found {row.id:g}"
        for node, row in enumerate([start, *pickups, *dropoffs])
        if row.id != node
    ]
    faults += [
        f"line {depot.line}: expected a depot, which has no service time, ride limit or load"
        for depot in (start, end)
        if depot.service or depot.ride_limit or any(depot.riders)
    ]
    for pickup, dropoff in zip(pickups, dropoffs, strict=True):
        if min(pickup.riders) < 0:
            faults.append(f"line {pickup.line}: expected a pickup, found a negative load")
        elif dropoff.riders != [-amount for amount in pickup.riders]:
            faults.append(f"line {dropoff.line}: its loads do not undo those of line {pickup.line}")
        if dropoff.ride_limit not in (0, pickup.ride_limit):
            faults.append(f"line {dropoff.line}: the ride limit belongs on line {pickup.line}")
    return faults


def _nested_units(riders: list[float]) -> dict[str, float]:
    """Return a load or a capacity in units that each count a kind of place and all better ones."""
    escorts, seated_patients, stretchers, wheelchairs = riders
    amounts = {
        "places": escorts + seated_patients + stretchers,
        "patient places": seated_patients + stretchers,
        "stretchers": stretchers,
        "wheelchairs": wheelchairs,
    }
    return {unit: amount for unit, amount in amounts.items() if amount}


def _stop(row: Row) -> dict[str, Any]:
    return {"at": row.at, "window": row.window, "service": row.service}
