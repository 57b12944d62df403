"""This module reads two benchmark sets of the pickup and delivery problem with time windows.

They are those of Li and Lim (2001) and of Sartori and Buriol (2020). The files of the second set
are made from maps of real cities, and are called *city* files here. Both become a DARP without ride
limits. A plan can be written as the *route list* in which both sets publish their solutions.
"""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.numbers import (
    HEAD_LENGTH,
    Line,
    begins_with_numbers,
    filled_lines,
    fleet_size,
    number_rows,
)
from darpmip.io.validation import Location, dotted, validated
from darpmip.problem.checker import check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS, Instance
from darpmip.problem.plan import Plan
from darpmip.problem.travel import MAX_PLACES

HEADER = ("vehicles", "capacity", "speed")
COLUMNS = ("id", "x", "y", "load", "earliest", "latest", "service", "pickup", "drop-off")
CITY_COLUMNS = ("id", "latitude", "longitude", *COLUMNS[3:])
CITY_KEYS = (
    "NAME", "LOCATION", "COMMENT", "TYPE", "SIZE", "DISTRIBUTION", "DEPOT", "ROUTE-TIME",
    "TIME-WINDOW", "CAPACITY",
)  # fmt: skip
FIXED_COST = 100_000.0  # Both sets rank plans by their number of vehicles first.
DROPOFF_NODE = "drop-off node"  # Under this title, a request's `info` keeps its drop-off's id.
MAX_CITY_HEADER_LINES = 20
MAX_SECTION_TITLE_LENGTH = 98


class Node(NamedTuple):
    """A Node holds the number of a line in the file, and that line's COLUMNS.

    A drop-off has the id of its pickup in `pickup`, and a pickup has the id of its drop-off in
    `dropoff`. The other field is 0. In a city file, `x` is the latitude and `y` the longitude.
    """

    line: int
    id: float
    x: float
    y: float
    load: float
    earliest: float
    latest: float
    service: float
    pickup: float
    dropoff: float


def is_li_lim(text: str) -> bool:
    """Tell whether a text begins with a line of exactly three numbers."""
    return begins_with_numbers(text, len(HEADER))


def is_city(text: str) -> bool:
    """Tell whether a text begins with one of the keys of a city file."""
    return bool(re.match(rf"\s*({'|'.join(CITY_KEYS)})[ \t]*:", text[:HEAD_LENGTH]))


def parse_li_lim(text: str, source: Path) -> Instance:
    header, *body = filled_lines(text, source, 2 + 2 * MAX_REQUESTS)
    ((fleet, capacity, _),) = number_rows([header], HEADER, source)
    vehicles = fleet_size(fleet, header.number, source)
    if not body:
        raise InputError(f"{source}: the file ends after its header")
    nodes = _nodes(body, COLUMNS, source)
    return _instance(
        nodes,
        places=[(node.x, node.y) for node in nodes],
        travel={"metric": "euclidean"},
        fleet=vehicles,
        capacity=capacity,
        source=source,
        travel_lines=[header],
        capacity_line=header.number,
    )


def parse_city(text: str, source: Path) -> Instance:
    max_lines = MAX_CITY_HEADER_LINES + 2 * (MAX_PLACES + 1)
    lines = filled_lines(text, source, max_lines, f"{MAX_PLACES:,} places")
    head, body, edges = _sections(lines, source)
    keys = _city_keys(head, source)
    size = _number_of("SIZE", keys, source)
    capacity = _number_of("CAPACITY", keys, source)
    if size > MAX_PLACES:
        cause = f"SIZE is {size:g}, but a matrix may have at most {MAX_PLACES:,} places"
        raise InputError(f"{source}: line {keys['SIZE'].number}: {cause}")
    for name, section in (("NODES", body), ("EDGES", edges)):
        if len(section) != size or not size:
            cause = f"SIZE is {size:g}, but {name} has {len(section)} lines"
            raise InputError(f"{source}: line {keys['SIZE'].number}: {cause}")
    nodes = _nodes(body, CITY_COLUMNS, source)
    if "ROUTE-TIME" in keys:
        horizon = _number_of("ROUTE-TIME", keys, source)
        if horizon != nodes[0].latest:
            cause = f"ROUTE-TIME is {horizon:g}, but the depot closes at {nodes[0].latest:g}"
            raise InputError(f"{source}: line {keys['ROUTE-TIME'].number}: {cause}")
    names = [f"the time to node {index}" for index in range(len(nodes))]
    travel = {
        "time": number_rows(edges, names, source),
        "coordinates": [(node.y, node.x) for node in nodes],
    }
    return _instance(
        nodes,
        places=range(len(nodes)),
        travel=travel,
        fleet=len(nodes) // 2,
        capacity=capacity,
        source=source,
        travel_lines=edges,
        capacity_line=keys["CAPACITY"].number,
    )


def _number_of(key: str, keys: dict[str, Line], source: Path) -> float:
    ((number,),) = number_rows([keys[key]], [key], source)
    return number


def _sections(lines: list[Line], source: Path) -> tuple[list[Line], list[Line], list[Line]]:
    """Return the lines of a city file before NODES, those under NODES, and those under EDGES."""
    titles = {
        line.text.strip(): index
        for index, line in enumerate(lines)
        if len(line.text) <= MAX_SECTION_TITLE_LENGTH
    }
    for name in ("NODES", "EDGES"):
        if name not in titles:
            raise InputError(f"{source}: line {lines[-1].number}: the file ends without {name}")
    if (end := titles.get("EOF", len(lines))) < len(lines) - 1:
        raise InputError(f"{source}: line {lines[end + 1].number}: nothing may follow EOF")
    nodes, edges = titles["NODES"], titles["EDGES"]
    return lines[:nodes], lines[nodes + 1 : edges], lines[edges + 1 : end]


def _city_keys(head: list[Line], source: Path) -> dict[str, Line]:
    """Return, by key, the value in a city file's header with the number of its line."""
    keys: dict[str, Line] = {}
    for number, text in head:
        key, _, value = (part.strip() for part in text.partition(":"))
        if key not in CITY_KEYS or key in keys:
            cause = "is given twice" if key in keys else f"is none of {', '.join(CITY_KEYS)}"
            raise InputError(f"{source}: line {number}: {key[:40]!r} {cause}")
        if key == "TYPE" and value != "PDPTW":
            raise InputError(f"{source}: line {number}: TYPE must be PDPTW, not {value[:40]!r}")
        keys[key] = Line(number, value)
    for key in ("SIZE", "CAPACITY"):
        if key not in keys:
            raise InputError(f"{source}: {key} is missing before NODES")
    return keys


def _nodes(lines: list[Line], columns: Sequence[str], source: Path) -> list[Node]:
    """Return the nodes, or raise an InputError unless they are numbered in order and paired."""
    rows = number_rows(lines, columns, source)
    nodes = [Node(line.number, *row) for line, row in zip(lines, rows, strict=True)]
    for index, node in enumerate(nodes):
        if node.id != index:
            raise InputError(f"{source}: line {node.line}: expected id {index}, found {node.id:g}")
    faults = [
        f"line {node.line}: {cause}" for node in nodes if (cause := _pairing_fault(node, nodes))
    ]
    if faults:
        raise InputError.listing(source, faults)
    return nodes


def _pairing_fault(node: Node, nodes: list[Node]) -> str | None:
    """Return what is wrong between a node and the other stop of its request, or None."""
    if not node.id:
        plain = not (node.load or node.service or node.pickup or node.dropoff)
        return None if plain else "the depot can have no load, service time or partner"
    if bool(node.pickup) == bool(node.dropoff):
        return "expected either its pickup or its drop-off, and 0 for the other"
    partner = node.pickup or node.dropoff
    if not (partner.is_integer() and 0 < partner < len(nodes)):
        return f"its partner {partner:g} is not in the file"
    other = nodes[int(partner)]
    if (other.dropoff if node.pickup else other.pickup) != node.id:
        return f"its partner on line {other.line} does not name it in return"
    if node.pickup and node.load != -other.load:
        return f"load {node.load:g} does not undo the {other.load:g} of line {other.line}"
    return None


def _instance(
    nodes: list[Node],
    *,
    places: Sequence[Any],
    travel: dict[str, Any],
    fleet: int,
    capacity: float,
    source: Path,
    travel_lines: list[Line],
    capacity_line: int,
) -> Instance:
    """Return the instance for the nodes of either format.

    `places` holds the place of each node. `travel_lines` and `capacity_line` only serve to name the
    line of the file in an error.
    """

    def stop(node: Node) -> dict[str, Any]:
        window = node.earliest, node.latest
        return {"at": places[int(node.id)], "window": window, "service": node.service}

    pairs = [(node, nodes[int(node.dropoff)]) for node in nodes if node.dropoff]
    depot = stop(nodes[0])
    vehicle = {"start": depot["at"], "shift": depot["window"], "capacity": capacity}
    content = {
        "travel": travel,
        "vehicles": [{"id": k + 1, "fixed_cost": FIXED_COST} | vehicle for k in range(fleet)],
        "requests": [
            {
                "id": int(pickup.id),
                "pickup": stop(pickup),
                "dropoff": stop(dropoff),
                "load": pickup.load,
                "info": {DROPOFF_NODE: str(int(dropoff.id))},
            }
            for pickup, dropoff in pairs
        ],
    }

    def line_of(location: Location) -> str:
        match location:
            case ("requests", int(index), field, *_):
                pickup, dropoff = pairs[index]
                line = dropoff.line if field == "dropoff" else pickup.line
            case ("vehicles", _, field, *_):
                line = capacity_line if field == "capacity" else nodes[0].line
            case ("travel", "time", int(row), *_):
                return f"line {travel_lines[row].number}: a travel time"
            case _:
                return dotted(location)
        return f"line {line}: {dotted(location[2:])}"

    return validated(Instance, content, source, line_of)


def format_route_list(instance: Instance, plan: Plan, name: str) -> str:
    """Return a plan as a route list. The authors, date and reference are left to be filled in."""
    dropoffs = {request.id: (request.info or {}).get(DROPOFF_NODE) for request in instance.requests}
    if None in dropoffs.values():
        raise InputError("only a file of Li and Lim, or of Sartori and Buriol, has a route list")
    if not (verdict := check(instance, plan)).ok:
        raise InputError(f"a route list is for a plan that meets every rule. {verdict}")
    routes: list[str] = []
    for route in plan.routes:
        # A request has the id of its pickup node.
        nodes = [
            str(stop.request if stop.kind == "pickup" else dropoffs[stop.request or ""])
            for stop in route.stops[1:-1]
        ]
        if nodes:
            routes.append(f"Route {len(routes) + 1} : {' '.join(nodes)}")
    head = [f"Instance name : {' '.join(name.split())}", "Authors :", "Date :", "Reference :"]
    return "\n".join([*head, "Solution", *routes, ""])
