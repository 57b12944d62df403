"""Looks up slack strategies, and reschedules a plan with one.

A slack strategy chooses the times of a route whose order of stops is fixed. The built-in ones are
kernels in `heuristics.routing.slack_strategies`. A user may also give any `Strategy` function.
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from darpmip.heuristics.routing import slack_strategies
from darpmip.models.slack_lp import best_schedules, schedule_jointly, schedule_tours
from darpmip.network.breaks import driven_routes
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours, tours_of
from darpmip.network.fixed_route import FixedRoute, narrowed_by_transfers, transfers_in
from darpmip.network.hub_occupancy import narrowed_by_turns, turns_of
from darpmip.network.linked_routes import best_releases, improve_releases
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tours
from darpmip.network.time_windows import with_tight_windows
from darpmip.problem.checker import ORDER_RULES, TIME_RULES, check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

Answer = Sequence[float] | Floats | None
Strategy = Callable[[FixedRoute], Answer]
"""A Strategy returns the start of service at each stop, or None if it finds no schedule."""


def _from_kernel(kernel: Callable[[FixedRoute, Floats], None]) -> Strategy:
    """Turn a kernel that fills an array of times into a strategy."""

    def strategy(route: FixedRoute) -> Floats:
        times = np.empty(len(route.earliest))
        kernel(route, times)
        return times

    return strategy


def lp(route: FixedRoute) -> Floats | None:
    """Return the slack LP's schedule for a single route, or None if no schedule is feasible."""
    schedules = best_schedules({0: route})
    return schedules[0] if schedules else None


STRATEGIES: dict[str, Strategy] = {
    "earliest": _from_kernel(slack_strategies.earliest_start),
    "eight-step": _from_kernel(slack_strategies.eight_step),
    "sarp-exclusive": _from_kernel(slack_strategies.sarp_exclusive),
    "sarp-shared": _from_kernel(slack_strategies.sarp_shared),
    "lp": lp,
}


def resolve_strategy(strategy: str | Strategy) -> tuple[str, Strategy]:
    """Return the name and the function of a strategy that is given as either."""
    if callable(strategy):
        return getattr(strategy, "__name__", repr(strategy)), strategy
    if strategy not in STRATEGIES:
        raise InputError(f"unknown strategy {strategy!r}; there are {', '.join(STRATEGIES)}")
    return strategy, STRATEGIES[strategy]


def require_usable(instance: Instance, name: str, function: Strategy) -> None:
    """Raise an InputError if a built-in strategy would ignore the instance's speed profile."""
    if instance.travel.speed_profile and function is not lp and function in STRATEGIES.values():
        raise InputError(f"travel.speed_profile: the strategy {name} does not model it; lp does")


def feasible_times(name: str, route: FixedRoute, answer: object) -> Floats | None:
    """Return the answer of the strategy `name` as a schedule, or None if it is not feasible."""
    if answer is None:
        return None
    times = np.asarray(answer, dtype=float)
    if times.shape != route.earliest.shape:
        raise InputError(f"{name} gave {times.size} times for {len(route.earliest)} stops")
    return times if route.allows(times) else None


def checked_tours(network: Network, plan: Plan) -> Tours:
    """Return a plan's tours. Raise an InputError if they break a rule whatever their times are."""
    violations = check(network.instance, plan).violations
    broken = {violation.rule for violation in violations}
    for violation in violations:
        if violation.rule in ORDER_RULES:
            raise InputError(f"no schedule can make this plan feasible: {violation}")
    tours = tours_of(network, plan)
    if network.links.stays and broken.intersection(TIME_RULES):  # Its times give no releases.
        return best_releases(network, tours, schedule_jointly).tours or tours
    return improve_releases(network, tours, schedule_jointly)


def routes_in_scheduling_order(
    network: Network, tours: Tours, schedules: dict[int, Floats]
) -> Iterator[tuple[int, FixedRoute]]:
    """Yield each vehicle with its route, in the order in which a strategy should schedule them.

    `schedules` holds feasible times by vehicle, and the caller may replace a vehicle's entry before
    it takes the next route. This matters at a hub: a trip comes after the trips that bring it
    riders, and its route takes their current times as given. It also keeps its turn at the hub.
    """
    routes = driven_routes(network, tours)
    transfers = transfers_in(network, tours)
    turns = turns_of(schedules, transfers)
    for vehicle in sorted(routes, key=lambda k: (schedules[k][0], schedules[k][-1])):
        route = narrowed_by_transfers(routes[vehicle], vehicle, transfers, schedules)
        yield vehicle, narrowed_by_turns(route, vehicle, turns, schedules)


def reschedule(instance: Instance, plan: Plan, strategy: str | Strategy = "lp") -> Plan | None:
    """Return the plan with the times that a strategy gives it, or None if those are infeasible."""
    name, function = resolve_strategy(strategy)
    require_usable(instance, name, function)
    network = with_tight_windows(build_network(instance))
    tours = checked_tours(network, plan)
    schedules = schedule_tours(network, tours)  # by the LP
    if schedules is None:
        return None
    if function is not lp:
        for vehicle, route in routes_in_scheduling_order(network, tours, schedules):
            times = feasible_times(name, route, function(route))
            if times is None:
                return None
            schedules[vehicle] = times

    old_reasons = {entry.request: entry.reason for entry in plan.unserved}

    def reason(request: int) -> str:
        return old_reasons.get(instance.requests[request].id, "")

    rescheduled, _ = plan_from_tours(network, tours, schedules, reason)
    return rescheduled
