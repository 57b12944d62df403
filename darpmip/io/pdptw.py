"""The pickup-and-delivery files of Li and Lim and of Sartori and Buriol, and their route lists."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from darpmip.io.numbers import Line, filled_lines, number_rows
from darpmip.io.validation import Location, dotted, validated
from darpmip.problem.checker import check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import MAX_REQUESTS, MAX_VEHICLES, Instance
from darpmip.problem.plan import Plan
from darpmip.problem.travel import MAX_PLACES

HEADER = ("vehicles", "capacity", "speed")
COLUMNS = ("id", "x", "y", "load", "earliest", "latest", "service", "pickup", "drop-off")
CITY_COLUMNS = ("id", "latitude", "longitude", *COLUMNS[3:])
CITY_KEYS = (
    "NAME", "LOCATION", "COMMENT", "TYPE", "SIZE", "DISTRIBUTION", "DEPOT", "ROUTE-TIME",
    "TIME-WINDOW", "CAPACITY",
)  # fmt: skip
FIXED_COST = 100_000.0  # both sets rank plans by their vehicles first
DROPOFF_NODE = "drop-off node"  # the title in a request's `info`


class Node(NamedTuple):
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
    return bool(
        re.match(r"\s*([-+.\de]+[^\S\r\n]+){2}[-+.\de]+[^\S\r\n]*([\r\n]|$)", text[:10_000])
    )


def is_city(text: str) -> bool:
    return bool(re.match(rf"\s*({'|'.join(CITY_KEYS)})[ \t]*:", text[:10_000]))


def parse_li_lim(text: str, source: Path) -> Instance:
    header, *body = filled_lines(text, source, 2 + 2 * MAX_REQUESTS)
    ((fleet, capacity, _),) = number_rows([header], HEADER, source)
    if not (fleet.is_integer() and 1 <= fleet <= MAX_VEHICLES):
        cause = f"vehicles must be a whole number from 1 to {MAX_VEHICLES}, not {fleet:g}"
        raise InputError(f"{source}: line {header.number}: {cause}")
    if not body:
        raise InputError(f"{source}: the file ends after its header")
    nodes = _nodes(body, COLUMNS, source)
    places = [(node.x, node.y) for node in nodes]
    travel = {"metric": "euclidean"}
    return _instance(nodes, places, travel, int(fleet), capacity, source, [header], header.number)


def parse_city(text: str, source: Path) -> Instance:
    lines = filled_lines(text, source, 20 + 2 * (MAX_PLACES + 1))
    head, body, edges = _sections(lines, source)
    keys = _city_keys(head, source)
    ((size,), (capacity,)) = (number_rows([keys[k]], [k], source)[0] for k in ("SIZE", "CAPACITY"))
    if size // 2 > MAX_VEHICLES:
        cause = f"it has a vehicle for each request, and at most {MAX_VEHICLES:,} are allowed"
        raise InputError(f"{source}: line {keys['SIZE'].number}: {cause}")
    for name, section in (("NODES", body), ("EDGES", edges)):
        if len(section) != size or not size:
            cause = f"SIZE is {size:g}, but {name} has {len(section)} lines"
            raise InputError(f"{source}: line {keys['SIZE'].number}: {cause}")
    nodes = _nodes(body, CITY_COLUMNS, source)
    if "ROUTE-TIME" in keys:
        ((horizon,),) = number_rows([keys["ROUTE-TIME"]], ["ROUTE-TIME"], source)
        if horizon != nodes[0].latest:
            cause = f"ROUTE-TIME is {horizon:g}, but the depot closes at {nodes[0].latest:g}"
            raise InputError(f"{source}: line {keys['ROUTE-TIME'].number}: {cause}")
    names = [f"the time to node {index}" for index in range(len(nodes))]
    travel = {
        "time": number_rows(edges, names, source),
        "coordinates": [(node.y, node.x) for node in nodes],
    }
    places, line = range(len(nodes)), keys["CAPACITY"].number
    return _instance(nodes, places, travel, len(nodes) // 2, capacity, source, edges, line)


def _sections(lines: list[Line], source: Path) -> tuple[list[Line], list[Line], list[Line]]:
    marks = {line.text.strip(): at for at, line in enumerate(lines) if len(line.text) < 99}
    for name in ("NODES", "EDGES"):
        if name not in marks:
            raise InputError(f"{source}: line {lines[-1].number}: the file ends without {name}")
    if (end := marks.get("EOF", len(lines))) < len(lines) - 1:
        raise InputError(f"{source}: line {lines[end + 1].number}: nothing may follow EOF")
    nodes, edges = marks["NODES"], marks["EDGES"]
    return lines[:nodes], lines[nodes + 1 : edges], lines[edges + 1 : end]


def _city_keys(head: list[Line], source: Path) -> dict[str, Line]:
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
    rows = number_rows(lines, columns, source)
    nodes = [Node(line.number, *row) for line, row in zip(lines, rows, strict=True)]
    for index, node in enumerate(nodes):
        if node.id != index:
            raise InputError(f"{source}: line {node.line}: expected id {index}, found {node.id:g}")
    faults = (f"line {n.line}: {cause}" for n in nodes if (cause := _unpaired(n, nodes)))
    if listed := list(faults):
        raise InputError.listing(source, listed)
    return nodes


def _unpaired(node: Node, nodes: list[Node]) -> str | None:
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
    places: Sequence[Any],
    travel: dict[str, Any],
    fleet: int,
    capacity: float,
    source: Path,
    travel_lines: list[Line],
    capacity_line: int,
) -> Instance:
    def stop(node: Node) -> dict[str, Any]:
        window = node.earliest, node.latest
        return {"at": places[int(node.id)], "window": window, "service": node.service}

    pairs = [(node, nodes[int(node.dropoff)]) for node in nodes if node.dropoff]
    depot = stop(nodes[0])
    van = {"start": depot["at"], "shift": depot["window"], "capacity": capacity}
    content = {
        "travel": travel,
        "vehicles": [{"id": k + 1, "fixed_cost": FIXED_COST} | van for k in range(fleet)],
        "requests": [
            {
                "id": int(on.id),
                "pickup": stop(on),
                "dropoff": stop(off),
                "load": on.load,
                "info": {DROPOFF_NODE: str(int(off.id))},
            }
            for on, off in pairs
        ],
    }

    def line_of(location: Location) -> str:
        match location:
            case ("requests", int(index), field, *_):
                line = pairs[index][field == "dropoff"].line
            case ("vehicles", _, field, *_):
                line = capacity_line if field == "capacity" else nodes[0].line
            case ("travel", "time", int(row), *_):
                return f"line {travel_lines[row].number}: a travel time"
            case _:
                return dotted(location)
        return f"line {line}: {dotted(location[2:])}"

    return validated(Instance, content, source, line_of)


def format_route_list(instance: Instance, plan: Plan, name: str) -> str:
    """As both sets' tables take it. The authors and the reference are left to be filled in."""
    dropoffs = {r.id: (r.info or {}).get(DROPOFF_NODE) for r in instance.requests}
    if None in dropoffs.values():
        raise InputError("only a file of Li and Lim, or of Sartori and Buriol, has a route list")
    if not (verdict := check(instance, plan)).ok:
        raise InputError(f"a route list is for a plan that meets every rule. {verdict}")
    tours = [
        [str(s.request if s.kind == "pickup" else dropoffs[s.request or ""]) for s in r.stops[1:-1]]
        for r in plan.routes
    ]
    routes = (f"Route {k} : {' '.join(tour)}" for k, tour in enumerate(filter(None, tours), 1))
    head = [f"Instance name : {' '.join(name.split())}", "Authors :", "Date :", "Reference :"]
    return "\n".join([*head, "Solution", *routes, ""])
