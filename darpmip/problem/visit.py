"""A Visit is one stop of a plan. It has its own module because `instance` imports it too."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from darpmip.problem.fields import FrozenModel, Id, Number

VisitKind = Literal[
    "start", "hub_pickup", "pickup", "dropoff", "hub_dropoff", "break", "depot", "end"
]


class Visit(FrozenModel):
    """A Visit is one stop of a route, with its time.

    Attributes:
        kind: What happens at the stop. A rider who changes vehicles has a "hub_dropoff" in one
            route and a "hub_pickup" in another. At a "depot" stop, the vehicle has gone to its end
            with nobody aboard, and goes out again from there.
        request: The id of the request that boards or alights, if any.
        index: For a break, its position among the vehicle's `breaks`.
        time: The start of service.
    """

    kind: VisitKind
    request: Id | None = None
    index: Annotated[int, Field(ge=0, strict=True)] | None = None
    time: Number

    @model_validator(mode="after")
    def _names_its_request(self) -> Self:
        if (self.request is None) != (self.kind in ("start", "break", "depot", "end")):
            raise ValueError('pickups and drop-offs name a "request"; other stops do not')
        if (self.index is None) == (self.kind == "break"):
            raise ValueError('a break has an "index"; other stops do not')
        return self
