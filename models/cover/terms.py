"""The data of the covering model, and the limits of one call to it.

These are apart from the model so that a process can prepare a call without importing Pyomo. With n
requests, request r has the pickup r and the drop-off n + r. A column is a Piece: a whole route, or
a part of one that other columns continue.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from darpmip.network.fragments import Piece
from darpmip.network.network import Column, Network
from darpmip.network.releases import binding_stays
from darpmip.problem.instance import Instance


class CoverTerms(NamedTuple):
    """CoverTerms are all that the covering model needs to know besides its columns."""

    prizes: list[float]  # what each request earns if it is served
    fleet: dict[int, int]  # the number of vehicles of each type
    idle_cost: dict[int, float]  # what a vehicle of each type costs if it serves nobody
    weights: list[int]  # the priority of each request, or 0 if it may be outsourced
    bookings: list[int]  # for each request, the first request of its booking
    required: int  # the total weight that must be served
    shortfall: int  # the most by which the served weight may fall short of that
    penalty: float  # the cost of each unit of shortfall
    # Whether several columns may cover one request. That is safe only if removing a request never
    # makes a route infeasible or more costly. Otherwise the model is a set-partitioning model.
    allow_repeats: bool
    hub: Instance | None = None  # the instance if it has a hub, where trips must be synchronised
    pairs: Sequence[tuple[int, int]] = ()  # the requests that must share a route if both are served
    linked: Network | None = None  # the network if it has stays, which routes must keep together

    def stops_to_cover(self, stops: Sequence[int]) -> list[int]:
        """Return those of the stops that have a covering row.

        A pickup stands for its whole request, except that the drop-off after a transfer is on
        another vehicle and has a row of its own.
        """
        n = len(self.prizes)
        return [
            stop
            for stop in stops
            if stop < n or (self.hub and self.hub.requests[stop - n].transfers)
        ]

    def net_cost(self, column: Piece) -> float:
        """Return a column's cost, less the idle cost that it saves if it begins a route."""
        return column.cost - (0.0 if column.tail else self.idle_cost[column.kind])

    def cost(self, columns: Sequence[Piece]) -> float:
        """Return the value of the model's objective if these columns are chosen."""
        served = {stop for column in columns for stop in column.tour if stop < len(self.prizes)}
        cost = sum(map(self.net_cost, columns)) - sum(self.prizes[r] for r in served)
        shortfall = max(0, self.required - sum(self.weights[r] for r in served))
        return cost + self.penalty * shortfall


def cover_terms(network: Network, shortfall: int, pool: list[Column]) -> CoverTerms:
    """Return the terms of a network's covering model, with at most this much shortfall.

    A unit of shortfall costs more than a whole fleet of the pool's routes, so serving comes first.
    """
    return CoverTerms(
        prizes=network.prize.tolist(),
        fleet={kind: len(vehicles) for kind, vehicles in network.fleet.items()},
        idle_cost={kind: network.idle_cost(kind) for kind in network.fleet},
        weights=network.weight.tolist(),
        bookings=network.booking.tolist(),
        required=network.required,
        shortfall=shortfall,
        penalty=1 + network.base_cost + network.vehicles * max(column.cost for column in pool),
        allow_repeats=network.survives_removal,
        hub=network.instance if network.has_hub else None,
        pairs=network.links.pairs,
        linked=_without_route_rules(network) if binding_stays(network) else None,
    )


def _without_route_rules(network: Network) -> Network:
    """Return a network that can be sent to another process, and still has all that times need."""
    return replace(network, instance=network.instance.with_route_rules([]), route_rules=None)


class CoverEffort(NamedTuple):
    """A CoverEffort sets the limits of one call of the covering model."""

    solver: str  # the solver of the MIP; the LP always runs on HiGHS
    seconds: float  # the time limit of the whole call
    node_limit: int | None  # the most branch-and-bound nodes in one solve of the MIP
    mip_columns: int  # the most columns from the pool that the MIP gets
    force_mip: (
        bool  # whether to solve the MIP even if that limit leaves out columns that might help
    )
    dives: int  # the number of dives in the LP
    dive_columns: int  # the most columns from the pool that the dives use
    dive_penalty: float  # what the search is expected to pay to insert a request that a dive omits
    seed: int  # for the random choices of the dives
