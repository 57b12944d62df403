"""Plans days with and without their rush hours, and prints what ignoring those would cost.

    python benchmarks/traffic.py plans|rates ITERATIONS FILE...

The files have minutes after midnight. `plans` drives the plan for constant speed through the rush
hours: each vehicle leaves for a stop when the plan says, or as soon as it can if it is behind.
`rates` compares the iterations a second of the search, also with a price on the drivers' time.
"""

import sys
from pathlib import Path

from darpmip import Instance, Plan, read_instance, solve
from darpmip.problem.checker import TOLERANCE

RUSH_HOURS = ((420.0, 0.6), (540.0, 1.0), (900.0, 0.6), (1080.0, 1.0))  # 7 to 9, and 15 to 18


def with_rush_hours(instance: Instance) -> Instance:
    travel = instance.travel.model_copy(update={"speed_profile": RUSH_HOURS})
    return instance.model_copy(update={"travel": travel})


def with_wages(instance: Instance) -> Instance:
    prices = {"distance_cost": 0.5, "duration_cost": 0.5}
    vehicles = tuple(vehicle.model_copy(update=prices) for vehicle in instance.vehicles)
    return instance.model_copy(update={"vehicles": vehicles})


def missed_windows(planned: Instance, driven: Instance, plan: Plan) -> dict[str, list[float]]:
    """Return, by kind of stop, the minutes by which each missed window is missed."""
    requests = {request.id: request for request in planned.requests}
    vehicles = {vehicle.id: vehicle for vehicle in planned.vehicles}
    missed: dict[str, list[float]] = {"pickup": [], "dropoff": []}
    for route in plan.routes:
        legs = (
            day.legs(vehicles[route.vehicle], route.stops, requests) for day in (planned, driven)
        )
        free = 0.0
        for stop, planned_leg, leg in zip(route.stops, *legs, strict=True):
            time = max(stop.time, leg.arrival(max(free, planned_leg.departure(stop.time))))
            if stop.request and leg.site.window and time > leg.site.window[1] + TOLERANCE:
                missed[stop.kind].append(time - leg.site.window[1])
            free = time + leg.site.service
    return missed


def compare_plans(day: Instance, iterations: int) -> list[str]:
    rushed = with_rush_hours(day)
    columns = []
    for planned in (day, rushed):
        result = solve(planned, method="heuristic", iterations=iterations, workers=1)
        missed = missed_windows(planned, rushed, result.plan)
        columns.append(
            [
                f"{len(missed['pickup'])}",
                f"{len(missed['dropoff'])}",
                f"{max(missed['pickup'] + missed['dropoff'], default=0):.0f}",
                f"{len(result.plan.unserved)}",
                f"{result.figures['distance']:,.0f}",
                f"{result.figures['vehicles_used']:.0f}",
            ]
        )
    return [" → ".join(pair) for pair in zip(*columns, strict=True)]


def compare_rates(day: Instance, iterations: int) -> list[str]:
    cells = []
    for priced in (day, with_wages(day)):
        results = [
            solve(each, method="heuristic", iterations=iterations, workers=1)
            for each in (priced, with_rush_hours(priced))
        ]
        before, after = (each.iterations / each.phases["search"].seconds for each in results)
        cells.append(f"{before:,.0f} → {after:,.0f} ({after / before:.0%})")
    return cells


HEADERS = {
    "plans": "Late pickups | Late drop-offs | Worst (min) | Unserved | Kilometres | Vehicles",
    "rates": "By distance | By money",
}

if __name__ == "__main__":
    table, iterations, *paths = sys.argv[1:]
    compare = compare_plans if table == "plans" else compare_rates
    print(f"| Day | Trips | {HEADERS[table]} |")
    for path in map(Path, paths):
        day = read_instance(path)
        cells = " | ".join(compare(day, int(iterations)))
        print(f"| {path.stem} | {len(day.requests)} | {cells} |", flush=True)
