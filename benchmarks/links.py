"""Measures the search's speed on a realistic day, with every return linked to its outward trip.

python benchmarks/links.py REQUESTS SECONDS
"""

import sys

import darpmip

OVERLAP = 15  # minutes by which a stay reaches into the return's window, so that every link binds
VARIANTS = {
    "No links": {},
    "`follows`": {"follows": True},
    "`same_vehicle_as`": {"shares_vehicle": True},
    "`follows` and `same_vehicle_as`": {"follows": True, "shares_vehicle": True},
    "No links, returns without windows": {"is_timed": False},
    "`follows`, returns without windows": {"follows": True, "is_timed": False},
}


def linked(
    day: darpmip.Instance,
    follows: bool = False,
    shares_vehicle: bool = False,
    is_timed: bool = True,
) -> darpmip.Instance:
    """Return the day with each return linked to the outward trip that is listed before it."""
    content = day.model_dump()
    requests = content["requests"]
    for out, back in zip(requests[::2], requests[1::2], strict=False):
        if follows:
            stay = back["pickup"]["window"][0] - out["dropoff"]["window"][1] + OVERLAP
            back.update(follows=out["id"], stay=stay)
        if shares_vehicle:
            back["same_vehicle_as"] = out["id"]
        if not is_timed:
            back["pickup"]["window"] = None
    return darpmip.Instance(**content)


def main(requests: int, seconds: float) -> None:
    day = darpmip.generate(requests=requests, realistic=True)
    print("| Links | Iterations a second | Share | Unserved | Distance |")
    unlinked_rate = 0.0
    for name, options in VARIANTS.items():
        instance = linked(day, **options)
        result = darpmip.solve(instance, method="heuristic", time_limit=seconds, workers=1)
        rate = result.iterations / result.phases["search"].seconds
        if name.startswith("No links"):
            unlinked_rate = rate
        speed = f"{rate:,.0f} | {rate / unlinked_rate:.0%}"
        outcome = f"{len(result.plan.unserved)} | {result.figures['distance']:,.0f}"
        print(f"| {name} | {speed} | {outcome} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
