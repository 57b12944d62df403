"""From a table of trips and a table of vehicles to an instance."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from darpmip.io.places import Point
from darpmip.io.sheets import cells, operating
from darpmip.io.sheets.days import SHIFT_TIMES, TRIP_TIMES, resolve_times
from darpmip.io.sheets.swaps import warn_of_swaps
from darpmip.io.sheets.table import Entry, Layout, Table, read_table
from darpmip.io.travel_times import TravelSource
from darpmip.io.validation import validated
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import MOST_REQUESTS, MOST_VEHICLES, Instance


def _coordinates(*places: str) -> dict[str, Any]:
    readers = {"lat": cells.latitude, "lon": cells.longitude}
    return {f"{place}_{axis}": reader for place in places for axis, reader in readers.items()}


LOAD = {"seats": cells.amount, "wheelchairs": cells.amount}
TRIPS = Layout(
    what="trips",
    readers={
        "id": cells.text,
        "kind": cells.kind,
        "max_ride": cells.duration,
        "service": cells.duration,
    }
    | _coordinates("pickup", "dropoff")
    | dict.fromkeys(TRIP_TIMES, cells.moment)
    | LOAD
    | {"pickup_region": cells.text, "dropoff_region": cells.text}
    | operating.TRIP_COLUMNS,
    required=("id", *_coordinates("pickup", "dropoff")),
    telltales=(*_coordinates("pickup", "dropoff"), *TRIP_TIMES),
    most_rows=MOST_REQUESTS,
)
FLEET = Layout(
    what="vehicles",
    readers={"id": cells.text, "max_duration": cells.duration, "region": cells.text}
    | operating.FLEET_COLUMNS
    | _coordinates("start", "end")
    | dict.fromkeys(SHIFT_TIMES, cells.moment)
    | LOAD,
    required=("id", "start_lat", "start_lon", "seats"),
    telltales=(*_coordinates("start", "end"), *SHIFT_TIMES, "region"),
    most_rows=MOST_VEHICLES,
)
HUB_TRIPS = TRIPS._replace(required=(*TRIPS.required, "pickup_region", "dropoff_region"))
HUB_FLEET = FLEET._replace(required=("id", "region", "seats"))

PAIRS = [("end_lat", "end_lon"), ("end_lon", "end_lat")]
ORDERED = [
    ("pickup_earliest", "pickup_latest"),
    ("dropoff_earliest", "dropoff_latest"),
    ("pickup_earliest", "dropoff_latest"),
    ("shift_start", "shift_end"),
    *((opens, closes) for opens, closes, _ in operating.BREAKS),
]


def read_sheets(
    path: Path,
    fleet_path: Path | None,
    problem: Problem,
    travel: TravelSource,
    rules: Mapping[str, Any],
    hub: Point | None,
    encoding: str | None,
) -> Instance:
    if (hub is None) == (problem == "darpt"):
        raise InputError(f"{path}: the problem darpt, and no other, needs --hub LAT,LON")
    trips = read_table(path, HUB_TRIPS if hub else TRIPS, encoding)
    if trips is None:
        raise InputError(f"{path}: found no header row with {', '.join(TRIPS.required)}")
    fleet = read_table(fleet_path or path, layout := HUB_FLEET if hub else FLEET, encoding)
    if fleet is None or (fleet_path is None and fleet.name == trips.name):
        cause = f"found no header row with {', '.join(layout.required)}"
        raise InputError(
            f"{fleet_path}: {cause}" if fleet_path else f"{path}: name the vehicles with --fleet"
        )

    resolve_times(trips, fleet)
    for table in (trips, fleet):
        _check_rows(table, problem)
    operating.check_rules(trips, fleet, problem)
    if faults := [fault for table in (trips, fleet) for _, fault in sorted(table.faults)]:
        raise InputError.listing(None, faults)
    warn_of_swaps([trips, fleet])

    vehicles, requests = [_vehicle(e) for e in fleet.entries], [_request(e) for e in trips.entries]
    content = {"problem": problem, "rules": dict(rules), "vehicles": vehicles, "requests": requests}
    if hub:
        content["rules"] = {**rules, "hub": hub}
    travel.apply(content, path, encoding)
    return validated(Instance, content, path)


def _check_rows(table: Table, problem: str) -> None:
    """The faults that no single cell shows."""
    owners = dict.fromkeys(("region", "pickup_region", "dropoff_region"), "darpt") | {
        "arrive_by": "darpdp",
    }
    first_rows: dict[str, int] = {}
    faulty = {row for row, _ in table.faults}
    for row, values, _ in table.entries:
        if "id" in values and (first := first_rows.setdefault(values["id"], row)) != row:
            table.fault(row, "id", f"duplicate id {values['id']!r}, also in row {first}")
        for sooner, later in ORDERED:
            if values.get(sooner, 0) > values.get(later, NO_LIMIT):
                table.fault(row, later, f"lies before {sooner}")
        for given, lacking in PAIRS:
            if given in values and lacking not in values and row not in faulty:
                table.fault(row, lacking, f"is empty, but {given} is not")
        if values.get("max_duration") == 0:
            table.fault(row, "max_duration", "must be more than 0, or empty")
        for column in values:
            owner = (
                "sarp" if values[column] == "parcel" and column == "kind" else owners.get(column)
            )
            if owner not in (None, problem):
                table.fault(row, column, f"has a meaning only with --problem {owner}")
            if problem == "darpt" and column in ("start_lat", "end_lat"):
                table.fault(
                    row, column, "leave it empty, since every trip starts and ends at the hub"
                )


def _point(values: dict[str, Any], place: str) -> Point | None:
    return (values[f"{place}_lon"], values[f"{place}_lat"]) if f"{place}_lat" in values else None


def _window(values: dict[str, Any], opens: str, closes: str) -> tuple[float, float] | None:
    if opens in values or closes in values:
        return values.get(opens, 0.0), values.get(closes, NO_LIMIT)
    return None


def _request(entry: Entry) -> dict[str, Any]:
    values = entry.values
    # Someone in a wheelchair needs no seat, unless the row says so.
    load = {"seats": float(not values.get("wheelchairs"))} | {
        u: values[u] for u in LOAD if u in values
    }
    stops = {
        stop: {
            "at": _point(values, stop),
            "window": _window(values, f"{stop}_earliest", f"{stop}_latest"),
            "service": values.get("service", 0.0),
            "setup": values.get(f"{stop}_setup", values.get("setup", 0.0)),
            "region": values.get(f"{stop}_region"),
        }
        for stop in ("pickup", "dropoff")
    }
    return stops | {
        "id": values["id"],
        "load": {unit: amount for unit, amount in load.items() if amount},
        "max_ride": values.get("max_ride"),
        "kind": values.get("kind", "passenger"),
        "info": entry.info or None,
        **operating.rules_of_trip(entry),
    }


def _vehicle(entry: Entry) -> dict[str, Any]:
    values = entry.values
    return {
        "id": values["id"],
        "start": _point(values, "start"),
        "end": _point(values, "end") or _point(values, "start"),
        "shift": _window(values, "shift_start", "shift_end"),
        "info": entry.info or None,
        **{name: values.get(name) for name in ("region", "max_duration", "arrive_by")},
        **operating.rules_of_vehicle(entry),
    }
