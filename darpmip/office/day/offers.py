"""Offers: the pickup times that can be quoted to a caller. `offer_finder` works them out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import overload

from darpmip.problem.errors import InputError
from darpmip.problem.instance import Request
from darpmip.problem.plan import Route
from darpmip.problem.rides import format_clock


class StaleError(InputError):
    """The day has moved on since an offer or a proposal was made."""


@dataclass(frozen=True)
class Offer:
    """An Offer is one way to serve a new trip, which `Day.accept` can book.

    Attributes:
        pickup: The time of the pickup.
        dropoff: The time of the drop-off.
        vehicle: The id of the vehicle.
        added_cost: What the plan would cost more. In the SARP it is negative if the trip pays.
        moved: The ids of the other trips whose pickup would move to another minute.
        trip: The request, with its windows widened if the offered times lie outside them.
        route: The vehicle's route for the whole day, with the trip in it.
        replaces: The vehicle's route when the offer was made, or None if it had none.
        late: The minutes by which the pickup lies after the window that was asked for.
        reinstates: Whether the trip was withdrawn when the offer was made.
    """

    pickup: float
    dropoff: float
    vehicle: str
    added_cost: float
    moved: tuple[str, ...]
    trip: Request = field(repr=False)
    route: Route = field(repr=False)
    replaces: Route | None = field(repr=False)
    late: float = 0.0
    reinstates: bool = field(default=False, repr=False)

    def __str__(self) -> str:
        pickup, dropoff = format_clock(self.pickup), format_clock(self.dropoff)
        late = f" ({math.ceil(self.late)} min late)" if self.late else ""
        text = f"{pickup}{late} with {self.vehicle}, arriving {dropoff}"
        text += f"; adds {self.added_cost:z.2f}"
        return f"{text}; moves {', '.join(self.moved)}" if self.moved else text


@dataclass(frozen=True, repr=False)
class Offers(Sequence[Offer]):
    """Offers is a sequence of offers, the best first. If it is empty, `reason` says why."""

    offers: tuple[Offer, ...]
    reason: str | None = None

    @overload
    def __getitem__(self, index: int) -> Offer: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Offer]: ...
    def __getitem__(self, index: int | slice) -> Offer | Sequence[Offer]:
        return self.offers[index]

    def __len__(self) -> int:
        return len(self.offers)

    def __repr__(self) -> str:
        lines = (f"{rank}. {offer}" for rank, offer in enumerate(self.offers, 1))
        return "\n".join(lines) or f"No offer: {self.reason}."
