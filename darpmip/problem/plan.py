"""What each vehicle does and when."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from darpmip.problem.fields import FrozenModel, Id, Number

Status = Literal["optimal", "feasible", "partial", "infeasible"]


class Visit(FrozenModel):
    """One stop of a route. `time` is the start of service."""

    kind: Literal["start", "hub_pickup", "pickup", "dropoff", "hub_dropoff", "break", "end"]
    request: Id | None = None
    index: Annotated[int, Field(ge=0, strict=True)] | None = None  # among the vehicle's breaks
    time: Number

    @model_validator(mode="after")
    def _names_its_request(self) -> Self:
        if (self.request is None) != (self.kind in ("start", "break", "end")):
            raise ValueError('pickups and drop-offs name a "request"; other stops do not')
        if (self.index is None) == (self.kind == "break"):
            raise ValueError('a break has an "index"; other stops do not')
        return self


class Route(FrozenModel):
    """The stops of one vehicle, from its start to its end."""

    vehicle: Id
    stops: tuple[Visit, ...]


class PooledRoute(Route):
    """A route that any vehicle of its `kind` can drive. Its `cost` leaves the SARP's fares out."""

    kind: tuple[Id, ...]
    cost: Number

    @property
    def requests(self) -> tuple[str, ...]:
        return tuple(str(stop.request) for stop in self.stops if stop.kind == "pickup")

    @property
    def start(self) -> float:
        return self.stops[0].time

    @property
    def end(self) -> float:
        return self.stops[-1].time


class Unserved(FrozenModel):
    """A request that the plan leaves out, and why."""

    request: Id
    reason: str = ""


class History(FrozenModel):
    """How a solve found its plan. Each step is when, the objective, and the shortfall."""

    unit: Literal["seconds", "iterations"]
    end: Number
    steps: tuple[tuple[Number, Number, int], ...]
    bounds: tuple[tuple[Number, Number], ...] | None = None  # when, and the bound


class Replanned(FrozenModel):
    """When a plan was made during its day, and the limits and promises that it could not keep."""

    now: Number
    out_of_service: tuple[Id, ...] = ()
    broken: tuple[str, ...] = ()


class Plan(FrozenModel):
    """Routes with their times. `bound` holds for the whole problem, or is None."""

    status: Status = "feasible"
    objective: Number
    bound: Number | None = None
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    replanned: Replanned | None = None
    history: History | None = None

    @property
    def gap(self) -> float | None:
        """How far the bound lies from the objective of a complete plan, as a share of that."""
        if self.bound is None or self.status not in ("optimal", "feasible"):
            return None
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    return abs(objective - bound) / max(abs(objective), 1e-9)
