"""The best schedule for routes whose order of stops is fixed."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from darpmip.models.solvers import Model, optimise
from darpmip.problem.fixed_route import FixedRoute
from darpmip.problem.matrices import Floats
from darpmip.problem.network import TIME_TOLERANCE

COST_TOLERANCE = 1e-9
STOPS_IN_A_BATCH = 500


def schedule_in_batches(
    send: Callable[[dict[int, Floats]], None], routes: dict[int, FixedRoute]
) -> None:
    """Send the best schedules as they are found, by vehicle, leaving out infeasible routes."""
    batches: list[list[int]] = []
    room = 0
    for vehicle, route in routes.items():
        if room <= 0:
            batches.append([])
            room = STOPS_IN_A_BATCH
        batches[-1].append(vehicle)
        room -= len(route.earliest)
    while batches:
        batch = batches.pop()
        if schedules := best_schedules([routes[vehicle] for vehicle in batch]):
            send(dict(zip(batch, schedules, strict=True)))
        elif len(batch) > 1:
            batches += [[vehicle] for vehicle in batch]


def best_schedules(routes: Sequence[FixedRoute]) -> list[Floats] | None:
    """The schedules of least cost; among those, of least ride time, then of least duration.

    None if some route has no feasible schedule.
    """
    if not routes:
        return []
    if any((route.earliest > route.latest + TIME_TOLERANCE).any() for route in routes):
        return None
    model = slack_model(routes)
    if any(route.ride_cost.any() or route.arrive_by < math.inf for route in routes):
        model.least_cost = pyo.Objective(expr=pyo.quicksum(model.cost.values()))
        if optimise(model).objective is None:
            return None
        model.least_cost.deactivate()
        model.keep_cost = pyo.Constraint(
            model.routes, rule=lambda _, k: model.cost[k] <= model.cost[k]() + COST_TOLERANCE
        )
    model.most_comfort = pyo.Objective(expr=_discomfort(model, routes))
    if optimise(model).objective is None:
        return None
    return [
        np.array([model.time[k, at].value for at in range(len(route.earliest))])
        for k, route in enumerate(routes)
    ]


def slack_model(routes: Sequence[FixedRoute]) -> Model:
    """The feasible schedules of all the routes, and each one's cost; no objective yet."""
    model = pyo.ConcreteModel("slack")
    model.routes = pyo.Set(initialize=range(len(routes)))
    stops = [(k, at) for k, route in enumerate(routes) for at in range(len(route.earliest))]
    rides = [(k, ride) for k, route in enumerate(routes) for ride in range(len(route.pickup))]
    # Sorted, because rounding can reverse a window that was tightened to a point.
    windows = [np.sort([route.earliest, route.latest], axis=0).T.tolist() for route in routes]
    model.time = time = pyo.Var(stops, bounds=lambda _, k, at: tuple(windows[k][at]))
    model.late = pyo.Var(model.routes, within=pyo.NonNegativeReals)

    def end(k: int) -> pyo.Var:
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

    @model.Constraint([k for k in model.routes if routes[k].max_duration < math.inf])
    def duration(_: Model, k: int) -> object:
        return end(k) - time[k, 0] <= routes[k].max_duration

    @model.Constraint([k for k in model.routes if routes[k].arrive_by < math.inf])
    def lateness(_: Model, k: int) -> object:
        return end(k) - model.late[k] <= routes[k].arrive_by

    @model.Expression(model.routes)
    def cost(_: Model, k: int) -> object:
        prices = enumerate(routes[k].ride_cost.tolist())
        rides = pyo.quicksum(price * model.ride_time[k, ride] for ride, price in prices if price)
        return rides + (routes[k].lateness_cost or 1.0) * model.late[k]

    return model


def _discomfort(model: Model, routes: Sequence[FixedRoute]) -> object:
    """Ride time, then duration, then the time of return.

    Every edge of this polytope shifts some stops by one common amount, so weights that outweigh
    the sum of the later ones give exactly this order of priorities.
    """
    ends = pyo.quicksum(model.time[k, len(route.earliest) - 1] for k, route in enumerate(routes))
    starts = pyo.quicksum(model.time[k, 0] for k in model.routes)
    return 4 * pyo.quicksum(model.ride_time.values()) + 2 * (ends - starts) + ends
