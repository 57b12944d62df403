"""The service time and the capacity of the hub, in a partial plan.

A *trip* is a vehicle's round from the hub back to it, and a *partial plan* has trips for `depth` of
the requests. It numbers its nodes by *slots*. A trip is named by the slot `start` of its start, and
its end has the slot `start + 1`. `lags[a, b]` is the least time by which slot b follows slot a.

The capacity is tested only against the riders who must be at the hub together in every schedule.
The exact test is made only on complete plans, at the leaves of the tree.
"""

from darpmip.heuristics.hub.tree.state import Branch, Tables
from darpmip.heuristics.jit.decorators import inlined, kernel


@inlined
def load_handed_over(tables: Tables, branch: Branch, depth: int, start: int, stop: int) -> float:
    """Return what a trip brings to the hub if `stop` is a pickup, and otherwise what it takes."""
    n = len(tables.transfers)
    load = 0.0
    slot = branch.following[depth, start]
    while slot != start + 1:
        node = branch.slots[slot].node
        if (node < n) == (stop < n):  # Both are pickups, or both are drop-offs.
            load += tables.hub_load[node % n]
        slot = branch.following[depth, slot]
    return load


@inlined
def hub_service_of(tables: Tables, branch: Branch, depth: int, start: int) -> tuple[float, float]:
    """Return the times that a trip spends at the hub before it leaves and after it returns."""
    n = len(tables.transfers)
    boarding = alighting = 0.0
    slot = branch.following[depth, start]
    while slot != start + 1:
        node = branch.slots[slot].node
        if tables.transfers[node % n]:
            if node < n:
                alighting = tables.hub_service
            else:
                boarding = tables.hub_service
        slot = branch.following[depth, slot]
    return boarding, alighting


@kernel
def must_overflow(tables: Tables, branch: Branch, depth: int) -> bool:
    """Tell whether the hub must overflow just after a trip returns, or just before one leaves.

    A drop-off has the slot after that of its pickup.
    """
    lags = branch.lags[depth]
    slots = branch.slots[: branch.levels[depth].slots]
    for start in range(1, len(slots)):
        if slots[start].start != start:  # No trip starts at this slot.
            continue
        end = start + 1
        after_return = before_departure = 0.0
        for slot in range(1, len(slots)):
            request = slots[slot].node
            if request < len(tables.transfers):  # The node is a pickup.
                arrival, departure = slots[slot].start + 1, slots[slot + 1].start
                if lags[arrival, end] >= 0 and lags[end, departure] > 0:
                    after_return += tables.hub_load[request]
                if lags[arrival, start] > 0 and lags[start, departure] >= 0:
                    before_departure += tables.hub_load[request]
        if max(after_return, before_departure) > tables.hub_capacity:
            return True
    return False
