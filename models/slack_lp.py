"""The slack LP: the best schedules for routes whose order of stops is fixed.

A schedule is the start of service at each position of a route, its start and end included. The LP
decides where a vehicle waits. Routes and schedules are kept by vehicle, which is k below.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pyomo.environ as pyo

from darpmip.models.solvers import Model, optimise
from darpmip.models.traffic import add_legs_in_traffic, with_finite_windows
from darpmip.network.breaks import driven_routes
from darpmip.network.fixed_route import FixedRoute, Precedence, Transfer, transfers_in
from darpmip.network.hub_occupancy import Turn, find_turns, overflows
from darpmip.network.linked_routes import LinkedRoutes
from darpmip.network.matrices import Floats
from darpmip.network.network import TIME_TOLERANCE, Network, Tours
from darpmip.problem.errors import SolverError

COST_TOLERANCE = 1e-9
STOPS_PER_BATCH = 500  # A batch of routes is full once it has more stops than this.
# In traffic, stops shift by different amounts, so the secondary priorities need larger weights.
WEIGHT_IN_TRAFFIC = 20

Schedules = dict[int, Floats]
"""The schedule of each vehicle's route."""


def schedule_in_batches(
    send: Callable[[Schedules], None], routes: dict[int, FixedRoute], transfers: Sequence[Transfer]
) -> None:
    """Schedule the routes with one LP for each batch, and pass each result to `send`.

    If a batch fails, its routes are tried one by one, and a route that fails alone is left out.
    Transfers tie the routes together, so with transfers there is only one batch. Trips that are
    feasible alone may together miss a limit very narrowly, so its second try uses the tolerance.
    """

    def attempt(batch: dict[int, FixedRoute], transfers: Sequence[Transfer] = ()) -> bool:
        try:
            schedules = best_schedules(batch, transfers)
        except SolverError:
            return False
        if schedules:
            send(schedules)
        return bool(schedules)

    if transfers:
        if not attempt(routes, transfers):
            attempt(*_with_tolerance(routes, transfers))
        return
    for batch in _batches_of(routes):
        if not attempt(batch) and len(batch) > 1:
            for vehicle, route in batch.items():
                attempt({vehicle: route})


def schedule_tours(network: Network, tours: Tours) -> Schedules | None:
    """Return the best schedules of the vehicles that drive, or None if the tours have none."""
    return best_schedules(driven_routes(network, tours), transfers_in(network, tours))


def schedule_jointly(linked: LinkedRoutes) -> Schedules | None:
    """Return the best common schedules of routes that the link `follows` ties together."""
    return best_schedules(linked.routes, precedences=linked.precedences)


def best_schedules(
    routes: dict[int, FixedRoute],
    transfers: Sequence[Transfer] = (),
    precedences: Sequence[Precedence] = (),
) -> Schedules | None:
    """Return the best schedules, or None if none are feasible.

    The priorities are the least cost, then the least ride time, then the shortest duration, and
    then the earliest return. If those schedules overfill the hub, the trips take turns there, and
    the result is the best for one feasible order. A failure of the solver raises a SolverError.
    """
    schedules = _best_schedules_in_turn(routes, transfers, precedences, turns=[])
    if schedules is None or not overflows(schedules, transfers):
        return schedules
    if (turns := find_turns(routes, transfers)) is None:
        return None
    if schedules := _best_schedules_in_turn(routes, transfers, precedences, turns):
        return schedules
    raise SolverError("the slack LP found no schedule for the order of the trips at the hub")


def _best_schedules_in_turn(
    routes: dict[int, FixedRoute],
    transfers: Sequence[Transfer],
    precedences: Sequence[Precedence],
    turns: Sequence[Turn],
) -> Schedules | None:
    """Return the best schedules that keep the turns at the hub, or None if none are feasible."""
    if not routes:
        return {}
    if any((route.earliest > route.latest + TIME_TOLERANCE).any() for route in routes.values()):
        return None
    are_tied = bool(transfers or precedences)
    origins = {k: route.time_origin() for k, route in routes.items()}
    if are_tied:
        origins = dict.fromkeys(routes, max(origins.values()))
    routes = {k: route.counted_from(origins[k]) for k, route in routes.items()}
    linked_time = sum(each.stay.gap for each in precedences) if precedences else None
    if (bounded := with_finite_windows(routes, linked_time)) is None:
        return None
    model = _route_model(bounded)
    _add_transfers(model, transfers)
    model.turn = pyo.Constraint(turns, rule=lambda _, j, k: model.time[j, 0] <= model.end[k])
    _add_stays(model, precedences)
    cost_depends_on_times = any(
        route.ride_cost.any() or route.duration_cost or route.arrive_by < math.inf
        for route in routes.values()
    )
    if cost_depends_on_times:
        model.least_cost = pyo.Objective(expr=pyo.quicksum(model.cost.values()))
        if optimise(model).objective is None:
            return None
        model.least_cost.deactivate()
        model.keep_cost = pyo.Constraint(
            model.routes, rule=lambda _, k: model.cost[k] <= model.cost[k]() + COST_TOLERANCE
        )
    linked_routes = len(routes) if are_tied else 1
    if any(route.traffic for route in routes.values()):
        linked_routes *= WEIGHT_IN_TRAFFIC
    model.secondary_objective = pyo.Objective(expr=_secondary_objective(model, linked_routes))
    # If rounding error makes this second LP infeasible, the schedules of the first LP stand.
    if optimise(model).objective is None and not cost_depends_on_times:
        return None
    schedules = {}
    for k, route in routes.items():
        times = [model.time[k, position].value for position in range(len(route.earliest))]
        schedules[k] = origins[k] + np.array(times)
    return schedules


def _batches_of(routes: dict[int, FixedRoute]) -> list[dict[int, FixedRoute]]:
    batches: list[dict[int, FixedRoute]] = [{}]
    for vehicle, route in routes.items():
        stops_in_batch = sum(len(other.earliest) for other in batches[-1].values())
        # A MILP would branch on all combinations of what its routes can do.
        if stops_in_batch > (0 if route.traffic else STOPS_PER_BATCH):
            batches.append({})
        batches[-1][vehicle] = route
    return batches


def _with_tolerance(
    routes: dict[int, FixedRoute], transfers: Sequence[Transfer]
) -> tuple[dict[int, FixedRoute], list[Transfer]]:
    """Return the routes and the transfers with upper limits that are as loose as the search's."""
    eased = {
        k: route.eased(max(0.0, TIME_TOLERANCE - route.easing), hurry=0.0)
        for k, route in routes.items()
    }
    return eased, [each._replace(max_span=each.max_span + TIME_TOLERANCE) for each in transfers]


def _route_model(routes: dict[int, FixedRoute]) -> Model:
    """Return a model of each route's feasible schedules and their cost, without an objective."""
    model = pyo.ConcreteModel("slack")
    model.routes = pyo.Set(initialize=list(routes))
    stops = [
        (k, position) for k, route in routes.items() for position in range(len(route.earliest))
    ]
    rides = [(k, ride) for k, route in routes.items() for ride in range(len(route.pickup))]
    # Each window is sorted, because rounding can reverse one that was tightened to a point.
    windows = {
        k: np.sort([route.earliest, route.latest], axis=0).T.tolist() for k, route in routes.items()
    }
    model.time = time = pyo.Var(stops, bounds=lambda _, k, position: tuple(windows[k][position]))
    model.late = pyo.Var(model.routes, within=pyo.NonNegativeReals)

    @model.Expression(model.routes)
    def end(_: Model, k: int) -> object:
        return time[k, len(routes[k].earliest) - 1]

    @model.Expression(rides)
    def ride_time(_: Model, k: int, ride: int) -> object:
        pickup, dropoff = int(routes[k].pickup[ride]), int(routes[k].dropoff[ride])
        return time[k, dropoff] - time[k, pickup] - float(routes[k].service[pickup])

    @model.Constraint([(k, position) for k, position in stops if position > 0])
    def travel(_: Model, k: int, position: int) -> object:
        leg = float(routes[k].service[position - 1] + routes[k].travel[position - 1])
        return time[k, position] - time[k, position - 1] >= leg

    has_traffic = any(route.traffic for route in routes.values())
    if has_traffic:
        add_legs_in_traffic(model, routes)

    @model.Constraint([(k, ride) for k, ride in rides if routes[k].ride_limit[ride] < math.inf])
    def ride_limit(_: Model, k: int, ride: int) -> object:
        return model.ride_time[k, ride] <= float(routes[k].ride_limit[ride])

    @model.Constraint([k for k in routes if routes[k].max_duration < math.inf])
    def duration(_: Model, k: int) -> object:
        return model.end[k] - time[k, 0] <= routes[k].max_duration

    @model.Constraint([(k, index) for k in routes for index in range(len(routes[k].break_spans))])
    def time_without_break(_: Model, k: int, index: int) -> object:
        first, last, limit = routes[k].break_spans[index]
        return time[k, last] - time[k, first] <= limit

    @model.Constraint([k for k in routes if routes[k].arrive_by < math.inf])
    def lateness(_: Model, k: int) -> object:
        return model.end[k] - model.late[k] <= routes[k].arrive_by

    @model.Expression(model.routes)
    def cost(_: Model, k: int) -> object:
        prices = enumerate(routes[k].ride_cost.tolist())
        riding = pyo.quicksum(price * model.ride_time[k, ride] for ride, price in prices if price)
        driving = routes[k].duration_cost * (model.end[k] - time[k, 0])
        if has_traffic:
            riding -= model.saved_waiting[k]
        # Lateness is kept low even where it has no price.
        return riding + driving + (routes[k].lateness_cost or 1.0) * model.late[k]

    return model


def _add_transfers(model: Model, transfers: Sequence[Transfer]) -> None:
    """Make each outbound route wait for its riders at the hub, and limit their whole journeys."""
    indices = range(len(transfers))

    @model.Expression(indices)
    def journey(_: Model, index: int) -> object:
        transfer = transfers[index]
        dropoff_time = model.time[transfer.outbound, transfer.dropoff]
        return dropoff_time - model.time[transfer.inbound, transfer.pickup]

    @model.Constraint(indices)
    def synchronisation(_: Model, index: int) -> object:
        transfer = transfers[index]
        return model.time[transfer.outbound, 0] - model.end[transfer.inbound] >= transfer.min_wait

    @model.Constraint([index for index in indices if transfers[index].max_span < math.inf])
    def journey_limit(_: Model, index: int) -> object:
        return model.journey[index] <= transfers[index].max_span


def _add_stays(model: Model, precedences: Sequence[Precedence]) -> None:
    """Keep each follower's pickup far enough behind its leader's drop-off."""

    @model.Constraint(range(len(precedences)))
    def stay(_: Model, index: int) -> object:
        each = precedences[index]
        dropoff_time = model.time[each.leader_vehicle, each.dropoff]
        return model.time[each.follower_vehicle, each.pickup] - dropoff_time >= each.stay.gap


def _secondary_objective(model: Model, linked_routes: int) -> object:
    """Return one sum that ranks schedules by ride time, then duration, then time of return.

    Every edge of the LP's polytope shifts some stops of at most `linked_routes` routes by one
    common amount. A weight that exceeds what the later terms can gain along such an edge therefore
    gives exactly this order of priorities.
    """
    rides = pyo.quicksum([*model.ride_time.values(), *model.journey.values()])
    ends = pyo.quicksum(model.end.values())
    starts = pyo.quicksum(model.time[k, 0] for k in model.routes)
    weight = linked_routes + 1
    return weight**2 * rides + weight * (ends - starts) + ends
