"""One validated description of a problem, whatever file it came from."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    SerializeAsAny,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from darpmip.problem import Problem
from darpmip.problem.fields import Amount, Amounts, Flag, FrozenModel, Id, Limit, Place, Window
from darpmip.problem.operating_rules import foreign_rules
from darpmip.problem.plan import Visit
from darpmip.problem.rules import RULES, DarpdpRules, DarpRules, DarptRules, Rules, SarpRules
from darpmip.problem.travel import Travel

MAX_REQUESTS = 10_000
MAX_VEHICLES = 2_000
MAX_BREAKS, MAX_LAYOUTS = 6, 20
CANCELLED, NO_SHOW = "cancelled", "no-show"

Layouts = Annotated[tuple[Amounts, ...], Field(min_length=1, max_length=MAX_LAYOUTS)]
ONE_LAYOUT, LAYOUTS = TypeAdapter(Amounts), TypeAdapter(Layouts)


class Stop(FrozenModel):
    """A pickup or a drop-off. The window is for the start of service."""

    at: Place
    window: Window | None = None
    service: Amount = 0.0
    setup: Amount = 0.0  # to park, unless the stop before is at the same place
    region: Id | None = None


class Request(FrozenModel):
    """A trip. `max_ride` runs from the end of service at the pickup to the drop-off."""

    id: Id
    pickup: Stop
    dropoff: Stop
    load: Amounts = Field(default_factory=lambda: {"seats": 1.0})
    max_ride: Limit | None = None
    kind: Literal["passenger", "parcel"] = "passenger"
    needs: tuple[Id, ...] = ()  # skills of the vehicle
    vehicles: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None  # the only ones
    private: Flag = False
    priority: Annotated[Amount, Field(gt=0)] = 1.0
    booking: Id | None = None  # requests with the same word are all served or all left out
    info: dict[str, str] | None = None  # whatever the planner wants to see in the schedules

    @property
    def transfers(self) -> bool:
        """Whether it changes vehicles at the hub."""
        return self.pickup.region != self.dropoff.region


class Break(FrozenModel):
    """A driver's rest. It begins within its window, with nobody aboard."""

    window: Window
    duration: Amount


class Vehicle(FrozenModel):
    """A vehicle with its one route. Without an `end`, it returns to its `start`.

    Where there is a hub, it has a `region` instead of either.
    """

    id: Id
    start: Place | None = None
    end: Place | None = None
    region: Id | None = None
    capacity: Amounts | Layouts
    shift: Window | None = None
    max_duration: Annotated[Limit, Field(gt=0)] | None = None
    arrive_by: Limit | None = None
    fixed_cost: Amount | None = None  # paid if it serves anyone
    breaks: tuple[Break, ...] = Field(default=(), max_length=MAX_BREAKS)
    returns: Flag = True  # if not, its route ends with its last stop
    skills: tuple[Id, ...] = ()
    info: dict[str, str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _returns_by_default(cls, fields: Any) -> Any:
        if isinstance(fields, Mapping) and "start" in fields:
            return {"end": fields["start"], **fields}
        return fields

    @field_validator("capacity", mode="wrap")
    @classmethod
    def _one_layout_or_several(cls, capacity: Any, _: Any) -> Any:
        return (LAYOUTS if isinstance(capacity, list | tuple) else ONE_LAYOUT).validate_python(
            capacity
        )

    @model_validator(mode="after")
    def _has_an_end_only_if_it_returns(self) -> Self:
        if not self.returns and self.end != self.start:
            raise ValueError('a vehicle whose "returns" is false has no "end"')
        return self

    @property
    def layouts(self) -> tuple[dict[str, float], ...]:
        """Its capacity, always as a list of layouts."""
        return self.capacity if isinstance(self.capacity, tuple) else (self.capacity,)

    def may_serve(self, request: Request) -> bool:
        is_named = request.vehicles is None or self.id in request.vehicles
        return is_named and set(request.needs) <= set(self.skills)


class SetAside(FrozenModel):
    """A trip that the office lists but that is not to be planned, such as a cancelled one."""

    id: Id
    reason: str
    info: dict[str, str] | None = None


class Instance(FrozenModel):
    """A fleet, its requests, the way between places and the rules of one problem."""

    problem: Problem = "darp"
    date: str | None = None  # to print on the schedules
    travel: Travel = Travel(metric="euclidean")
    rules: SerializeAsAny[Rules] = Field(default_factory=dict, validate_default=True)
    vehicles: tuple[Vehicle, ...] = Field(max_length=MAX_VEHICLES)
    requests: tuple[Request, ...] = Field(max_length=MAX_REQUESTS)
    set_aside: tuple[SetAside, ...] | None = None

    @field_validator("rules", mode="plain")
    @classmethod
    def _rules_of_the_problem(cls, rules: Any, info: ValidationInfo) -> Rules:
        if "problem" not in info.data:  # that fault is reported already
            return DarpRules()
        return RULES[info.data["problem"]].model_validate(rules)

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if faults := [
            *self._duplicate_ids(),
            *self._bad_places(),
            *self._bad_regions(),
            *self._foreign_fields(),
            *self._unknown_vehicles(),
            *foreign_rules(self),
        ]:
            raise ValueError("\n".join(faults))
        return self

    def _duplicate_ids(self) -> Iterator[str]:
        for name in ("vehicles", "requests"):
            seen: dict[str, int] = {}
            for index, item in enumerate(getattr(self, name)):
                if (first := seen.setdefault(item.id, index)) != index:
                    yield f"{name}[{index}].id: duplicate id {item.id!r}, also {name}[{first}]"

    def _bad_places(self) -> Iterator[str]:
        hub = self.hub
        if hub is not None:
            if fault := self.travel.fault_of(hub):
                yield f"rules.hub: {fault}"
            elif any(self.travel.between(hub, hub)):
                yield "rules.hub: the way from the hub to itself must take no time or distance"
        for index, vehicle in enumerate(self.vehicles):
            for name in ("start", "end"):
                where, place = f"vehicles[{index}].{name}", getattr(vehicle, name)
                if hub is not None:
                    if place is not None:
                        yield f"{where}: leave it out, since every trip starts and ends at the hub"
                elif fault := "is missing" if place is None else self.travel.fault_of(place):
                    yield f"{where}: {fault}"
        for index, request in enumerate(self.requests):
            for name in ("pickup", "dropoff"):
                if fault := self.travel.fault_of(getattr(request, name).at):
                    yield f"requests[{index}].{name}.at: {fault}"

    def _bad_regions(self) -> Iterator[str]:
        regions = {f"vehicles[{k}]": vehicle.region for k, vehicle in enumerate(self.vehicles)}
        for r, request in enumerate(self.requests):
            regions[f"requests[{r}].pickup"] = request.pickup.region
            regions[f"requests[{r}].dropoff"] = request.dropoff.region
        for where, region in regions.items():
            if (region is None) == (self.problem == "darpt"):
                cause = "is missing" if region is None else 'only the problem "darpt" has it'
                yield f"{where}.region: {cause}"

    def _foreign_fields(self) -> Iterator[str]:
        for index, vehicle in enumerate(self.vehicles):
            if vehicle.arrive_by is not None and self.problem != "darpdp":
                yield f'vehicles[{index}].arrive_by: only the problem "darpdp" has it'
        for index, request in enumerate(self.requests):
            if request.kind == "parcel" and self.problem != "sarp":
                yield f'requests[{index}].kind: only the problem "sarp" has parcels'

    def _unknown_vehicles(self) -> Iterator[str]:
        known = {vehicle.id for vehicle in self.vehicles}
        for index, request in enumerate(self.requests):
            for name in (name for name in request.vehicles or () if name not in known):
                yield f"requests[{index}].vehicles: there is no vehicle {name!r}"

    @property
    def min_served(self) -> int:
        """How many requests a plan must serve."""
        if isinstance(self.rules, DarpdpRules):
            return math.ceil(self.rules.min_served_share * len(self.requests) - 1e-9)
        return 0 if self.problem == "sarp" else len(self.requests)

    @property
    def hub(self) -> Place | None:
        return self.rules.hub if isinstance(self.rules, DarptRules) else None

    def site(self, vehicle: Vehicle, kind: str, request: Request | None = None) -> Stop:
        """The place, window and service time of a stop of that `kind` in a vehicle's route."""
        if kind in ("pickup", "dropoff"):
            return getattr(request, kind)
        place = getattr(vehicle, kind) if self.hub is None else self.hub
        return Stop(at=place, window=None if request else vehicle.shift)

    def sites(
        self, vehicle: Vehicle, stops: Sequence[Visit], requests: Mapping[str, Request]
    ) -> Iterator[tuple[Stop, float, float]]:
        """Each stop of a route, with the distance and the time to it, parking included."""
        here = None
        for visit in stops:
            if visit.index is not None:
                rest = vehicle.breaks[visit.index]
                yield Stop(at=here, window=rest.window, service=rest.duration), 0.0, 0.0
            elif visit.kind == "end" and not vehicle.returns:
                yield Stop(at=here, window=vehicle.shift), 0.0, 0.0
            else:
                site = self.site(vehicle, visit.kind, requests.get(visit.request or ""))
                distance, time = (0.0, 0.0) if here is None else self.travel.between(here, site.at)
                yield site, distance, time + site.setup * (site.at != here)
                here = site.at

    def direct(self, request: Request) -> tuple[float, float]:
        """The distance and the time of a request's trip without a detour."""
        return self.travel.between(request.pickup.at, request.dropoff.at)

    def ride_limit(self, request: Request) -> float:
        """The longest ride that the request allows; infinite if there is no limit."""
        if request.max_ride is not None:
            return request.max_ride
        if isinstance(self.rules, SarpRules) and request.kind == "passenger":
            return self.rules.max_ride_factor * self.direct(request)[1]
        rules = self.rules
        if isinstance(rules, DarpRules) and (rules.max_ride_factor, rules.max_ride_extra) != (
            None,
            None,
        ):
            direct = self.direct(request)[1]
            return (rules.max_ride_factor or 1.0) * direct + (rules.max_ride_extra or 0.0)
        return math.inf

    def __repr__(self) -> str:
        sizes = f"{len(self.requests)} requests, {len(self.vehicles)} vehicles"
        return f"<Instance {self.problem}: {sizes}>"

    __str__ = __repr__
