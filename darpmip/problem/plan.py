"""What each vehicle does and when."""

from typing import Literal, Self

from pydantic import model_validator

from darpmip.problem.fields import Id, Number, Record

Status = Literal["optimal", "feasible", "partial", "infeasible"]


class Visit(Record):
    """One stop of a route. `time` is the start of service."""

    kind: Literal["start", "pickup", "dropoff", "end"]
    request: Id | None = None
    time: Number

    @model_validator(mode="after")
    def _names_its_request(self) -> Self:
        if (self.request is None) != (self.kind in ("start", "end")):
            raise ValueError('pickups and drop-offs name a "request"; starts and ends do not')
        return self


class Route(Record):
    """The stops of one vehicle, from its start to its end."""

    vehicle: Id
    stops: tuple[Visit, ...]


class Unserved(Record):
    """A request that the plan leaves out, and why."""

    request: Id
    reason: str = ""


class Plan(Record):
    """Routes with their times. `bound` holds for the whole problem, or is None."""

    status: Status = "feasible"
    objective: Number
    bound: Number | None = None
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
