"""Prices the time for which a vehicle has stood at its end, if it goes out again.

Where a route's duration has a cost, a second round makes the driver's idle time since the first a
part of the route. The remaining problem sees only the second round, so that time is charged here.
"""

from dataclasses import replace

from darpmip.network.network import Network
from darpmip.office.day.vehicle_state import VehicleState
from darpmip.problem.instance import Instance


def idle_cost(instance: Instance, state: VehicleState) -> float:
    """Return the cost of the time from the end of a vehicle's old route until it is ready again."""
    return _idle_price(instance, state) * (_idle_until(state) - state.service_end)


def with_paid_waits(network: Network, states: list[VehicleState]) -> Network:
    """Return the network in which a vehicle that goes out again saves nothing by starting late.

    Such a vehicle is paid for from the end of its old route. The time until it is ready is charged
    as its fixed cost, and its start is fixed at that time so that any further wait is charged too.
    """
    earliest, latest = network.earliest.copy(), network.latest.copy()
    for vehicle, state in enumerate(states):
        if _idle_price(network.instance, state):
            start = network.start(vehicle)
            earliest[start] = latest[start] = min(_idle_until(state), latest[start])
    return replace(network, earliest=earliest, latest=latest)


def _idle_price(instance: Instance, state: VehicleState) -> float:
    """Return what each minute since the end of its old route costs, if a vehicle goes out again."""
    return instance.duration_cost(state.vehicle) if state.has_ended else 0.0


def _idle_until(state: VehicleState) -> float:
    """Return when a vehicle that has ended is ready, after the breaks that it cannot put off."""
    time = state.ready_time
    for idle in state.breaks_while_idle:
        if idle.closes < time:
            time = max(time, idle.ends)
    return time
