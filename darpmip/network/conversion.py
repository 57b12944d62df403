"""This module converts between plans, which use ids and times, and tours of node numbers."""

from collections.abc import Callable, Mapping, Sequence

from darpmip.network.breaks import route_with_breaks
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.releases import under_releases, with_releases
from darpmip.problem.checker import Verdict, check
from darpmip.problem.hub_conflicts import Conflict, find_conflict
from darpmip.problem.instance import OUTSOURCED, Instance
from darpmip.problem.plan import Plan, Route, Unserved
from darpmip.problem.rules_of_plan import route_rule_names
from darpmip.problem.visit import Visit, VisitKind


def tours_of(network: Network, plan: Plan) -> Tours:
    """Return the tour of each vehicle in a plan, which may have been made for another instance.

    Unknown vehicles and requests are dropped. So is a request unless its pickup precedes its
    drop-off in one route or, with a transfer, each of them lies in a route of its own region. The
    plan's pickup times become the tours' releases.
    """
    n = network.requests
    places = _places_of_nodes(network, plan)

    def is_complete(request: int) -> bool:
        if request not in places or request + n not in places:
            return False
        pickup_vehicle, pickup_position = places[request]
        dropoff_vehicle, dropoff_position = places[request + n]
        is_in_order = pickup_vehicle == dropoff_vehicle and pickup_position < dropoff_position
        return network.transfers[request] or is_in_order

    tours: list[list[int]] = [[] for _ in range(network.vehicles)]
    for node, (vehicle, _) in places.items():
        if is_complete(node % n):
            tours[vehicle].append(node)
    return with_releases(map(tuple, tours), _pickup_times(network, plan) if network.links else None)


def _pickup_times(network: Network, plan: Plan) -> Floats:
    times = network.earliest[: network.requests].copy()
    for route in plan.routes:
        for stop in route.stops:
            if stop.kind == "pickup" and stop.request in network.request_numbers:
                times[network.request_numbers[stop.request]] = stop.time
    return times


def _places_of_nodes(network: Network, plan: Plan) -> dict[int, tuple[int, int]]:
    """Return, by node in the plan's order, the vehicle and the position of its first visit."""
    vehicles_left = dict(network.vehicle_numbers)
    places: dict[int, tuple[int, int]] = {}
    for route in plan.routes:
        if (vehicle := vehicles_left.pop(route.vehicle, None)) is None:
            continue
        for position, stop in enumerate(route.stops):
            if stop.request in network.request_numbers and stop.kind in ("pickup", "dropoff"):
                request = network.request_numbers[stop.request]
                node = request if stop.kind == "pickup" else request + network.requests
                if network.region[node] == network.region[network.start(vehicle)]:
                    places.setdefault(node, (vehicle, position))
    return places


def route_of(network: Network, vehicle: int, tour: Tour, times: Sequence[float]) -> Route:
    """Return a vehicle's tour and schedule as the route of a plan.

    `times` has an entry for the start, each stop, each break that is taken, and the end. Riders
    who come from the hub board before the start, and those who go there alight after the end.
    """
    n = network.requests
    breaks = {}
    if len(times) > len(tour) + 2:
        for position, index in enumerate(route_with_breaks(network, vehicle, tour).taken):
            if index is not None:
                breaks[position] = Visit(kind="break", index=index, time=times[position])
    start, *stop_times, end = (t for position, t in enumerate(times) if position not in breaks)

    def visit(kind: VisitKind, node: int, time: float) -> Visit:
        return Visit(kind=kind, request=network.instance.requests[node % n].id, time=time)

    transferring = [node for node in tour if network.transfers[node % n]]
    boarding, alighting = network.hub_service_of(tour)
    start -= boarding
    stops = [Visit(kind="start", time=start)]
    stops += [visit("hub_pickup", node, start) for node in transferring if node >= n]
    for node, time in zip(tour, stop_times, strict=True):
        stops.append(visit("pickup" if node < n else "dropoff", node, time))
    stops += [visit("hub_dropoff", node, end) for node in transferring if node < n]
    stops.append(Visit(kind="end", time=end + alighting))
    for position, break_ in breaks.items():
        stops.insert(position, break_)
    return Route(vehicle=network.instance.vehicles[vehicle].id, stops=tuple(stops))


def conflict_in(
    network: Network, tours: Mapping[int, Tour], allowance: float = 0.0
) -> Conflict | None:
    """Return the result of `find_conflict` for some vehicles' tours."""
    routes = [
        route_of(network, vehicle, tour, [0.0] * (len(tour) + 2)) for vehicle, tour in tours.items()
    ]
    return find_conflict(network.instance, routes, allowance)


def plan_from_tours(
    network: Network, tours: Tours, schedules: Mapping[int, Floats], reason: Callable[[int], str]
) -> tuple[Plan, Verdict]:
    """Return the result of `plan_from_routes` for the vehicles that have a schedule."""
    network = under_releases(network, tours)
    # Adding 0.0 turns -0.0 into 0.0.
    routes = tuple(
        route_of(network, vehicle, tours[vehicle], (times + 0.0).tolist())
        for vehicle, times in sorted(schedules.items())
    )
    return plan_from_routes(network.instance, routes, reason)


def plan_from_routes(
    instance: Instance, routes: Sequence[Route], reason: Callable[[int], str]
) -> tuple[Plan, Verdict]:
    """Return the plan with these routes, and the checker's verdict on it.

    The checker supplies the objective, and the status is "partial" if any rule is broken. `reason`
    is called with the number of each unserved request that cannot be outsourced.
    """
    served = {stop.request for route in routes for stop in route.stops}
    unserved = tuple(
        Unserved(request=request.id, reason=OUTSOURCED if request.may_outsource else reason(number))
        for number, request in enumerate(instance.requests)
        if request.id not in served
    )
    rules = route_rule_names(instance)
    plan = Plan(objective=0.0, routes=tuple(routes), unserved=unserved, route_rules=rules)
    verdict = check(instance, plan)
    faults = tuple(fault for fault in verdict.violations if fault.rule != "objective")
    status = "partial" if faults else "feasible"
    plan = plan.model_copy(update={"objective": verdict.objective, "status": status})
    return plan, Verdict(faults, verdict.figures)
