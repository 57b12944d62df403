"""How long a caller waits for an offer, and a dispatcher for a new plan, in the middle of a day.

python benchmarks/live.py TRIPS
"""

import sys
import time
from statistics import median, quantiles

import darpmip

CALLS, NEW_TRIPS, PROMISE = 200, 20, 10


def opens(trip: darpmip.Request) -> float:
    return max(stop.window[0] for stop in (trip.pickup, trip.dropoff) if stop.window)


def measure(name: str, trips: int, realistic: bool) -> None:
    day = darpmip.generate(requests=trips, realistic=realistic)
    plan = darpmip.solve(day, time_limit=10, workers=2).plan
    now = quantiles(map(opens, day.requests), n=4)[0]
    others = darpmip.generate(requests=trips, realistic=realistic, seed=1).requests
    calls = [
        trip.model_copy(update={"id": f"new {trip.id}", "booking": None})
        for trip in others
        if opens(trip) > now + 60
    ][:CALLS]

    desk, waits, offered = darpmip.Day(day, plan, now, PROMISE), [], 0
    for trip in calls:
        started = time.perf_counter()
        offered += bool(desk.offer(trip))
        waits.append(1000 * (time.perf_counter() - started))
    print(
        f"{name}: {offered} of {len(calls)} callers get an offer, in {median(waits):.1f} ms", end=""
    )
    print(f" at the median and {quantiles(waits, n=20)[-1]:.1f} ms at the 95th percentile")

    darpmip.Day(day, plan, now, PROMISE).replan(iterations=0)  # compiles
    started = time.perf_counter()
    result = desk.replan(calls[:NEW_TRIPS], time_limit=1.5, workers=2)
    print(f"  replanned in {time.perf_counter() - started:.2f} s: {result.status}, ", end="")
    print(f"{len(result.broken)} promises or limits broken, {len(result.changes.riders)} to ring")


if __name__ == "__main__":
    measure("plain", int(sys.argv[1]), realistic=False)
    measure("with operating rules", int(sys.argv[1]), realistic=True)
