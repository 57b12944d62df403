"""The tables of the whole day: its trips, its vehicles, and what is not planned."""

import math
from collections.abc import Sequence

from darpmip.office.report.manifest import Manifest, Table, driver_of, notes_of
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock, rides_in


def trip_table(instance: Instance, plan: Plan) -> Table:
    rides = rides_in(instance, plan)
    infos = [notes_of(ride.request) for ride in rides]
    notes = list(dict.fromkeys(title for info in infos for title in info))
    rows: list[list[object]] = [
        [
            ride.request.id,
            ", then ".join(ride.vehicles),
            format_clock(ride.pickup),
            format_clock(ride.dropoff),
            round(ride.time),
            round(direct) if (direct := instance.direct(ride.request)[1]) < math.inf else "",
            *(info.get(title, "") for title in notes),
        ]
        for ride, info in zip(rides, infos, strict=True)
    ]
    return ["trip", "vehicle", "pickup", "drop-off", "ride (min)", "direct (min)", *notes], rows


def vehicle_table(instance: Instance, fleet: Sequence[Manifest]) -> Table:
    unit = instance.travel.unit_of_distance
    length = {"km": "km", "min": "driving (min)"}.get(unit, "distance")
    rows: list[list[object]] = []
    for vehicle, calls in fleet:
        rows.append(
            [vehicle.id, driver_of(vehicle), len({c.request.id for c in calls if c.request})]
        )
        if not calls:
            rows[-1] += [""] * 6
            continue
        rows[-1] += [
            format_clock(calls[0].time),
            format_clock(calls[-1].time),
            ", ".join(format_clock(call.time) for call in calls if call.kind == "break"),
            round((calls[-1].time - calls[0].time) / 60, 1),
            round(sum(call.distance for call in calls), 1),
            round(sum(call.distance for call in calls if call.comes_empty), 1),
        ]
    return ["vehicle", "driver", "trips", "leaves", "back", "break", "hours", length, "empty"], rows


def unserved_table(instance: Instance, plan: Plan) -> Table:
    """With the trips that were set aside before planning."""
    infos = {request.id: request.info or {} for request in instance.requests}
    trips = [(entry.request, entry.reason, infos[entry.request]) for entry in plan.unserved]
    trips += [(trip.id, trip.reason, trip.info or {}) for trip in instance.set_aside or ()]
    notes = list(dict.fromkeys(title for *_, info in trips for title in info))
    return ["trip", "reason", *notes], [
        [name, reason, *(info.get(title, "") for title in notes)] for name, reason, info in trips
    ]
