"""Section 5.3.5 of Li et al., repeated: slack strategies against the LP on 1,000 plans.

python benchmarks/slack_study.py R7b.txt
"""

import sys
import time
from itertools import accumulate

import darpmip


def lightened(instance, service):
    """Every request takes one seat, and stops are short enough for passengers to share."""
    content = instance.model_dump(exclude_none=True)
    for request in content["requests"]:
        request["load"] = 1
        request["pickup"]["service"] = request["dropoff"]["service"] = service
    return darpmip.Instance(**content)


def has_sharing(instance, plan):
    passengers = {request.id for request in instance.requests if request.kind == "passenger"}
    kinds = [s.kind for route in plan.routes for s in route.stops if s.request in passengers]
    return max(accumulate(1 if kind == "pickup" else -1 for kind in kinds), default=0) > 1


def main():
    apart = darpmip.read_instance(sys.argv[1], "sarp")
    cases = {
        "Passengers may not share": apart,
        "They may, and a stop takes a minute": lightened(apart, service=1),
        "They may, and stops take no time": lightened(apart, service=0),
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
