"""The judge of plans. It reads the instance as written and shares no code with the search."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

from darpmip.problem.figures import Tally, figures_of
from darpmip.problem.hub_conflicts import find_conflict
from darpmip.problem.instance import Instance, Request, Vehicle
from darpmip.problem.plan import Plan, Route
from darpmip.problem.rules import DarptRules, SarpRules

TOLERANCE = 1e-5
LOAD_TOLERANCE = 1e-9
OBJECTIVE_TOLERANCE = 1e-3

# Rules that the best plan may break when no plan can keep them
INCOMPLETE = ("coverage", "idle")
# Rules that no choice of times can mend
ORDER_RULES = (
    "fleet",
    "route",
    "region",
    "pairing",
    "capacity",
    "stops",
    "skills",
    "private",
    "booking",
)
TIME_RULES = ("travel", "window", "shift", "duration", "ride", "transfer", "break")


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
    audit.journeys()
    audit.explain_times(plan)
    audit.coverage(plan)
    figures = figures_of(instance, audit.tally)
    if (error := abs(plan.objective - figures["objective"])) > OBJECTIVE_TOLERANCE:
        detail = f"states {plan.objective:.4f}, but its routes give {figures['objective']:.4f}"
        audit.fail("objective", "plan", detail, error)
    return Verdict(tuple(audit.violations), figures)


def check_route(instance: Instance, route: Route, requests: dict[str, Request]) -> Verdict:
    """The verdict on one route, as if it were the whole plan of its own trips."""
    names = dict.fromkeys(stop.request for stop in route.stops)
    own = tuple(requests[name] for name in names if name in requests)
    alone = instance.model_copy(update={"requests": own})
    verdict = check(alone, Plan(objective=0, routes=(route,)))
    faults = (fault for fault in verdict.violations if fault.rule not in ("objective", "idle"))
    return Verdict(tuple(faults), verdict.figures)


class _Audit:
    """Walks through a plan and notes what it does and what it breaks."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.requests = {request.id: request for request in instance.requests}
        self.visits: dict[str, dict[str, tuple[Route, int]]] = defaultdict(dict)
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
            if self.well_formed(vehicle, route):
                self.drive(vehicle, route)
                self.carry(vehicle, route)
                self.rest(vehicle, route)
        if self.instance.problem == "darpdp":
            for name in idle:
                self.fail("idle", f"vehicle {name}", "must drive to its end even when empty")

    def well_formed(self, vehicle: Vehicle, route: Route) -> bool:
        known = len(self.violations)
        depots = [
            (at, stop.kind) for at, stop in enumerate(route.stops) if stop.kind in ("start", "end")
        ]
        if depots != [(0, "start"), (len(route.stops) - 1, "end")]:
            self.fail("route", f"vehicle {route.vehicle}", "must run from one start to one end")
        for position, stop in enumerate(route.stops):
            if stop.request is not None and stop.request not in self.requests:
                self.fail("route", _place(route, position), "the request is not in the instance")
            elif stop.kind.startswith("hub") and not self.requests[stop.request or ""].transfers:
                self.fail("route", _place(route, position), "the request needs no transfer")
            elif stop.index is not None and stop.index >= len(vehicle.breaks):
                self.fail(
                    "route", _place(route, position), f"the vehicle has no break {stop.index}"
                )
        ranks = [{"hub_pickup": 0, "hub_dropoff": 2}.get(s.kind, 1) for s in route.stops[1:-1]]
        if ranks != sorted(ranks):
            detail = "hub pickups must open the trip and hub drop-offs close it"
            self.fail("route", f"vehicle {route.vehicle}", detail)
        return len(self.violations) == known

    def drive(self, vehicle: Vehicle, route: Route) -> None:
        """The rules of time: travel, windows, the shift and the duration."""
        riders, load, ready = 0, 0.0, route.stops[0].time
        sites = self.instance.sites(vehicle, route.stops, self.requests)
        for position, (visit, (site, distance, time)) in enumerate(
            zip(route.stops, sites, strict=True)
        ):
            where = _place(route, position)
            if time == math.inf:
                self.fail("route", where, "there is no way here from the stop before")
                distance = time = 0.0
            arrival, ready = ready + time, visit.time + site.service
            self.at_least("travel", where, "the arrival at", visit.time, arrival)
            self.tally.waiting_aboard += load * (visit.time - arrival)
            self.tally.distance += distance
            self.tally.empty_distance += 0.0 if riders else distance
            rule = {"start": "shift", "end": "shift", "break": "break"}.get(visit.kind, "window")
            if visit.kind == "break" and riders:
                self.fail("break", where, "somebody is aboard")
            opens, closes = site.window or (0.0, math.inf)
            self.at_least(rule, where, "the opening at", visit.time, opens)
            self.at_most(rule, where, "time", visit.time, closes)
            if site.region not in (None, vehicle.region):
                self.fail("region", where, f"lies in {site.region}, not in {vehicle.region}")
            if visit.request is not None:
                boards = 1 if visit.kind.endswith("pickup") else -1
                riders += boards
                load += boards * sum(self.requests[visit.request].load.values())

        leaves, returns = route.stops[0].time, route.stops[-1].time
        limit = vehicle.max_duration or math.inf
        self.at_most("duration", f"vehicle {vehicle.id}", "duration", returns - leaves, limit)
        self.tally.duration += returns - leaves
        if any(visit.request for visit in route.stops):
            self.tally.vehicles_used += 1
            self.tally.fixed_cost += vehicle.fixed_cost or 0.0
        if vehicle.arrive_by is not None:
            self.tally.lateness += max(0.0, returns - vehicle.arrive_by)

    def carry(self, vehicle: Vehicle, route: Route) -> None:
        """The rules of riding: pairing, and those of boarding."""
        boarded: dict[str, int] = {}
        load: dict[str, float] = defaultdict(float)
        for position, visit in enumerate(route.stops):
            if visit.request is None:
                continue
            request, where = self.requests[visit.request], _place(route, position)
            if visit.kind in self.visits[request.id]:
                self.fail("pairing", where, "the plan makes this stop twice")
            self.visits[request.id][visit.kind] = route, position
            if visit.kind.endswith("pickup"):
                boarded[request.id] = position
                for unit, amount in request.load.items():
                    load[unit] += amount
                self.board(vehicle, request, where, load, list(boarded))
            elif request.id in boarded:
                del boarded[request.id]
                for unit, amount in request.load.items():
                    load[unit] -= amount
            else:
                self.fail("pairing", where, "the request is not aboard")
        for position in boarded.values():
            self.fail("pairing", _place(route, position), "this vehicle never drops it off")

    def board(
        self,
        vehicle: Vehicle,
        request: Request,
        where: str,
        load: dict[str, float],
        aboard: list[str],
    ) -> None:
        """`load` and `aboard` include the request."""
        if missing := [need for need in request.needs if need not in vehicle.skills]:
            self.fail("skills", where, f"the vehicle lacks {', '.join(missing)}")
        if request.vehicles is not None and vehicle.id not in request.vehicles:
            self.fail("skills", where, f"only {', '.join(request.vehicles)} may serve it")
        private = [name for name in aboard if self.requests[name].private]
        if private and len(aboard) > 1:
            self.fail("private", where, f"the private ride of {private[0]} is shared")
        layouts = vehicle.layouts
        over = [{u: load[u] - layout.get(u, 0.0) for u in load} for layout in layouts]
        nearest = min(over, key=lambda excess: max(excess.values(), default=0.0))
        for unit in nearest if layouts[1:] else request.load:
            if nearest[unit] > LOAD_TOLERANCE:
                detail = f"{load[unit]:g} {unit} aboard, room for {load[unit] - nearest[unit]:g}"
                detail += " in the layout that comes nearest" if layouts[1:] else ""
                self.fail("capacity", where, detail, nearest[unit])

    def rest(self, vehicle: Vehicle, route: Route) -> None:
        """A driver who serves anyone takes each break once, or is off duty then."""
        taken = Counter(visit.index for visit in route.stops)
        leaves, returns = route.stops[0].time, route.stops[-1].time
        for index, rest in enumerate(vehicle.breaks):
            (opens, closes), where = rest.window, f"vehicle {vehicle.id}"
            on_duty = returns > closes + TOLERANCE and leaves < opens + rest.duration - TOLERANCE
            if taken[index] > 1:
                self.fail("break", where, f"break {index} is taken more than once")
            elif on_duty and not taken[index] and any(visit.request for visit in route.stops):
                self.fail("break", where, f"break {index} is not taken")

    def journeys(self) -> None:
        """The rules of each request's journey, which may span two routes."""
        for name, visits in self.visits.items():
            request = self.requests[name]
            if len(visits) == (4 if request.transfers else 2):
                self.journey(request, visits)
            elif request.transfers:
                self.fail("pairing", f"request {name}", f"needs 4 stops, has {', '.join(visits)}")

    def journey(self, request: Request, visits: dict[str, tuple[Route, int]]) -> None:
        time = {kind: route.stops[at].time for kind, (route, at) in visits.items()}
        where, rules = _place(*visits["dropoff"]), self.instance.rules
        ride = time["dropoff"] - time["pickup"] - request.pickup.service
        self.at_most("ride", where, "ride time", ride, self.instance.ride_limit(request))
        if isinstance(rules, SarpRules) and self.instance.direct(request)[1] == math.inf:
            self.fail("route", where, "the trip has no direct way, so it has no fare")
            return
        self.tally.rides.append((request, ride))
        if isinstance(rules, SarpRules) and request.kind == "passenger":
            between = visits["dropoff"][1] - visits["pickup"][1] - 1
            self.at_most("stops", where, "stops on the way", between, rules.max_stops_between)
        if isinstance(rules, DarptRules) and request.transfers:
            where, ready = _place(*visits["hub_pickup"]), time["hub_dropoff"] + rules.min_transfer
            self.at_least("transfer", where, "the rider is ready at", time["hub_pickup"], ready)
            self.tally.wait_at_hub += time["hub_pickup"] - time["hub_dropoff"]

    def explain_times(self, plan: Plan) -> None:
        """Where trips depend on each other, say whether other times would do."""
        broken = {violation.rule for violation in self.violations}
        if self.instance.hub is None or broken.isdisjoint(TIME_RULES) or broken & {*ORDER_RULES}:
            return
        if conflict := find_conflict(self.instance, plan.routes):
            requests = f" because of requests {', '.join(conflict.requests)}" * bool(
                conflict.requests
            )
            where = f"vehicles {', '.join(conflict.vehicles)}"
            self.fail("conflict", where, f"no times fit their trips{requests}", conflict.excess)

    def coverage(self, plan: Plan) -> None:
        listed = Counter(entry.request for entry in plan.unserved)
        missing = Counter(name for name in self.requests if name not in self.visits)
        for name in missing - listed:
            self.fail("unserved", f"request {name}", "is in no route and not listed as unserved")
        for name in listed - missing:
            self.fail("unserved", f"request {name}", "is listed, but served, unknown or repeated")
        left_out = {self.requests[name].booking: name for name in missing}
        for name in self.visits:
            if (booking := self.requests[name].booking) and booking in left_out:
                detail = f"is served, but {left_out[booking]} of the same booking is not"
                self.fail("booking", f"request {name}", detail)
        served, required = len(self.visits), self.instance.min_served
        if served < required:
            detail = f"serves {served} requests, {required} are required"
            self.fail("coverage", "plan", detail, required - served)


def _place(route: Route, position: int) -> str:
    visit = route.stops[position]
    what = visit.kind if visit.request is None else f"{visit.kind} of request {visit.request}"
    return f"vehicle {route.vehicle}, stop {position} ({what})"
