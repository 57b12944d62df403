"""Between plans, which name things, and tours, which number them."""

from collections.abc import Callable, Mapping, Sequence

from darpmip.network.breaks import route_with_breaks
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.problem.checker import Verdict, check
from darpmip.problem.hub_conflicts import Conflict, find_conflict
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan, Route, Unserved, Visit


def tours_of(network: Network, plan: Plan) -> Tours:
    """The orders of stops in a plan, without whatever the instance does not know.

    A request is kept only if its pickup and its drop-off belong together.
    """
    vehicles, requests, n = dict(network.vehicle_numbers), network.request_numbers, network.requests
    place: dict[int, tuple[int, int]] = {}
    for route in plan.routes:
        if (k := vehicles.pop(route.vehicle, None)) is None:
            continue
        for at, stop in enumerate(route.stops):
            if stop.request in requests and stop.kind in ("pickup", "dropoff"):
                node = requests[stop.request] + n * (stop.kind == "dropoff")
                if network.region[node] == network.region[network.start(k)]:
                    place.setdefault(node, (k, at))

    def is_whole(r: int) -> bool:
        if r not in place or r + n not in place:
            return False
        return network.transfers[r] or (place[r][0] == place[r + n][0] and place[r] < place[r + n])

    tours: list[list[int]] = [[] for _ in range(network.vehicles)]
    for node, (k, _) in place.items():
        if is_whole(node % n):
            tours[k].append(node)
    return tuple(map(tuple, tours))


def route_of(network: Network, vehicle: int, tour: Tour, times: Sequence[float]) -> Route:
    """Riders from the hub board as the trip leaves, and riders for it alight as it returns."""
    n, requests = network.requests, network.instance.requests
    changing = [stop for stop in tour if network.transfers[stop % n]]
    taken = route_with_breaks(network, vehicle, tour).taken if len(times) > len(tour) + 2 else ()
    breaks = {
        at: Visit(kind="break", index=i, time=times[at])
        for at, i in enumerate(taken)
        if i is not None
    }
    times = [time for at, time in enumerate(times) if at not in breaks]
    stops = [
        Visit(kind="start", time=times[0]),
        *(
            Visit(kind="hub_pickup", request=requests[s - n].id, time=times[0])
            for s in changing
            if s >= n
        ),
        *(
            Visit(
                kind="pickup" if stop < n else "dropoff", request=requests[stop % n].id, time=time
            )
            for stop, time in zip(tour, times[1:-1], strict=True)
        ),
        *(
            Visit(kind="hub_dropoff", request=requests[s].id, time=times[-1])
            for s in changing
            if s < n
        ),
        Visit(kind="end", time=times[-1]),
    ]
    for at, visit in breaks.items():
        stops.insert(at, visit)
    return Route(vehicle=network.instance.vehicles[vehicle].id, stops=tuple(stops))


def conflict_in(network: Network, tours: Mapping[int, Tour]) -> Conflict | None:
    """What keeps the tours of some vehicles from being scheduled together, if anything."""
    routes = [route_of(network, k, tour, [0.0] * (len(tour) + 2)) for k, tour in tours.items()]
    return find_conflict(network.instance, routes)


def plan_from_tours(
    network: Network, tours: Tours, schedules: Mapping[int, Floats], reason: Callable[[int], str]
) -> tuple[Plan, Verdict]:
    """The plan of the scheduled vehicles, and the checker's verdict, which sets its objective."""
    routes = tuple(
        route_of(network, k, tours[k], (times + 0.0).tolist())
        for k, times in sorted(schedules.items())
    )
    return plan_from_routes(network.instance, routes, reason)


def plan_from_routes(
    instance: Instance, routes: Sequence[Route], reason: Callable[[int], str]
) -> tuple[Plan, Verdict]:
    served = {stop.request for route in routes for stop in route.stops}
    unserved = tuple(
        Unserved(request=request.id, reason=reason(r))
        for r, request in enumerate(instance.requests)
        if request.id not in served
    )
    plan = Plan(objective=0.0, routes=tuple(routes), unserved=unserved)
    verdict = check(instance, plan)
    faults = tuple(fault for fault in verdict.violations if fault.rule != "objective")
    status = "partial" if faults else "feasible"
    plan = plan.model_copy(update={"objective": verdict.objective, "status": status})
    return plan, Verdict(faults, verdict.figures)
