"""The checker tests a plan against every rule of its instance.

It reads the instance as the user wrote it and shares no code with the searches or the models, so
that a mistake in those cannot hide itself. It takes the plan's times as they are given.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from darpmip.problem.booked_trips import with_booked_trips
from darpmip.problem.figures import Totals, figures_of
from darpmip.problem.hub_conflicts import find_conflict
from darpmip.problem.instance import WITHDRAWN, Instance, Request, Vehicle
from darpmip.problem.layovers import layover_between, peak_of
from darpmip.problem.plan import Plan, Route
from darpmip.problem.route_checks import ROUTE_RULES, sharing_faults, walk
from darpmip.problem.route_rule import RouteRule
from darpmip.problem.route_stops import route_stops
from darpmip.problem.rules import DarpRules, DarptRules, SarpRules

TOLERANCE = 1e-5  # by which a time may miss its limit
LOAD_TOLERANCE = 1e-9
OBJECTIVE_TOLERANCE = 1e-3

# The groups below hold values of `Violation.rule`.
# The best plan may break these rules when no plan can keep them.
COMPLETENESS_RULES = ("coverage", "idle")
# These rules depend only on the vehicles and their order of stops, so no other times would help.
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
    "same_vehicle_as",
    *ROUTE_RULES,
)
# These rules depend on the schedule.
TIME_RULES = (
    "travel",
    "window",
    "shift",
    "duration",
    "ride",
    "transfer",
    "break",
    "follows",
    "hub_capacity",
)

# By kind of stop, the rule that its window belongs to, where that is not "window".
_WINDOW_RULES = {"start": "shift", "end": "shift", "break": "break"}
# At the hub, pickups come before all other stops of a route and drop-offs come after them.
# The other stops have the rank 1.
_HUB_ORDER = {"hub_pickup": 0, "hub_dropoff": 2}


@dataclass(frozen=True)
class Violation:
    """A Violation is one place at which a plan breaks a rule.

    Attributes:
        rule: The short name of the rule, such as "window" or "capacity".
        where: The vehicle, stop or request, in words.
        detail: What is wrong there.
        amount: By how much the limit is missed, or None if the rule has no limit.
    """

    rule: str
    where: str
    detail: str
    amount: float | None = None

    def __str__(self) -> str:
        size = "" if self.amount is None else f" (by {self.amount:.6g})"
        return f"{self.rule}: {self.where}: {self.detail}{size}"


@dataclass(frozen=True)
class Verdict:
    """A Verdict holds a plan's violations, and its figures as recomputed from its stops."""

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


def check(
    instance: Instance, plan: Plan, *, route_rules: Sequence[RouteRule] | None = None
) -> Verdict:
    """Return the verdict on `plan` under every rule of `instance`, and under `route_rules`.

    The requests that were booked into the plan count as part of the instance.
    """
    instance = with_booked_trips(instance.with_route_rules(route_rules), plan)
    return _verdict(instance, plan, (request.id for request in instance.requests))


def _verdict(instance: Instance, plan: Plan, request_ids: Iterable[str]) -> Verdict:
    """Return the verdict. A user's rule knows a request by its index in `request_ids`."""
    checker = _Checker(instance, request_ids)
    checker.check_routes(plan)
    checker.check_rides()
    checker.check_links()
    checker.check_hub_capacity()
    checker.check_hub_conflict(plan)
    checker.check_coverage(plan)
    figures = figures_of(instance, checker.totals)
    if (error := abs(plan.objective - figures["objective"])) > OBJECTIVE_TOLERANCE:
        detail = f"states {plan.objective:.4f}, but its routes give {figures['objective']:.4f}"
        checker.fail("objective", "plan", detail, error)
    return Verdict(tuple(checker.violations), figures)


def check_route(instance: Instance, route: Route, requests: dict[str, Request]) -> Verdict:
    """Return the verdict on one route, as if the instance had only that route's requests.

    `requests` holds the requests of the instance by id, in their order.
    """
    names = dict.fromkeys(stop.request for stop in route.stops)
    own = tuple(requests[name] for name in names if name in requests)
    alone = instance.model_copy(update={"requests": own})
    verdict = _verdict(alone, Plan(objective=0, routes=(route,)), requests)
    faults = (fault for fault in verdict.violations if fault.rule not in ("objective", "idle"))
    return Verdict(tuple(faults), verdict.figures)


class _Checker:
    """A _Checker walks through one plan, and collects its violations and its totals.

    `visits` holds, by request and kind of stop, the route and the position of that stop.
    `check_routes` fills it, and must therefore be called before the other checks.
    """

    def __init__(self, instance: Instance, request_ids: Iterable[str]) -> None:
        self.instance = instance
        self.route_rules = instance.route_rules
        ids = request_ids if self.route_rules else ()
        self.request_numbers = {name: number for number, name in enumerate(ids)}
        vehicles = instance.vehicles if self.route_rules else ()
        self.vehicle_numbers = {vehicle.id: number for number, vehicle in enumerate(vehicles)}
        self.requests = {request.id: request for request in instance.requests}
        self.visits: dict[str, dict[str, tuple[Route, int]]] = defaultdict(dict)
        self.violations: list[Violation] = []
        self.totals = Totals()

    def fail(self, rule: str, where: str, detail: str, amount: float | None = None) -> None:
        self.violations.append(Violation(rule, where, detail, amount))

    def at_most(self, rule: str, where: str, what: str, value: float, limit: float) -> None:
        if value > limit + TOLERANCE:
            self.fail(rule, where, f"{what} {value:.8g} exceeds {limit:.8g}", value - limit)

    def at_least(self, rule: str, where: str, what: str, value: float, limit: float) -> None:
        if value < limit - TOLERANCE:
            self.fail(rule, where, f"time {value:.8g} is before {what} {limit:.8g}", limit - value)

    def check_routes(self, plan: Plan) -> None:
        """Check that each vehicle has at most one route, and check each route on its own."""
        vehicles = {vehicle.id: vehicle for vehicle in self.instance.vehicles}
        idle = dict(vehicles)
        for route in plan.routes:
            if route.vehicle not in idle:
                cause = "has two routes" if route.vehicle in vehicles else "is not in the instance"
                self.fail("fleet", f"vehicle {route.vehicle}", cause)
                continue
            vehicle = idle.pop(route.vehicle)
            if self.check_structure(vehicle, route):
                violations_before = len(self.violations)
                self.check_stops(vehicle, route, plan.measured_stops(route))
                self.check_duration(vehicle, route)
                self.check_pairing(vehicle, route)
                self.check_breaks(vehicle, route)
                self.check_built_in_route_rules(vehicle, route)
                # A user's step may count on a route that can be driven, and on room for its riders.
                broken = {violation.rule for violation in self.violations[violations_before:]}
                if self.route_rules and broken.isdisjoint(("route", "pairing", "capacity")):
                    self.check_users_rules(vehicle, route)
        if self.instance.problem == "darpdp":
            for name in idle:
                self.fail("idle", f"vehicle {name}", "must drive to its end even when empty")

    def check_structure(self, vehicle: Vehicle, route: Route) -> bool:
        """Check that the stops form a route of this instance, and tell whether they do."""
        violations_before = len(self.violations)
        depots = [
            (position, stop.kind)
            for position, stop in enumerate(route.stops)
            if stop.kind in ("start", "end")
        ]
        if depots != [(0, "start"), (len(route.stops) - 1, "end")]:
            self.fail("route", f"vehicle {route.vehicle}", "must run from one start to one end")
        for position, stop in enumerate(route.stops):
            where = _describe_stop(route, position)
            if stop.request is not None and stop.request not in self.requests:
                self.fail("route", where, "the request is not in the instance")
            elif stop.kind.startswith("hub") and not self.requests[stop.request or ""].transfers:
                self.fail("route", where, "the request needs no transfer")
            elif stop.kind == "depot" and self.instance.hub is not None:
                self.fail("route", where, "a vehicle makes only one trip from the hub")
            elif stop.index is not None and stop.index >= len(vehicle.breaks):
                self.fail("route", where, f"the vehicle has no break {stop.index}")
        ranks = [_HUB_ORDER.get(stop.kind, 1) for stop in route.stops[1:-1]]
        if ranks != sorted(ranks):
            detail = "hub pickups must open the trip and hub drop-offs close it"
            self.fail("route", f"vehicle {route.vehicle}", detail)
        return len(self.violations) == violations_before

    def check_stops(self, vehicle: Vehicle, route: Route, measured_stops: int) -> None:
        """Check each stop's travel time, window and region, and add the legs to the totals.

        The first `measured_stops` stops have already been made, so no travel time can fault them.
        """
        riders = 0
        load = 0.0
        departure = route.stops[0].time
        legs = self.instance.legs(vehicle, route.stops, self.requests)
        for position, (visit, leg) in enumerate(zip(route.stops, legs, strict=True)):
            where = _describe_stop(route, position)
            site, distance, arrival = leg.site, leg.distance, leg.arrival(departure)
            if arrival == math.inf:
                self.fail("route", where, "there is no way here from the stop before")
                distance, arrival = 0.0, departure
            if position < measured_stops:
                arrival = min(arrival, visit.time)
            departure = visit.time + site.service
            self.at_least("travel", where, "the arrival at", visit.time, arrival)
            self.totals.waiting_aboard += load * (visit.time - arrival)
            self.totals.distance += distance
            self.totals.distance_cost += distance * self.instance.distance_cost(vehicle)
            self.totals.empty_distance += 0.0 if riders else distance
            rule = _WINDOW_RULES.get(visit.kind, "window")
            if visit.kind == "break" and riders:
                self.fail("break", where, "somebody is aboard")
            if visit.kind == "depot" and riders:
                self.fail("pairing", where, "somebody is aboard")
            opens, closes = site.window or (0.0, math.inf)
            self.at_least(rule, where, "the opening at", visit.time, opens)
            self.at_most(rule, where, "time", visit.time, closes)
            if site.region not in (None, vehicle.region):
                self.fail("region", where, f"lies in {site.region}, not in {vehicle.region}")
            if visit.request is not None:
                boards = 1 if visit.kind.endswith("pickup") else -1
                riders += boards
                load += boards * sum(self.requests[visit.request].load.values())

    def check_duration(self, vehicle: Vehicle, route: Route) -> None:
        """Check the duration of a route, and add the route's own costs to the totals."""
        leaves, returns = route.stops[0].time, route.stops[-1].time
        limit = vehicle.max_duration or math.inf
        self.at_most("duration", f"vehicle {vehicle.id}", "duration", returns - leaves, limit)
        self.totals.duration += returns - leaves
        if any(visit.request for visit in route.stops):
            self.totals.vehicles_used += 1
            self.totals.fixed_cost += vehicle.fixed_cost or 0.0
            self.totals.duration_cost += (returns - leaves) * self.instance.duration_cost(vehicle)
        if vehicle.arrive_by is not None:
            self.totals.lateness += max(0.0, returns - vehicle.arrive_by)

    def check_pairing(self, vehicle: Vehicle, route: Route) -> None:
        """Check that the vehicle drops off exactly the requests that it has picked up."""
        boarded: dict[str, int] = {}  # by request that is aboard, the position of its pickup
        load: dict[str, float] = defaultdict(float)
        for position, visit in enumerate(route.stops):
            if visit.request is None:
                continue
            request = self.requests[visit.request]
            where = _describe_stop(route, position)
            if visit.kind in self.visits[request.id]:
                self.fail("pairing", where, "the plan makes this stop twice")
            self.visits[request.id][visit.kind] = route, position
            if visit.kind.endswith("pickup"):
                boarded[request.id] = position
                for unit, amount in request.load.items():
                    load[unit] += amount
                self.check_boarding(vehicle, request, where, load=load, aboard=list(boarded))
            elif request.id in boarded:
                del boarded[request.id]
                for unit, amount in request.load.items():
                    load[unit] -= amount
            else:
                self.fail("pairing", where, "the request is not aboard")
        for position in boarded.values():
            self.fail("pairing", _describe_stop(route, position), "this vehicle never drops it off")

    def check_boarding(
        self,
        vehicle: Vehicle,
        request: Request,
        where: str,
        load: dict[str, float],
        aboard: list[str],
    ) -> None:
        """Check skills, privacy and capacity at a pickup.

        `load` and `aboard` describe the vehicle just after `request` has boarded.
        """
        if missing := [need for need in request.needs if need not in vehicle.skills]:
            self.fail("skills", where, f"the vehicle lacks {', '.join(missing)}")
        if request.vehicles is not None and vehicle.id not in request.vehicles:
            self.fail("skills", where, f"only {', '.join(request.vehicles)} may serve it")
        private = [name for name in aboard if self.requests[name].private]
        if private and len(aboard) > 1:
            self.fail("private", where, f"the private ride of {private[0]} is shared")
        overloads = [
            {unit: load[unit] - layout.get(unit, 0.0) for unit in load}
            for layout in vehicle.layouts
        ]
        overload = min(overloads, key=lambda by_unit: max(by_unit.values(), default=0.0))
        has_several_layouts = len(vehicle.layouts) > 1
        for unit in overload if has_several_layouts else request.load:
            if overload[unit] > LOAD_TOLERANCE:
                detail = f"{load[unit]:g} {unit} aboard, room for {load[unit] - overload[unit]:g}"
                if has_several_layouts:
                    detail += " in the layout that comes nearest"
                self.fail("capacity", where, detail, overload[unit])

    def check_breaks(self, vehicle: Vehicle, route: Route) -> None:
        """Check that a driver who serves anyone takes each break once, or is off duty for it."""
        taken = Counter(visit.index for visit in route.stops)
        leaves, returns = route.stops[0].time, route.stops[-1].time
        where = f"vehicle {vehicle.id}"
        for index, break_ in enumerate(vehicle.breaks):
            if break_.window:
                opens, closes = break_.window
                earliest_end = opens + break_.duration
                on_duty = returns > closes + TOLERANCE and leaves < earliest_end - TOLERANCE
            else:
                within = break_.within or math.inf
                on_duty = returns - leaves > within + TOLERANCE
                for begins in (visit.time for visit in route.stops if visit.index == index):
                    longest = max(begins - leaves, returns - begins - break_.duration)
                    self.at_most("break", where, f"time without break {index}", longest, within)
            if taken[index] > 1:
                self.fail("break", where, f"break {index} is taken more than once")
            elif on_duty and not taken[index] and any(visit.request for visit in route.stops):
                self.fail("break", where, f"break {index} is not taken")

    def check_built_in_route_rules(self, vehicle: Vehicle, route: Route) -> None:
        """Check a route's distance and trips, who shares the vehicle, and who leaves it first."""
        where = f"vehicle {vehicle.id}"
        if vehicle.max_distance is not None:
            sites = self.instance.sites(vehicle, route.stops, self.requests)
            distance = sum(leg for _, leg, *_ in sites if leg < math.inf)
            self.at_most("max_distance", where, "distance", distance, vehicle.max_distance)
        if vehicle.max_trips is not None:
            trips = sum(visit.kind == "pickup" for visit in route.stops)
            self.at_most("max_trips", where, "the number of trips", trips, vehicle.max_trips)
        for fault in sharing_faults(vehicle, route, self.requests):
            self.fail(fault.rule, _describe_stop(route, fault.position), fault.detail)

    def check_users_rules(self, vehicle: Vehicle, route: Route) -> None:
        """Apply each of the user's rules to a route that serves anyone, and add up its costs."""
        if not any(visit.request for visit in route.stops):
            return
        number = self.vehicle_numbers[vehicle.id]
        stops = list(
            route_stops(self.instance, number, route.stops, self.requests, self.request_numbers)
        )
        for rule in self.route_rules:
            cost, fault = walk(rule, stops)
            self.totals.rule_cost += cost
            if fault:
                self.fail(fault.rule, _describe_stop(route, fault.position), fault.detail)

    def check_rides(self) -> None:
        """Check the ride of each served request. With a transfer, a ride spans two routes."""
        for name, visits in self.visits.items():
            request = self.requests[name]
            if len(visits) == (4 if request.transfers else 2):
                self.check_ride(request, visits)
            elif request.transfers:
                self.fail("pairing", f"request {name}", f"needs 4 stops, has {', '.join(visits)}")

    def check_ride(self, request: Request, visits: dict[str, tuple[Route, int]]) -> None:
        """Check the ride limit, the stops on the way and the transfer time of one request."""
        time = {kind: route.stops[at].time for kind, (route, at) in visits.items()}
        where = _describe_stop(*visits["dropoff"])
        rules = self.instance.rules
        ride = time["dropoff"] - time["pickup"] - request.pickup.service
        self.at_most("ride", where, "ride time", ride, self.instance.ride_limit(request))
        if isinstance(rules, SarpRules) and self.instance.direct(request)[1] == math.inf:
            self.fail("route", where, "the trip has no direct way, so it has no fare")
            return
        self.totals.rides.append((request, ride))
        max_stops = rules.max_stops_between if isinstance(rules, DarpRules | SarpRules) else None
        if max_stops is not None and request.kind == "passenger":
            between = visits["dropoff"][1] - visits["pickup"][1] - 1
            self.at_most("stops", where, "stops on the way", between, max_stops)
        if isinstance(rules, DarptRules) and request.transfers:
            where = _describe_stop(*visits["hub_pickup"])
            ready = time["hub_dropoff"] + self.instance.hub_service + rules.min_transfer
            self.at_least("transfer", where, "the rider is ready at", time["hub_pickup"], ready)
            self.totals.wait_at_hub += time["hub_pickup"] - time["hub_dropoff"]

    def check_links(self) -> None:
        """Check `follows` and `same_vehicle_as`, which hold only if both requests are served."""
        for name, visits in self.visits.items():
            request = self.requests[name]
            if "pickup" not in visits or not (request.follows or request.same_vehicle_as):
                continue
            route, position = visits["pickup"]
            where = _describe_stop(route, position)
            if arrival := self.visits.get(request.follows or "", {}).get("dropoff"):
                leader = self.requests[request.follows or ""]
                ready = arrival[0].stops[arrival[1]].time + leader.dropoff.service + request.stay
                what = f"the end of the stay after request {leader.id} at"
                self.at_least("follows", where, what, route.stops[position].time, ready)
            partner = self.visits.get(request.same_vehicle_as or "", {}).get("pickup")
            if partner and partner[0].vehicle != route.vehicle:
                detail = f"request {request.same_vehicle_as} goes by vehicle {partner[0].vehicle}"
                self.fail("same_vehicle_as", where, detail)

    def check_hub_capacity(self) -> None:
        """Check the most load that is at the hub at any one time."""
        rules, service = self.instance.rules, self.instance.hub_service
        if not isinstance(rules, DarptRules) or rules.hub_capacity is None:
            return
        layovers = [
            layover_between(self.requests[name], at["hub_dropoff"][0], at["hub_pickup"][0], service)
            for name, at in self.visits.items()
            if "hub_dropoff" in at and "hub_pickup" in at
        ]
        peak = peak_of(layovers, TOLERANCE)
        if (excess := peak.load - rules.hub_capacity) > LOAD_TOLERANCE:
            detail = f"requests {', '.join(peak.requests)} are a load of {peak.load:g}"
            detail += f", with room for {rules.hub_capacity:g}"
            self.fail("hub_capacity", f"the hub at time {peak.time:.8g}", detail, excess)

    def check_hub_conflict(self, plan: Plan) -> None:
        """If a plan with a hub has wrong times, also report when no other times would do."""
        broken = {violation.rule for violation in self.violations}
        if self.instance.hub is None or broken.isdisjoint(TIME_RULES) or broken & {*ORDER_RULES}:
            return
        if conflict := find_conflict(self.instance, plan.routes):
            detail = "no times fit their trips"
            if conflict.requests:
                detail += f" because of requests {', '.join(conflict.requests)}"
            where = f"vehicles {', '.join(conflict.vehicles)}"
            self.fail("conflict", where, detail, conflict.excess)

    def check_coverage(self, plan: Plan) -> None:
        """Check the list of unserved requests, the bookings, and that enough are served.

        A request that was withdrawn during the day is neither required nor part of its booking.
        Nor is one that may be outsourced, which costs its price unless it was withdrawn.
        """
        listed = Counter(entry.request for entry in plan.unserved)
        missing = Counter(name for name in self.requests if name not in self.visits)
        for name in missing - listed:
            self.fail("unserved", f"request {name}", "is in no route and not listed as unserved")
        for name in listed - missing:
            self.fail("unserved", f"request {name}", "is listed, but served, unknown or repeated")
        withdrawn = plan.withdrawn
        wanted = [name for name in missing if name not in withdrawn]
        optional = {name for name, request in self.requests.items() if request.may_outsource}
        by_taxi = optional - {e.request for e in plan.unserved if e.reason in WITHDRAWN}
        self.totals.outsourced = [self.requests[name] for name in wanted if name in by_taxi]
        unserved_required = [name for name in wanted if name not in optional]
        left_out = {self.requests[name].booking: name for name in unserved_required}
        for name in self.visits:
            if (booking := self.requests[name].booking) and booking in left_out:
                detail = f"is served, but {left_out[booking]} of the same booking is not"
                self.fail("booking", f"request {name}", detail)
        served = len(self.visits.keys() - optional)
        required = self.instance.min_served - len((missing.keys() - optional) & withdrawn.keys())
        if served < required:
            detail = f"serves {served} requests, {required} are required"
            self.fail("coverage", "plan", detail, required - served)


def _describe_stop(route: Route, position: int) -> str:
    visit = route.stops[position]
    what = visit.kind if visit.request is None else f"{visit.kind} of request {visit.request}"
    return f"vehicle {route.vehicle}, stop {position} ({what})"
