"""The best schedule for routes whose order of stops is fixed."""

import contextlib
import math
from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from darpmip.models.solvers import Model, optimise
from darpmip.network.breaks import driven_routes
from darpmip.network.fixed_route import FixedRoute, Transfer, transfers_in
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE, Network, Tours
from darpmip.problem.errors import SolverError

COST_TOLERANCE = 1e-9
STOPS_IN_A_BATCH = 500
FAR_OFF = 1e6


Schedules = dict[int, Floats]


def schedule_in_batches(
    send: Callable[[Schedules], None], routes: dict[int, FixedRoute], transfers: Sequence[Transfer]
) -> None:
    """Send the best schedules as they are found, leaving out the routes that get none."""
    batches: list[dict[int, FixedRoute]] = [{}]
    for vehicle, route in routes.items():
        if not transfers and sum(len(r.earliest) for r in batches[-1].values()) > STOPS_IN_A_BATCH:
            batches.append({})
        batches[-1][vehicle] = route
    while batches:
        batch, schedules = batches.pop(), None
        with contextlib.suppress(SolverError):
            schedules = best_schedules(batch, transfers)
        if schedules:
            send(schedules)
        elif len(batch) > 1 and not transfers:
            batches += [{vehicle: route} for vehicle, route in batch.items()]


def schedule_tours(network: Network, tours: Tours) -> Schedules | None:
    return best_schedules(driven_routes(network, tours), transfers_in(network, tours))


def best_schedules(
    routes: dict[int, FixedRoute], transfers: Sequence[Transfer] = ()
) -> Schedules | None:
    """The schedules of least cost; among those, of least ride time, then of least duration.

    None if there is no feasible schedule. A solver that fails raises.
    """
    if not routes:
        return {}
    if any((route.earliest > route.latest + TIME_TOLERANCE).any() for route in routes.values()):
        return None
    origins = _origins(routes, together=bool(transfers))
    routes = {k: _counted_from(route, origins[k]) for k, route in routes.items()}
    model = _route_model(routes)
    _add_transfers(model, transfers)
    is_priced = any(
        route.ride_cost.any() or route.duration_cost or route.arrive_by < math.inf
        for route in routes.values()
    )
    if is_priced:
        model.least_cost = pyo.Objective(expr=pyo.quicksum(model.cost.values()))
        if optimise(model).objective is None:
            return None
        model.least_cost.deactivate()
        model.keep_cost = pyo.Constraint(
            model.routes, rule=lambda _, k: model.cost[k] <= model.cost[k]() + COST_TOLERANCE
        )
    model.most_comfort = pyo.Objective(expr=_discomfort(model, len(routes) if transfers else 1))
    # If rounding spoils the second LP, the first one's schedules stand.
    if optimise(model).objective is None and not is_priced:
        return None
    return {
        k: origins[k] + np.array([model.time[k, at].value for at in range(len(route.earliest))])
        for k, route in routes.items()
    }


def _origins(routes: dict[int, FixedRoute], together: bool) -> dict[int, float]:
    """Where each route's clock is to begin, so that a far-off one costs the solver no digits."""
    opens = {k: math.floor(route.earliest.max()) for k, route in routes.items()}
    opens = dict.fromkeys(opens, max(opens.values())) if together else opens
    return {k: time * (time > FAR_OFF) for k, time in opens.items()}


def _counted_from(route: FixedRoute, origin: float) -> FixedRoute:
    return route._replace(
        earliest=route.earliest - origin,
        latest=route.latest - origin,
        arrive_by=route.arrive_by - origin,
    )


def _route_model(routes: dict[int, FixedRoute]) -> Model:
    """The feasible schedules of each route, and their cost; no objective yet."""
    model = pyo.ConcreteModel("slack")
    model.routes = pyo.Set(initialize=list(routes))
    stops = [(k, at) for k, route in routes.items() for at in range(len(route.earliest))]
    rides = [(k, ride) for k, route in routes.items() for ride in range(len(route.pickup))]
    # Sorted, because rounding can reverse a window that was tightened to a point.
    windows = {k: np.sort([r.earliest, r.latest], axis=0).T.tolist() for k, r in routes.items()}
    model.time = time = pyo.Var(stops, bounds=lambda _, k, at: tuple(windows[k][at]))
    model.late = pyo.Var(model.routes, within=pyo.NonNegativeReals)

    @model.Expression(model.routes)
    def end(_: Model, k: int) -> object:
        return time[k, len(routes[k].earliest) - 1]

    @model.Expression(rides)
    def ride_time(_: Model, k: int, ride: int) -> object:
        pickup, dropoff = int(routes[k].pickup[ride]), int(routes[k].dropoff[ride])
        return time[k, dropoff] - time[k, pickup] - float(routes[k].service[pickup])

    @model.Constraint([(k, at) for k, at in stops if at])
    def travel(_: Model, k: int, at: int) -> object:
        leg = float(routes[k].service[at - 1] + routes[k].travel[at - 1])
        return time[k, at] - time[k, at - 1] >= leg

    @model.Constraint([(k, ride) for k, ride in rides if routes[k].ride_limit[ride] < math.inf])
    def ride_limit(_: Model, k: int, ride: int) -> object:
        return model.ride_time[k, ride] <= float(routes[k].ride_limit[ride])

    @model.Constraint([k for k in routes if routes[k].max_duration < math.inf])
    def duration(_: Model, k: int) -> object:
        return model.end[k] - time[k, 0] <= routes[k].max_duration

    @model.Constraint([k for k in routes if routes[k].arrive_by < math.inf])
    def lateness(_: Model, k: int) -> object:
        return model.end[k] - model.late[k] <= routes[k].arrive_by

    @model.Expression(model.routes)
    def cost(_: Model, k: int) -> object:
        prices = enumerate(routes[k].ride_cost.tolist())
        rides = pyo.quicksum(price * model.ride_time[k, ride] for ride, price in prices if price)
        driver = routes[k].duration_cost * (model.end[k] - time[k, 0])
        return rides + driver + (routes[k].lateness_cost or 1.0) * model.late[k]

    return model


def _add_transfers(model: Model, links: Sequence[Transfer]) -> None:
    @model.Expression(range(len(links)))
    def journey(_: Model, t: int) -> object:
        link = links[t]
        return model.time[link.outbound, link.dropoff] - model.time[link.inbound, link.pickup]

    @model.Constraint(range(len(links)))
    def synchronisation(_: Model, t: int) -> object:
        return model.time[links[t].outbound, 0] - model.end[links[t].inbound] >= links[t].min_wait

    @model.Constraint([t for t, link in enumerate(links) if link.max_span < math.inf])
    def journey_limit(_: Model, t: int) -> object:
        return model.journey[t] <= links[t].max_span


def _discomfort(model: Model, coupled: int) -> object:
    """Ride time, then duration, then the time of return.

    Every edge of this polytope shifts some stops of `coupled` routes by one common amount, so
    weights that outweigh the sum of the later ones give exactly this order of priorities.
    """
    rides = pyo.quicksum([*model.ride_time.values(), *model.journey.values()])
    ends = pyo.quicksum(model.end.values())
    starts = pyo.quicksum(model.time[k, 0] for k in model.routes)
    return (coupled + 1) ** 2 * rides + (coupled + 1) * (ends - starts) + ends
