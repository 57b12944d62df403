"""Measures what the operating rules cost in speed, on a realistic day with and without them.

python benchmarks/rules.py REQUESTS SECONDS
"""

import sys

import darpmip


def without_rules(day: darpmip.Instance) -> darpmip.Instance:
    """Return the day without its operating rules, but with its ride limits.

    A vehicle with several layouts gets the largest capacity that any of them has, in each unit.
    """
    content = day.model_dump()
    for vehicle, fields in zip(day.vehicles, content["vehicles"], strict=True):
        units = {unit for layout in vehicle.layouts for unit in layout}
        capacity = {unit: max(layout.get(unit, 0) for layout in vehicle.layouts) for unit in units}
        fields.update(capacity=capacity, breaks=[], skills=[])
    for request in content["requests"]:
        request.update(needs=[], private=False, priority=1, booking=None)
        request["pickup"]["setup"] = request["dropoff"]["setup"] = 0
    return darpmip.Instance(**content)


def main(requests: int, seconds: float) -> None:
    day = darpmip.generate(requests=requests, realistic=True)
    for name, instance in {"with the rules": day, "without": without_rules(day)}.items():
        result = darpmip.solve(instance, time_limit=seconds, workers=2)
        times = [step.seconds for step in result.history if not step.shortfall]
        complete = f"{times[0]:.1f} s" if times else "never"
        rate = f"{result.iterations / result.seconds:,.0f} iterations a second"
        print(f"{name}: cost {result.objective:.1f}, first complete plan {complete}, {rate}")


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]))
