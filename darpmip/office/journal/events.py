"""The events of a day. Their fields are those of the journal's file and of the desk's JSON API.

An event's method `arguments` returns the keywords with which `Day.replan` takes it into account.
"""

from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import Field, model_validator

from darpmip.io.validation import validated
from darpmip.office.sheets.service_standard import Margins
from darpmip.problem.errors import InputError
from darpmip.problem.fields import DAY, Amount, FrozenModel, Id, Number
from darpmip.problem.instance import Request
from darpmip.problem.rides import format_clock

Arguments = dict[str, Any]  # keyword arguments of `Day.replan`
# A time is in minutes, or a text such as "10:30".
Time = Amount | str


class Call(FrozenModel):
    """The rider of a waiting trip has called, and can be fetched from `ready`, or else from now."""

    kind: Literal["call"] = "call"
    trip: Id
    ready: Time | None = None

    def arguments(self, now: float) -> Arguments:
        return {"ready": {self.trip: now if self.ready is None else self.ready}}

    def __str__(self) -> str:
        return f"The rider of {self.trip} is ready{_at(self.ready)}"


class Delay(FrozenModel):
    """A vehicle is some minutes behind the present plan."""

    kind: Literal["delay"] = "delay"
    vehicle: Id
    minutes: Annotated[Number, Field(gt=0, le=DAY)]

    def arguments(self, now: float) -> Arguments:
        return {"late": {self.vehicle: self.minutes}}

    def __str__(self) -> str:
        return f"{self.vehicle} is {self.minutes:g} min late"


class Cancellation(FrozenModel):
    """A trip is no longer wanted."""

    kind: Literal["cancellation"] = "cancellation"
    trip: Id

    def arguments(self, now: float) -> Arguments:
        return {"cancelled": [self.trip]}

    def __str__(self) -> str:
        return f"{self.trip} is cancelled"


class NoShow(FrozenModel):
    """The rider of a trip did not come."""

    kind: Literal["no-show"] = "no-show"
    trip: Id

    def arguments(self, now: float) -> Arguments:
        return {"no_shows": [self.trip]}

    def __str__(self) -> str:
        return f"{self.trip} is a no-show"


class Breakdown(FrozenModel):
    """A vehicle is out of service. It delivers the riders who are aboard, and takes no others."""

    kind: Literal["breakdown"] = "breakdown"
    vehicle: Id

    def arguments(self, now: float) -> Arguments:
        return {"out_of_service": [self.vehicle]}

    def __str__(self) -> str:
        return f"{self.vehicle} is out of service"


class Repair(FrozenModel):
    """A vehicle is back in service."""

    kind: Literal["repair"] = "repair"
    vehicle: Id

    def arguments(self, now: float) -> Arguments:
        return {"back_in_service": [self.vehicle]}

    def __str__(self) -> str:
        return f"{self.vehicle} is back in service"


class Arrival(FrozenModel):
    """A stop of a trip really began at `time`, or else now."""

    kind: Literal["arrival"] = "arrival"
    trip: Id
    stop: Literal["pickup", "dropoff"]
    time: Time | None = None

    def arguments(self, now: float) -> Arguments:
        return {"arrivals": [(self.trip, self.stop, now if self.time is None else self.time)]}

    def __str__(self) -> str:
        action = "picked up" if self.stop == "pickup" else "dropped off"
        return f"{self.trip} is {action}{_at(self.time)}"


class Move(FrozenModel):
    """The dispatcher gives a trip to a vehicle, and locks it there."""

    kind: Literal["move"] = "move"
    trip: Id
    vehicle: Id

    def arguments(self, now: float) -> Arguments:
        return {"moves": {self.trip: self.vehicle}}

    def __str__(self) -> str:
        return f"{self.trip} is moved to {self.vehicle}"


class _AboutTripOrVehicle(FrozenModel):
    trip: Id | None = None
    vehicle: Id | None = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if (self.trip is None) == (self.vehicle is None):
            raise ValueError("name either a trip or a vehicle")
        return self


class _Locking(_AboutTripOrVehicle):
    # "lock" or "unlock", which begins the keywords of `Day.replan`, such as `lock_trips`.
    verb: ClassVar[str]

    def arguments(self, now: float) -> Arguments:
        if self.trip:
            return {f"{self.verb}_trips": [self.trip]}
        return {f"{self.verb}_routes": [self.vehicle]}

    def __str__(self) -> str:
        return f"{self.trip or f'The route of {self.vehicle}'} is {self.verb}ed"


class Lock(_Locking):
    """A trip stays with its vehicle, or a vehicle keeps its trips and gets no others."""

    verb = "lock"
    kind: Literal["lock"] = "lock"


class Unlock(_Locking):
    """A trip or a vehicle's route may be changed again."""

    verb = "unlock"
    kind: Literal["unlock"] = "unlock"


class Told(_AboutTripOrVehicle):
    """The rider of a trip, or the driver of a vehicle, has been told of all changes so far."""

    kind: Literal["told"] = "told"

    def __str__(self) -> str:
        person = f"rider of {self.trip}" if self.trip else f"driver of {self.vehicle}"
        return f"The {person} has been told"


class Opening(FrozenModel):
    """The journal is opened with the day's first plan, and with the settings that hold all day."""

    kind: Literal["opening"] = "opening"
    promise: Amount | None = None
    change_price: Amount
    arrive_within: Amount
    arrive_ahead: Amount
    pickup_early: Amount
    pickup_late: Amount

    @property
    def margins(self) -> Margins:
        return Margins(*(getattr(self, name) for name in Margins._fields))

    def __str__(self) -> str:
        return "The journal is opened"


class Booking(FrozenModel):
    """A caller has accepted an offer."""

    kind: Literal["booking"] = "booking"
    request: Request
    vehicle: Id
    pickup: Number
    dropoff: Number

    @property
    def trip(self) -> str:
        return self.request.id

    def __str__(self) -> str:
        return f"{self.trip} is booked for {format_clock(self.pickup)} with {self.vehicle}"


class NewPlan(FrozenModel):
    """The dispatcher has accepted a plan that the search proposed."""

    kind: Literal["plan"] = "plan"

    def __str__(self) -> str:
        return "A better plan is accepted"


class Undo(FrozenModel):
    """An earlier entry was wrong. It stays in the journal, and its effect is taken back."""

    kind: Literal["undo"] = "undo"
    entry: int

    def __str__(self) -> str:
        return f"Entry {self.entry} is undone"


# A report is an event that `Journal.record` takes.
Report = (
    Call
    | Delay
    | Cancellation
    | NoShow
    | Breakdown
    | Repair
    | Arrival
    | Move
    | Lock
    | Unlock
    | Told
)
Event = Report | Opening | Booking | NewPlan | Undo
REPORTS = {model.model_fields["kind"].default: model for model in get_args(Report)}


def report_of(kind: str, fields: dict[str, Any]) -> Report:
    """Return the report of this kind, or raise an InputError that names the faulty fields."""
    if kind not in REPORTS:
        raise InputError(f"kind: expected one of {', '.join(REPORTS)}, not {kind!r}")
    return validated(REPORTS[kind], fields, kind)


def _at(time: Time | None) -> str:
    if time is None:
        return ""
    return f" at {time if isinstance(time, str) else format_clock(time)}"
