"""Measures how long an offer and a replanning take, a quarter of the way through a generated day.

python benchmarks/live.py REQUESTS
"""

import sys
import time
from statistics import median, quantiles

import darpmip

MAX_CALLS = 200
REPLANNED_REQUESTS = 20  # the new requests that the replanning adds
PROMISE = 10  # minutes
MIN_NOTICE = 60  # minutes from a call to the start of its window


def window_start(request: darpmip.Request) -> float:
    return max(stop.window[0] for stop in (request.pickup, request.dropoff) if stop.window)


def new_requests(size: int, realistic: bool, now: float) -> list[darpmip.Request]:
    """Return the callers' requests, which are taken from another day of the same size."""
    other_day = darpmip.generate(requests=size, realistic=realistic, seed=1)
    return [
        request.model_copy(update={"id": f"new {request.id}", "booking": None})
        for request in other_day.requests
        if window_start(request) > now + MIN_NOTICE
    ][:MAX_CALLS]


def measure_offers(name: str, day: darpmip.Day, calls: list[darpmip.Request]) -> None:
    milliseconds = []
    offered = 0
    for request in calls:
        started = time.perf_counter()
        if day.offer(request):
            offered += 1
        milliseconds.append(1000 * (time.perf_counter() - started))
    print(
        f"{name}: {offered} of {len(calls)} callers get an offer, "
        f"in {median(milliseconds):.1f} ms at the median "
        f"and {quantiles(milliseconds, n=20)[-1]:.1f} ms at the 95th percentile"
    )


def measure_replanning(day: darpmip.Day, calls: list[darpmip.Request]) -> None:
    started = time.perf_counter()
    result = day.replan(calls, time_limit=1.5, workers=2)
    print(
        f"  replanned in {time.perf_counter() - started:.2f} s: {result.status}, "
        f"{len(result.broken)} promises or limits broken, {len(result.changes.riders)} to ring"
    )


def measure(name: str, size: int, realistic: bool) -> None:
    instance = darpmip.generate(requests=size, realistic=realistic)
    plan = darpmip.solve(instance, time_limit=10, workers=2).plan
    now = quantiles(map(window_start, instance.requests), n=4)[0]
    calls = new_requests(size, realistic, now)
    day = darpmip.Day(instance, plan, now, PROMISE)
    measure_offers(name, day, calls)
    darpmip.Day(instance, plan, now, PROMISE).replan(iterations=0)  # compiles the kernels
    measure_replanning(day, calls[:REPLANNED_REQUESTS])


if __name__ == "__main__":
    measure("plain", int(sys.argv[1]), realistic=False)
    measure("with operating rules", int(sys.argv[1]), realistic=True)
