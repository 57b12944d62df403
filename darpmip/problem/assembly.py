"""Between plans, which name things, and tours, which number them."""

from collections.abc import Callable, Mapping

from darpmip.problem.checker import Verdict, check
from darpmip.problem.matrices import Floats
from darpmip.problem.network import Network, Tours
from darpmip.problem.plan import Plan, Route, Unserved, Visit


def tours_of(network: Network, plan: Plan) -> Tours:
    """The orders of stops in a plan, without whatever the instance does not know.

    A request is kept only if one vehicle picks it up and then drops it off.
    """
    instance, n = network.instance, network.requests
    vehicles = {vehicle.id: k for k, vehicle in enumerate(instance.vehicles)}
    requests = {request.id: r for r, request in enumerate(instance.requests)}
    tours: list[tuple[int, ...]] = [()] * network.vehicles
    taken: set[int] = set()
    for route in plan.routes:
        if route.vehicle not in vehicles:
            continue
        position: dict[int, int] = {}
        for at, stop in enumerate(route.stops):
            if stop.request in requests:
                position.setdefault(requests[stop.request] + n * (stop.kind == "dropoff"), at)
        whole = {r for r in position if r < n and position[r] < position.get(r + n, -1)} - taken
        tours[vehicles.pop(route.vehicle)] = tuple(node for node in position if node % n in whole)
        taken |= whole
    return tuple(tours)


def assemble(
    network: Network, tours: Tours, schedules: Mapping[int, Floats], reason: Callable[[int], str]
) -> tuple[Plan, Verdict]:
    """The plan of the scheduled vehicles, and the checker's verdict, which sets its objective."""
    instance, n = network.instance, network.requests

    def visit(node: int, time: float) -> Visit:
        if node >= 2 * n:
            return Visit(kind="start" if node < network.end(0) else "end", time=time)
        request = instance.requests[node % n].id
        return Visit(kind="pickup" if node < n else "dropoff", request=request, time=time)

    routes = tuple(
        Route(
            vehicle=instance.vehicles[k].id,
            stops=tuple(map(visit, network.path(k, tours[k]), (times + 0.0).tolist())),
        )
        for k, times in sorted(schedules.items())
    )
    served = {stop for tour in tours for stop in tour}
    unserved = tuple(
        Unserved(request=request.id, reason=reason(r))
        for r, request in enumerate(instance.requests)
        if r not in served
    )
    plan = Plan(objective=0.0, routes=routes, unserved=unserved)
    verdict = check(instance, plan)
    faults = tuple(fault for fault in verdict.violations if fault.rule != "objective")
    status = "partial" if faults else "feasible"
    plan = plan.model_copy(update={"objective": verdict.objective, "status": status})
    return plan, Verdict(faults, verdict.figures)
