"""The judge of plans. It reads the instance as written and shares no code with the search."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

from darpmip.problem.figures import Tally, figures_of
from darpmip.problem.instance import Instance, Request, Stop, Vehicle
from darpmip.problem.plan import Plan, Route, Visit
from darpmip.problem.rules import SarpRules

TOLERANCE = 1e-5
LOAD_TOLERANCE = 1e-9
OBJECTIVE_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Violation:
    """A broken rule: which one, where, and by how much if it has a size."""

    rule: str
    where: str
    detail: str
    amount: float | None = None

    def __str__(self) -> str:
        size = "" if self.amount is None else f" (by {self.amount:.6g})"
        return f"{self.rule}: {self.where}: {self.detail}{size}"


@dataclass(frozen=True)
class Verdict:
    """The rules that a plan breaks, and its figures as recomputed from its stops."""

    violations: tuple[Violation, ...]
    figures: dict[str, float]

    @property
    def ok(self) -> bool:
        return not self.violations

    @property
    def objective(self) -> float:
        return self.figures["objective"]

    def __bool__(self) -> bool:
        return self.ok

    def __str__(self) -> str:
        if self.ok:
            return f"The plan meets every rule. Objective {self.objective:.4f}."
        return "\n".join(["The plan breaks these rules:", *(f"  {v}" for v in self.violations)])


def check(instance: Instance, plan: Plan) -> Verdict:
    """Judge `plan` by every rule of `instance`."""
    audit = _Audit(instance)
    audit.fleet(plan)
    audit.coverage(plan)
    figures = figures_of(instance, audit.tally)
    if (error := abs(plan.objective - figures["objective"])) > OBJECTIVE_TOLERANCE:
        detail = f"states {plan.objective:.4f}, but its routes give {figures['objective']:.4f}"
        audit.fail("objective", "plan", detail, error)
    return Verdict(tuple(audit.violations), figures)


class _Audit:
    """Walks through a plan and notes what it does and what it breaks."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.requests = {request.id: request for request in instance.requests}
        self.picked_up: set[str] = set()
        self.violations: list[Violation] = []
        self.tally = Tally()

    def fail(self, rule: str, where: str, detail: str, amount: float | None = None) -> None:
        self.violations.append(Violation(rule, where, detail, amount))

    def at_most(self, rule: str, where: str, what: str, value: float, limit: float) -> None:
        if value > limit + TOLERANCE:
            self.fail(rule, where, f"{what} {value:.8g} exceeds {limit:.8g}", value - limit)

    def at_least(self, rule: str, where: str, what: str, value: float, limit: float) -> None:
        if value < limit - TOLERANCE:
            self.fail(rule, where, f"time {value:.8g} is before {what} {limit:.8g}", limit - value)

    def fleet(self, plan: Plan) -> None:
        vehicles = {vehicle.id: vehicle for vehicle in self.instance.vehicles}
        idle = dict(vehicles)
        for route in plan.routes:
            if route.vehicle not in idle:
                cause = "has two routes" if route.vehicle in vehicles else "is not in the instance"
                self.fail("fleet", f"vehicle {route.vehicle}", cause)
                continue
            vehicle = idle.pop(route.vehicle)
            if self.well_formed(route):
                self.drive(vehicle, route)
                self.carry(vehicle, route)
        if self.instance.problem == "darpdp":
            for name in idle:
                self.fail("fleet", f"vehicle {name}", "must drive to its end even when empty")

    def well_formed(self, route: Route) -> bool:
        known = len(self.violations)
        depots = [(at, stop.kind) for at, stop in enumerate(route.stops) if stop.request is None]
        if depots != [(0, "start"), (len(route.stops) - 1, "end")]:
            self.fail("route", f"vehicle {route.vehicle}", "must run from one start to one end")
        for position, stop in enumerate(route.stops):
            if stop.request is not None and stop.request not in self.requests:
                self.fail("route", _place(route, position), "the request is not in the instance")
        return len(self.violations) == known

    def site(self, vehicle: Vehicle, visit: Visit) -> Stop:
        if visit.request is None:
            return Stop(at=getattr(vehicle, visit.kind), window=vehicle.shift)
        return getattr(self.requests[visit.request], visit.kind)

    def drive(self, vehicle: Vehicle, route: Route) -> None:
        """The rules of time: travel, windows, the shift and the duration."""
        sites = [self.site(vehicle, visit) for visit in route.stops]
        riders = 0
        for position, (visit, site) in enumerate(zip(route.stops, sites, strict=True)):
            where = _place(route, position)
            if position:
                previous = sites[position - 1]
                distance, time = self.instance.travel.between(previous.at, site.at)
                arrival = route.stops[position - 1].time + previous.service + time
                self.at_least("travel", where, "the arrival at", visit.time, arrival)
                self.tally.distance += distance
                self.tally.empty_distance += 0.0 if riders else distance
            rule = "shift" if visit.request is None else "window"
            opens, closes = site.window or (0.0, math.inf)
            self.at_least(rule, where, "the opening at", visit.time, opens)
            self.at_most(rule, where, "time", visit.time, closes)
            riders += {"pickup": 1, "dropoff": -1}.get(visit.kind, 0)

        leaves, returns = route.stops[0].time, route.stops[-1].time
        limit = vehicle.max_duration or math.inf
        self.at_most("duration", f"vehicle {vehicle.id}", "duration", returns - leaves, limit)
        self.tally.duration += returns - leaves
        self.tally.vehicles_used += len(route.stops) > 2
        if vehicle.arrive_by is not None:
            self.tally.lateness += max(0.0, returns - vehicle.arrive_by)

    def carry(self, vehicle: Vehicle, route: Route) -> None:
        """The rules of riding: pairing, capacity and each rider's limits."""
        boarded: dict[str, int] = {}
        load: dict[str, float] = defaultdict(float)
        for position, visit in enumerate(route.stops):
            if visit.request is None:
                continue
            request, where = self.requests[visit.request], _place(route, position)
            if visit.kind == "pickup":
                if request.id in self.picked_up:
                    self.fail("pairing", where, "the request is picked up twice")
                self.picked_up.add(request.id)
                boarded[request.id] = position
                for unit, amount in request.load.items():
                    load[unit] += amount
                    room = vehicle.capacity.get(unit, 0.0)
                    if load[unit] > room + LOAD_TOLERANCE:
                        detail = f"{load[unit]:g} {unit} aboard, room for {room:g}"
                        self.fail("capacity", where, detail, load[unit] - room)
            elif request.id in boarded:
                self.ride(request, route, boarded.pop(request.id), position)
                for unit, amount in request.load.items():
                    load[unit] -= amount
            else:
                self.fail("pairing", where, "the request is not aboard")
        for position in boarded.values():
            self.fail("pairing", _place(route, position), "this vehicle never drops it off")

    def ride(self, request: Request, route: Route, pickup: int, dropoff: int) -> None:
        where = _place(route, dropoff)
        ride = route.stops[dropoff].time - route.stops[pickup].time - request.pickup.service
        self.at_most("ride", where, "ride time", ride, self.instance.ride_limit(request))
        self.tally.rides.append((request, ride))
        rules = self.instance.rules
        if isinstance(rules, SarpRules) and request.kind == "passenger":
            between = dropoff - pickup - 1
            self.at_most("stops", where, "stops on the way", between, rules.max_stops_between)

    def coverage(self, plan: Plan) -> None:
        listed = Counter(entry.request for entry in plan.unserved)
        missing = Counter(name for name in self.requests if name not in self.picked_up)
        for name in missing - listed:
            self.fail("unserved", f"request {name}", "is in no route and not listed as unserved")
        for name in listed - missing:
            self.fail("unserved", f"request {name}", "is listed, but served, unknown or repeated")
        served, required = len(self.picked_up), self.instance.min_served
        if served < required:
            detail = f"serves {served} requests, {required} are required"
            self.fail("coverage", "plan", detail, required - served)


def _place(route: Route, position: int) -> str:
    visit = route.stops[position]
    what = visit.kind if visit.request is None else f"{visit.kind} of request {visit.request}"
    return f"vehicle {route.vehicle}, stop {position} ({what})"
