"""Lower bounds on the number of vehicles that a complete plan uses.

| Bound | Why it holds |
| --- | --- |
| Conflicts | Requests of which no two can share a route need a vehicle each. |
| Work | The time that the arcs take within some period must fit into the vehicles' hours in it. |

The work is bounded by the assignment relaxation, with the arcs' times as their costs.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from darpmip.heuristics.tables.cheapest_arcs import ArcPrices
from darpmip.heuristics.tables.data import Data
from darpmip.heuristics.tables.request_pairs import mark_conflicts
from darpmip.methods.exact.assignment import (
    AssignmentRelaxation,
    Choice,
    Shares,
    best_to_serve,
    safe_sum,
)
from darpmip.network.matrices import Floats
from darpmip.network.network import Network

if TYPE_CHECKING:
    from darpmip.methods.exact.proof import Proof

MAX_COMPARED_REQUESTS = 1000  # for conflicts
CONFLICT_SHARE = 0.3  # of the time
SECONDS_PER_PAIR = 7e-8  # on a typical machine
CLIQUE_STARTS = 8
PERIOD_ENDS = 24  # The busiest period begins and ends at two of so many times.
ROUNDING_ERROR = 1e-6  # in vehicles


class Period(NamedTuple):
    opens: float
    closes: float


WHOLE_DAY = Period(-np.inf, np.inf)


def fleet_bounds(proof: "Proof", network: Network, data: Data, seconds: float) -> Iterator[int]:
    """Yield lower bounds on the routes of a complete plan, in about `seconds`.

    The network must have leeway. The bounds are not in any order.
    """
    peak = _busiest_period(network, data)
    yield _vehicles_by_conflicts(proof, network, data, peak, CONFLICT_SHARE * seconds)
    for period in dict.fromkeys([peak, WHOLE_DAY]):
        yield from _vehicles_by_work(
            proof, network, data, period, (1 - CONFLICT_SHARE) * seconds / 2
        )


def _vehicles_by_conflicts(
    proof: "Proof", network: Network, data: Data, peak: Period, seconds: float
) -> int:
    """Return the size of a large clique of mandatory requests that conflict with each other."""
    if not network.metric or network.has_hub:
        return 0
    requests = np.flatnonzero(network.is_mandatory)
    count = int(min(MAX_COMPARED_REQUESTS, math.sqrt(max(seconds, 0.0) / SECONDS_PER_PAIR)))
    if len(requests) > count:  # Those whose windows are the nearest to the peak are compared.
        opens, closes = data.nodes["earliest"][requests], data.nodes["latest"][requests]
        order = np.argsort(np.maximum(peak.opens - opens, 0.0) + np.maximum(closes, peak.closes))
        requests = requests[order[:count]]
    conflicts = np.empty((len(requests), len(requests)), np.bool_)
    mark_conflicts(data, requests, conflicts)
    proof.record_work(SECONDS_PER_PAIR * len(requests) ** 2)
    starts = np.argsort(-conflicts.sum(axis=1), kind="stable")[:CLIQUE_STARTS]
    return max((_greedy_clique_size(conflicts, start) for start in starts), default=0)


def _greedy_clique_size(conflicts: np.ndarray, start: int) -> int:
    """Grow a clique from `start`, always by the candidate that conflicts with most others."""
    is_candidate = conflicts[start].copy()
    degrees = conflicts[is_candidate].sum(axis=0)
    size = 1
    while is_candidate.any():
        chosen = np.where(is_candidate, degrees, -1).argmax()
        degrees -= conflicts[is_candidate & ~conflicts[chosen]].sum(axis=0)
        is_candidate &= conflicts[chosen]
        size += 1
    return size


def _vehicles_by_work(
    proof: "Proof", network: Network, data: Data, period: Period, seconds: float
) -> Iterator[int]:
    """Yield lower bounds on the vehicles that the work in a period needs."""
    opens, closes = period
    kinds = np.array(list(network.fleet))
    sizes = np.array([len(vehicles) for vehicles in network.fleet.values()])
    shift_begins = np.maximum(network.earliest[network.start(0) + kinds], opens)
    shift_ends = np.minimum(network.latest[network.end(0) + kinds], closes)
    hours = np.minimum(shift_ends - shift_begins, network.max_duration[kinds]).clip(0)
    if hours.max() == np.inf:
        return

    def choose(shares: Shares) -> Choice:
        served = best_to_serve(network, shares.requests)
        work = safe_sum(shares.requests[served])
        return Choice(served, _fewest_routes(work, hours - shares.routes, sizes))

    relaxation = AssignmentRelaxation(proof, network, data, ArcPrices(0.0, 1.0, opens, closes))
    for shares in relaxation.shares(choose, seconds):
        yield math.ceil(choose(shares).routes.sum() - ROUNDING_ERROR)


def _fewest_routes(work: float, room: Floats, sizes: np.ndarray) -> Floats:
    """Return by vehicle type the fewest routes that hold the work, if each has this much room.

    One route may be fractional. If the work does not fit, all routes that have room are returned.
    """
    routes = np.zeros(len(room))
    for kind in np.argsort(-room):
        if work <= 0 or room[kind] <= 0:
            break
        routes[kind] = min(sizes[kind], work / room[kind])
        work = work - sizes[kind] * room[kind]
    return routes


def _busiest_period(network: Network, data: Data) -> Period:
    """Return the period in which the most work for its length must be done, by a rough estimate.

    Each stop is taken to be as much work as any other, and counts if its window is in the period.
    """
    stops = data.nodes[: 2 * network.requests]
    stops = stops[stops["latest"] < np.inf]
    if not len(stops):
        return WHOLE_DAY
    ends = np.linspace(stops["earliest"].min(), stops["latest"].max(), PERIOD_ENDS)
    opens_after, closes_by = stops["earliest"] >= ends[:, None], stops["latest"] <= ends[:, None]
    counts = (opens_after[:, None] & closes_by).sum(axis=2)
    # Arcs that cross the ends of the period count only in part, which a short period feels most.
    lengths = np.abs(ends - ends[:, None]) + float(np.mean(network.direct_time)) + 1e-9
    first, last = np.unravel_index(np.triu(counts / lengths).argmax(), counts.shape)
    return Period(float(ends[first]), float(ends[last]))
