"""What the covering model needs to know. Kept apart from it, so that it imports without Pyomo."""

from typing import NamedTuple


class CoverTerms(NamedTuple):
    prizes: list[float]
    fleet: dict[int, int]  # vehicles by kind
    idle_cost: dict[int, float]
    min_served: int
    shortfall: int  # the most that is allowed
    penalty: float  # for each request short
    allow_repeats: bool  # only safe if dropping a request never spoils a route
    solver: str
    seconds: float
    node_limit: int | None
    most_columns: int
