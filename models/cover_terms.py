"""What the covering model needs to know. Kept apart from it, so that it imports without Pyomo."""

from collections.abc import Sequence
from typing import NamedTuple

from darpmip.problem.network import Column


class CoverTerms(NamedTuple):
    prizes: list[float]
    fleet: dict[int, int]  # vehicles by kind
    idle_cost: dict[int, float]
    min_served: int
    shortfall: int  # the most that is allowed
    penalty: float  # for each request short
    allow_repeats: bool  # only safe if dropping a request never spoils a route

    def requests_of(self, column: Column) -> list[int]:
        return [stop for stop in column.tour if stop < len(self.prizes)]

    def extra_cost(self, column: Column) -> float:
        return column.cost - self.idle_cost[column.kind]

    def cost(self, columns: Sequence[Column]) -> float:
        served = {request for column in columns for request in self.requests_of(column)}
        cost = sum(map(self.extra_cost, columns)) - sum(self.prizes[r] for r in served)
        return cost + self.penalty * max(0, self.min_served - len(served))


class Effort(NamedTuple):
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
