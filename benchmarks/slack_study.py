"""Repeats section 5.3.5 of Li et al. (2016): slack strategies against the LP, on 1,000 plans.

python benchmarks/slack_study.py R7b.txt
"""

import sys
import time
from itertools import accumulate

import darpmip


def with_sharing_allowed(instance, service):
    """Return the instance with one seat for each request, and this service time at every stop."""
    content = instance.model_dump(exclude_none=True)
    for request in content["requests"]:
        request["load"] = 1
        request["pickup"]["service"] = request["dropoff"]["service"] = service
    return darpmip.Instance(**content)


def has_sharing(instance, plan):
    """Tell whether a vehicle of the plan ever has two passengers aboard."""
    passengers = {request.id for request in instance.requests if request.kind == "passenger"}
    stops = [stop for route in plan.routes for stop in route.stops if stop.request in passengers]
    aboard = accumulate(1 if stop.kind == "pickup" else -1 for stop in stops)
    return max(aboard, default=0) > 1


def main():
    exclusive = darpmip.read_instance(sys.argv[1], "sarp")
    cases = {
        "Passengers may not share": exclusive,
        "They may, with the file's own stops": with_sharing_allowed(exclusive, service=10),
        "They may, and a stop takes a minute": with_sharing_allowed(exclusive, service=1),
        "They may, and stops take no time": with_sharing_allowed(exclusive, service=0),
    }
    for title, instance in cases.items():
        started = time.perf_counter()
        plans = darpmip.sample_plans(instance, 1000)
        report = darpmip.compare_slack(instance, plans)
        shared = sum(has_sharing(instance, plan) for plan in plans)
        print(f"{title}: {time.perf_counter() - started:.0f} s, {shared} plans with sharing")
        print(report.table(), end="\n\n")


if __name__ == "__main__":
    main()
