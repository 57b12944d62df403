"""The tables of the whole day: its trips, its vehicles, and the trips that are not served."""

import math
from collections.abc import Sequence

from darpmip.office.report.manifest import (
    Manifest,
    Table,
    distinct_keys,
    driver_name,
    request_notes,
)
from darpmip.problem.instance import OUTSOURCED, Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock, rides_in


def trip_table(instance: Instance, plan: Plan) -> Table:
    """Return a row for each served request, with its times and the planner's notes."""
    rides = rides_in(instance, plan)
    ride_notes = [request_notes(ride.request) for ride in rides]
    titles = distinct_keys(ride_notes)
    rows: list[list[object]] = []
    for ride, notes in zip(rides, ride_notes, strict=True):
        _, direct_time = instance.direct(ride.request)
        rows.append(
            [
                ride.request.id,
                ", then ".join(ride.vehicles),
                format_clock(ride.pickup),
                format_clock(ride.dropoff),
                round(ride.time),
                round(direct_time) if direct_time < math.inf else "",
                *(notes.get(title, "") for title in titles),
            ]
        )
    header = ["trip", "vehicle", "pickup", "drop-off", "ride (min)", "direct (min)", *titles]
    return Table(header, rows)


def vehicle_table(instance: Instance, fleet: Sequence[Manifest]) -> Table:
    """Return a row for each vehicle, with its hours and how far it drives, in all and empty."""
    unit = instance.travel.unit_of_distance
    distance_title = {"km": "km", "min": "driving (min)"}.get(unit, "distance")
    route_titles = ["leaves", "back", "break", "hours", distance_title, "empty"]
    rows = []
    for vehicle, stops in fleet:
        served = {stop.request.id for stop in stops if stop.request}
        row: list[object] = [vehicle.id, driver_name(vehicle), len(served)]
        if stops:
            row += [
                format_clock(stops[0].time),
                format_clock(stops[-1].time),
                ", ".join(format_clock(stop.time) for stop in stops if stop.kind == "break"),
                round((stops[-1].time - stops[0].time) / 60, 1),
                round(sum(stop.distance for stop in stops), 1),
                round(sum(stop.distance for stop in stops if stop.arrives_empty), 1),
            ]
        else:
            row += [""] * len(route_titles)
        rows.append(row)
    return Table(["vehicle", "driver", "trips", *route_titles], rows)


def unserved_table(instance: Instance, plan: Plan) -> Table:
    """Return a row for each unserved request, and for each that was set aside before planning."""
    requests = {request.id: request for request in instance.requests}
    trips = []
    for entry in plan.unserved:
        request, reason = requests[entry.request], entry.reason
        if reason == OUTSOURCED and request.may_outsource:
            reason = f"given to a taxi firm, for {request.outsourcing_cost:,.2f}"
        trips.append((request.id, reason, request.info or {}))
    withdrawn = plan.withdrawn
    for aside in instance.set_aside or ():
        trips.append((aside.id, withdrawn.get(aside.id, aside.reason), aside.info or {}))
    titles = distinct_keys(notes for _, _, notes in trips)
    rows: list[list[object]] = [
        [name, reason, *(notes.get(title, "") for title in titles)] for name, reason, notes in trips
    ]
    return Table(["trip", "reason", *titles], rows)
