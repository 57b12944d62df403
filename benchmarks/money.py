"""Plans days twice, by distance and by money, and prints the figures side by side.

    python benchmarks/money.py ITERATIONS FILE...

The files have kilometres and minutes. Both plans are priced at the same rates.
"""

import sys
from pathlib import Path

from darpmip import Instance, Plan, read_instance, solve

PER_KM = 0.5
PER_HOUR = 30.0


def with_prices(instance: Instance) -> Instance:
    prices = {"distance_cost": PER_KM, "duration_cost": PER_HOUR / 60}
    vehicles = tuple(vehicle.model_copy(update=prices) for vehicle in instance.vehicles)
    return instance.model_copy(update={"vehicles": vehicles})


def carried_past(instance: Instance, plan: Plan) -> int:
    """Return how many riders are aboard when their vehicle leaves the place of their drop-off."""
    requests = {request.id: request for request in instance.requests}
    riders = set()
    for route in plan.routes:
        aboard: set[str] = set()
        here = None
        for stop in (stop for stop in route.stops if stop.request):
            place = getattr(requests[stop.request], stop.kind).at
            if place != here:
                riders.update(name for name in aboard if requests[name].dropoff.at == here)
            aboard ^= {stop.request}
            here = place
    return len(riders)


def figures_of(instance: Instance, iterations: int) -> list[str]:
    """Return the kilometres, driver-hours, mean ride and money of a plan, and who rides too far."""
    result = solve(instance, method="heuristic", iterations=iterations, workers=1)
    if not result.feasible:
        raise SystemExit(f"{instance}: the plan is {result.status}")
    figures = result.figures
    km, hours = figures["distance"], figures["duration"] / 60
    mean_ride = figures["ride_time"] / figures["served"]
    money = PER_KM * km + PER_HOUR * hours
    past = carried_past(instance, result.plan)
    return [f"{km:,.0f}", f"{hours:.1f}", f"{mean_ride:.1f}", f"{money:,.0f}", str(past)]


if __name__ == "__main__":
    print("| Day | Trips | Kilometres | Driver-hours | Mean ride (min) | Money | Carried past |")
    for path in map(Path, sys.argv[2:]):
        day = read_instance(path)
        plans = [figures_of(each, int(sys.argv[1])) for each in (day, with_prices(day))]
        cells = [" → ".join(pair) for pair in zip(*plans, strict=True)]
        print(f"| {path.stem} | {len(day.requests)} | {' | '.join(cells)} |", flush=True)
