"""Slack strategies by name or as functions, and plans rescheduled by them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from darpmip.heuristics.routing import slack_strategies
from darpmip.models.slack_lp import best_schedules, schedule_tours
from darpmip.network.breaks import driven_routes
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours, tours_of
from darpmip.network.fixed_route import FixedRoute, given_feeders, transfers_in
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tours
from darpmip.network.time_windows import with_tight_windows
from darpmip.problem.checker import ORDER_RULES, check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

Strategy = Callable[[FixedRoute], Sequence[float] | Floats | None]
"""Returns one start of service for each stop, or None if it finds no schedule."""


def _compiled(kernel: Callable[[FixedRoute, Floats], None]) -> Strategy:
    def strategy(route: FixedRoute) -> Floats:
        times = np.empty(len(route.earliest))
        kernel(route, times)
        return times

    return strategy


def lp(route: FixedRoute) -> Floats | None:
    schedules = best_schedules({0: route})
    return schedules[0] if schedules else None


STRATEGIES: dict[str, Strategy] = {
    "earliest": _compiled(slack_strategies.earliest_start),
    "eight-step": _compiled(slack_strategies.eight_step),
    "sarp-exclusive": _compiled(slack_strategies.sarp_exclusive),
    "sarp-shared": _compiled(slack_strategies.sarp_shared),
    "lp": lp,
}


def resolve(strategy: str | Strategy) -> tuple[str, Strategy]:
    """A strategy's name and its function."""
    if callable(strategy):
        return getattr(strategy, "__name__", repr(strategy)), strategy
    if strategy not in STRATEGIES:
        raise InputError(f"unknown strategy {strategy!r}; there are {', '.join(STRATEGIES)}")
    return strategy, STRATEGIES[strategy]


def feasible_times(name: str, route: FixedRoute, answer: object) -> Floats | None:
    """A strategy's answer as a schedule, if it is a feasible one."""
    if answer is None:
        return None
    times = np.asarray(answer, dtype=float)
    if times.shape != route.earliest.shape:
        raise InputError(f"{name} gave {times.size} times for {len(route.earliest)} stops")
    return times if route.allows(times) else None


def sound_tours(network: Network, plan: Plan) -> Tours:
    """The plan's orders of stops. Its times may be anything."""
    for violation in check(network.instance, plan).violations:
        if violation.rule in ORDER_RULES:
            raise InputError(f"no schedule can mend this plan: {violation}")
    return tours_of(network, plan)


def in_turn(
    network: Network, tours: Tours, schedules: dict[int, Floats]
) -> Iterator[tuple[int, FixedRoute]]:
    """Each route, to have its entry in the feasible `schedules` replaced.

    A trip from a hub comes after those that bring it riders, and has to take their times as given.
    """
    routes, transfers = driven_routes(network, tours), transfers_in(network, tours)
    for vehicle in sorted(routes, key=lambda k: (schedules[k][0], schedules[k][-1])):
        yield vehicle, given_feeders(routes[vehicle], vehicle, transfers, schedules)


def reschedule(instance: Instance, plan: Plan, strategy: str | Strategy = "lp") -> Plan | None:
    """The same orders of stops with a strategy's times; None if those are not feasible."""
    name, function = resolve(strategy)
    network = with_tight_windows(build_network(instance))
    tours = sound_tours(network, plan)
    if (schedules := schedule_tours(network, tours)) is None:
        return None
    for vehicle, route in () if function is lp else in_turn(network, tours, schedules):
        if (times := feasible_times(name, route, function(route))) is None:
            return None
        schedules[vehicle] = times
    reasons = {entry.request: entry.reason for entry in plan.unserved}
    return plan_from_tours(
        network, tours, schedules, lambda r: reasons.get(instance.requests[r].id, "")
    )[0]
