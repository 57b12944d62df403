import itertools
import json
import os
import random
from pathlib import Path

from darpmip import Instance, Request, Stop, Vehicle

EXAMPLES = Path(__file__).parents[2] / "instances"
PROBLEMS = ("darp", "sarp", "darpdp")


def seeds(quick, thorough):
    """A few seeds, or many if DARPMIP_THOROUGH is set."""
    return range(thorough if os.environ.get("DARPMIP_THOROUGH") else quick)


def van(name="van", at=(0, 0), **fields):
    return Vehicle(**{"id": name, "start": at, "capacity": 4} | fields)


def trip(name="a", pickup=(1, 0), dropoff=(4, 0), **fields):
    ends = [stop if isinstance(stop, Stop) else Stop(at=stop) for stop in (pickup, dropoff)]
    return Request(id=name, pickup=ends[0], dropoff=ends[1], **fields)


def awkward(problem, seed, requests=None, loose=False):
    """A tiny instance full of what real data is full of.

    Few distinct places, zero service times, whole numbers that make limits bind exactly, mixed
    fleets, two units of load, and matrices that are neither symmetric nor metric.
    """
    rng = random.Random(f"{problem} {seed}")
    places = [(rng.randint(0, 6), rng.randint(0, 6)) for _ in range(rng.choice([2, 4, 8]))]
    travel = {"metric": rng.choice(["euclidean", "manhattan"]), "speed": rng.choice([1, 0.7])}
    if rng.random() < 0.45:
        places = range(len(places))
        times = [0, 1, 2, 3, 5, 8, 20]
        travel = {
            name: [[0 if a == b else rng.choice(times) for b in places] for a in places]
            for name in ["time", "distance"][: rng.randint(1, 2)]
        }
    stretch = 3 if loose else 1

    def sometimes(chance, value):
        return value if rng.random() < chance else None

    def stop(soonest):
        opens = soonest + rng.randint(0, 25 * stretch)
        window = sometimes(0.5, (opens, opens + rng.choice([0, 5, 15, 30]) * stretch))
        return {"at": rng.choice(places), "window": window, "service": rng.choice([0, 0, 1, 2])}

    def vehicle():
        leaves = rng.randint(0, 8)
        return {
            "start": rng.choice(places),
            "end": rng.choice(places),
            "capacity": {"seats": rng.randint(2, 4), "wheelchairs": rng.choice([0, 1, 1])},
            "shift": sometimes(0.6, (leaves, leaves + rng.randint(45, 90) * stretch)),
            "max_duration": sometimes(0.6, rng.randint(15, 50) * stretch),
            "arrive_by": sometimes(0.8 * (problem == "darpdp"), rng.randint(5, 50) * stretch),
        }

    fleet = [vehicle()]
    for _ in range(rng.randint(0, 2)):
        fleet.append(rng.choice([fleet[0], vehicle()]))
    rules = {
        "darp": {},
        "sarp": {"max_stops_between": rng.randint(0, 3), "max_ride_factor": rng.choice([2, 4])},
        "darpdp": {"min_served_share": rng.choice([0.3, 0.6, 1]), "lateness_weight": 15},
    }
    return Instance(
        problem=problem,
        travel=travel,
        rules=rules[problem],
        vehicles=[{"id": f"v{k}", **fields} for k, fields in enumerate(fleet)],
        requests=[
            {
                "id": f"r{r}",
                "pickup": stop(5),
                "dropoff": stop(15),
                "load": {"seats": rng.randint(0, 2), "wheelchairs": int(rng.random() < 0.15)},
                "max_ride": sometimes(0.6, rng.randint(4, 25) * stretch),
                "kind": rng.choice(["passenger", "parcel"]) if problem == "sarp" else "passenger",
            }
            for r in range(requests or rng.choice([2, 3, 3, 4]))
        ],
    )


def full_days(days, vehicles, seed=0, **fields):
    """Return a bin-packing problem: requests that fill `days` shifts of 100 exactly."""
    rng, requests = random.Random(seed), []
    for _ in range(days):
        first, second = rng.randint(26, 37), rng.randint(26, 37)
        for minutes in (first, second, 100 - first - second):
            errand = Stop(at=(0, 0), service=minutes)
            requests.append(trip(str(len(requests)), errand, (0, 0), max_ride=0))
    rng.shuffle(requests)
    fleet = [van(str(k), shift=(0, 100), **fields) for k in range(vehicles)]
    return Instance(vehicles=fleet, requests=requests)


def random_tour(rng, requests, count):
    """A random order of the stops of some requests, each pickup before its drop-off."""
    tour = []
    for request in requests:
        first = rng.randint(0, len(tour))
        tour.insert(first, request)
        tour.insert(min(len(tour), first + 1 + rng.choice([0, 0, 1, 2, 5])), request + count)
    return tuple(tour)


FAR_OFF = 1_800_000_000


def changed(instance, change):
    """A copy whose fields, as plain data, have been changed in place by `change`."""
    fields = json.loads(instance.model_dump_json())
    change(fields)
    return Instance(**fields)


def _windows(fields):
    stops = [request[end] for request in fields["requests"] for end in ("pickup", "dropoff")]
    return [stop["window"] for stop in stops if stop["window"]]


def _matrices(fields):
    return [fields["travel"][name] for name in ("time", "distance") if fields["travel"][name]]


def on_a_far_off_clock(instance):
    """It has the same optimum only if every vehicle has a shift, so give them one."""

    def change(fields):
        for vehicle in fields["vehicles"]:
            vehicle["shift"] = [FAR_OFF + time for time in vehicle["shift"] or (0, 10**7)]
            if vehicle["arrive_by"] is not None:
                vehicle["arrive_by"] += FAR_OFF
        for window in _windows(fields):
            window[:] = [FAR_OFF + time for time in window]

    return changed(instance, change)


def with_late_windows(instance, delay):
    """Without shifts. Once the delay is longer than any plan, its size makes no difference."""

    def change(fields):
        for vehicle in fields["vehicles"]:
            vehicle.update(shift=None, arrive_by=None)
        for window in _windows(fields):
            window[:] = [delay + time for time in window]

    return changed(instance, change)


def with_missing_ways(instance, seed):
    rng = random.Random(seed)

    def change(fields):
        for matrix in _matrices(fields):
            for a, b in itertools.permutations(range(len(matrix)), 2):
                matrix[a][b] = None if rng.random() < 0.12 else matrix[a][b]

    return changed(instance, change)


def with_mixed_scales(instance, seed):
    """Huge stand-ins for missing ways and limits, and units that are far too large or small."""
    rng = random.Random(seed)
    huge, unit, price = rng.choice([1e6, 1e9]), rng.choice([2.0**-20, 1e9]), rng.choice([1e-8, 1e6])

    def change(fields):
        for matrix in _matrices(fields):
            for a, b in itertools.permutations(range(len(matrix)), 2):
                matrix[a][b] = huge if rng.random() < 0.15 else matrix[a][b]
        for vehicle in fields["vehicles"]:
            vehicle["capacity"]["seats"] *= unit
            vehicle["max_duration"] = vehicle["max_duration"] or huge
        for request in fields["requests"]:
            request["load"]["seats"] *= unit
        for name in fields["rules"]:
            if name.endswith(("weight", "fare", "rate", "cost", "discount")):
                fields["rules"][name] *= price

    return changed(instance, change)


def with_service_weights(instance, seed):
    rng = random.Random(seed)
    names = ("excess_ride_weight", "waiting_weight", "duration_weight")
    weights = {name: rng.choice([0, 0.5, 3]) for name in names}
    return changed(instance, lambda fields: fields["rules"].update(weights))


def with_operating_rules(instance, seed):
    """Each rule that the problem has, in about half of the instances."""
    rng, problem = random.Random(f"rules {seed}"), instance.problem
    names = [vehicle.id for vehicle in instance.vehicles]

    def rest():
        opens = rng.randint(5, 40)
        return {"window": [opens, opens + rng.choice([0, 5, 15])], "duration": rng.choice([3, 8])}

    folding = [{"seats": 4}, {"seats": 1, "wheelchairs": 1}, {"wheelchairs": 2}]
    of_vehicles = {"capacity": lambda: folding, "skills": lambda: ["lift"]}
    of_requests = {
        "needs": lambda: rng.choice([[], ["lift"]]),
        "vehicles": lambda: rng.sample(names, rng.randint(1, len(names))),
        "private": lambda: rng.random() < 0.5,
        "load": lambda: rng.choice([{"wheelchairs": 1}, {"seats": 2}]),
    }
    of_stops = {}
    if problem != "darpdp":
        of_vehicles["returns"], of_stops["setup"] = lambda: False, lambda: rng.choice([1, 3])
    if problem == "darp":
        of_vehicles["fixed_cost"] = lambda: rng.choice([2, 15, 1000])
        of_vehicles["breaks"] = lambda: [rest() for _ in range(rng.choice([1, 1, 2]))]
        of_requests["priority"] = lambda: rng.choice([0.5, 2.5, 3])
        of_requests["booking"] = lambda: rng.choice("aab")

    def change(fields):
        stops = [request[end] for request in fields["requests"] for end in ("pickup", "dropoff")]
        holders = fields["vehicles"], fields["requests"], stops
        for items, rules in zip(holders, (of_vehicles, of_requests, of_stops), strict=True):
            for name, value in rules.items():
                for item in items if name == "skills" or rng.random() < 0.55 else ():
                    item[name] = value() if rng.random() < 0.7 else item[name]
        for vehicle in fields["vehicles"]:
            vehicle["end"] = vehicle["end" if vehicle["returns"] else "start"]
        if problem == "darp" and rng.random() < 0.4:
            fields["rules"].update(max_ride_factor=rng.choice([None, 2]), max_ride_extra=6)

    return changed(instance, change)


def with_vehicle_costs(instance, seed):
    """Prices for distance and time that differ by vehicle. Time has none where there are breaks."""
    rng = random.Random(f"costs {seed}")

    def change(fields):
        has_breaks = any(vehicle["breaks"] for vehicle in fields["vehicles"])
        wages = [None] if has_breaks else [None, 0, 0.25, 2]
        fields["rules"].update(distance_weight=rng.choice([1, 2]))
        fields["rules"].update(duration_weight=rng.choice(wages) or 0)
        for vehicle in fields["vehicles"]:
            vehicle["distance_cost"] = rng.choice([None, 0, 0.5, 3])
            vehicle["duration_cost"] = rng.choice(wages)

    return changed(instance, change)


def with_outsourcing(instance, seed):
    """A taxi firm takes about half of the requests, for anything from nothing to a fortune."""
    rng = random.Random(f"outsourcing {seed}")

    def change(fields):
        for request in fields["requests"]:
            request["outsourcing_cost"] = rng.choice([None] * 5 + [0, 4, 12, 40, 5000])

    return changed(instance, change)
