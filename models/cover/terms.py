"""What the covering model needs to know. Kept apart from it, so that it imports without Pyomo."""

from collections.abc import Sequence
from typing import NamedTuple

from darpmip.network.fragments import Piece
from darpmip.network.network import Column, Network
from darpmip.problem.instance import Instance


class CoverTerms(NamedTuple):
    prizes: list[float]
    fleet: dict[int, int]  # vehicles by kind
    idle_cost: dict[int, float]
    weights: list[int]
    bookings: list[int]  # for each request, the first one of its booking
    required: int  # the weight to be served
    shortfall: int  # the most that is allowed
    penalty: float  # for each unit of weight short
    allow_repeats: bool  # only safe if dropping a request never spoils a route
    hub: Instance | None = None  # the instance, if trips have to be synchronised

    def duties_of(self, column: Piece) -> list[int]:
        """The stops that stand for a column's work: pickups, and drop-offs after a transfer."""
        n = len(self.prizes)
        return [
            s for s in column.tour if s < n or (self.hub and self.hub.requests[s - n].transfers)
        ]

    def extra_cost(self, column: Piece) -> float:
        return column.cost - (0.0 if column.tail else self.idle_cost[column.kind])

    def cost(self, columns: Sequence[Piece]) -> float:
        served = {stop for column in columns for stop in column.tour if stop < len(self.prizes)}
        cost = sum(map(self.extra_cost, columns)) - sum(self.prizes[r] for r in served)
        return cost + self.penalty * max(0, self.required - sum(self.weights[r] for r in served))


def terms_of(network: Network, shortfall: int, pool: list[Column]) -> CoverTerms:
    return CoverTerms(
        prizes=network.prize.tolist(),
        fleet={kind: len(vehicles) for kind, vehicles in network.fleet.items()},
        idle_cost={kind: network.idle_cost(kind) for kind in network.fleet},
        weights=network.weight.tolist(),
        bookings=network.booking.tolist(),
        required=network.required,
        shortfall=shortfall,
        penalty=1 + network.vehicles * max(column.cost for column in pool),
        allow_repeats=network.metric,
        hub=network.instance if network.has_hub else None,
    )


class CoverEffort(NamedTuple):
    """How hard one call of the covering model tries."""

    solver: str
    seconds: float
    node_limit: int | None
    mip_columns: int
    insist: bool  # solve the MIP even if it has to leave out columns that might help
    dives: int
    dive_columns: int
    dive_penalty: float  # what the search is expected to pay for a request that a dive leaves out
    seed: int
