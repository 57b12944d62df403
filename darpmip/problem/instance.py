"""An Instance is the validated description of a problem, whatever file it came from.

The fields of these classes are those of the JSON format, which docs/formats.md describes.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    PrivateAttr,
    SerializeAsAny,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.fields import (
    Amount,
    Amounts,
    Count,
    Flag,
    FrozenModel,
    Id,
    Limit,
    Place,
    Window,
)
from darpmip.problem.legs import Leg
from darpmip.problem.operating_rules import unsupported_rule_faults
from darpmip.problem.route_rule import RouteRule
from darpmip.problem.rules import RULES, DarpdpRules, DarpRules, DarptRules, Rules, SarpRules
from darpmip.problem.travel import Travel
from darpmip.problem.visit import Visit

MAX_REQUESTS = 50_000
MAX_VEHICLES = 5_000
MAX_BREAKS = 6
MAX_LAYOUTS = 20
MAX_NAMES_IN_A_CIRCLE = 6  # An error names at most this many requests of a cycle of `follows`.

# These reasons mark a request that its rider has withdrawn.
CANCELLED = "cancelled"
NO_SHOW = "no-show"
AFTER_NO_SHOW = "another trip of its booking was a no-show"
WITHDRAWN = (CANCELLED, NO_SHOW, AFTER_NO_SHOW)
WAITING_FOR_CALL = "waiting for a call"  # The request is planned once its rider is ready.
OUTSOURCED = "outsourced"  # This reason marks a request that is given to a taxi firm.

Layouts = Annotated[tuple[Amounts, ...], Field(min_length=1, max_length=MAX_LAYOUTS)]
_ONE_LAYOUT = TypeAdapter(Amounts)
_SEVERAL_LAYOUTS = TypeAdapter(Layouts)


class Stop(FrozenModel):
    """A Stop is the pickup or the drop-off of a request.

    Attributes:
        at: The place, as two coordinates or as an index into the travel matrices.
        window: The earliest and the latest start of service.
        service: The time that boarding or alighting takes.
        setup: The time to park before service. It is saved if the stop before is at the same place.
        region: The region of the stop, in a problem with a hub.
    """

    at: Place
    window: Window | None = None
    service: Amount = 0.0
    setup: Amount = 0.0
    region: Id | None = None


class Request(FrozenModel):
    """A Request is a load that is to be carried from a pickup to a drop-off.

    Attributes:
        load: The amounts by unit, such as seats and wheelchairs.
        max_ride: The longest ride, from the end of service at the pickup to the start of service at
            the drop-off.
        kind: Whether a passenger or, in the SARP, a parcel is carried.
        needs: The skills that the vehicle must have.
        vehicles: The ids of the only vehicles that may serve the request, or None for all.
        private: Whether nobody else may be aboard during the ride.
        priority: The request's weight. If not all requests fit, the least weight is left out.
        booking: Requests with the same booking are all served or all left out.
        group: Riders of different groups are never aboard together. A rider without a group
            may share the vehicle with anyone.
        apart_from: The ids of the requests that are never aboard together with this one.
        follows: The id of a request. If both are served, this one is picked up only after that one
            has been dropped off, perhaps by another vehicle.
        stay: The least time from the end of service at that drop-off to this pickup.
        same_vehicle_as: The id of a request. If both are served, one vehicle serves both.
        outsourcing_cost: The price at which a taxi firm would take the request, or None if the
            fleet must serve it.
        info: Text by title, which is only shown in the schedules.
    """

    id: Id
    pickup: Stop
    dropoff: Stop
    load: Amounts = Field(default_factory=lambda: {"seats": 1.0})
    max_ride: Limit | None = None
    kind: Literal["passenger", "parcel"] = "passenger"
    needs: tuple[Id, ...] = ()
    vehicles: Annotated[tuple[Id, ...], Field(min_length=1)] | None = None
    private: Flag = False
    priority: Annotated[Amount, Field(gt=0)] = 1.0
    booking: Id | None = None
    group: Id | None = None
    apart_from: tuple[Id, ...] = ()
    follows: Id | None = None
    stay: Amount = 0.0
    same_vehicle_as: Id | None = None
    outsourcing_cost: Amount | None = None
    info: dict[str, str] | None = None

    @model_validator(mode="after")
    def _stays_only_if_it_follows(self) -> Self:
        if self.stay and self.follows is None:
            raise ValueError('"stay" counts from another request, so name that one in "follows"')
        return self

    @property
    def references(self) -> list[tuple[str, str]]:
        """Return each field that names another request, paired with the id that it names."""
        links = [("follows", self.follows), ("same_vehicle_as", self.same_vehicle_as)]
        named = [(field, name) for field, name in links if name is not None]
        return [*(("apart_from", name) for name in self.apart_from), *named]

    @property
    def transfers(self) -> bool:
        """Tell whether the rider changes vehicles at the hub."""
        return self.pickup.region != self.dropoff.region

    @property
    def may_outsource(self) -> bool:
        """Tell whether a complete plan may leave the request to a taxi firm."""
        return self.outsourcing_cost is not None


class Break(FrozenModel):
    """A Break is a driver's pause, with nobody aboard. It has either a `window` or `within`.

    Attributes:
        window: The earliest and the latest time at which the break begins.
        duration: The length of the break.
        within: The break begins at most this long after the route starts, and the route ends at
            most this long after the break does. A route that is no longer than this needs none.
    """

    window: Window | None = None
    duration: Amount
    within: Annotated[Limit, Field(gt=0)] | None = None

    @model_validator(mode="after")
    def _has_a_window_or_within(self) -> Self:
        if (self.window is None) == (self.within is None):
            raise ValueError('a break needs either "window" or "within", and not both')
        return self


class Vehicle(FrozenModel):
    """A Vehicle drives at most one route.

    Attributes:
        start: The place where the route starts. In a problem with a hub, it is left out.
        end: The place where the route ends; by default the start.
        region: The region that the vehicle serves, in a problem with a hub.
        capacity: The room by unit, or a list of such layouts. The load must fit one layout.
        shift: The earliest start and the latest end of the route.
        max_duration: The longest time from the start of the route to its end.
        arrive_by: The time after which the vehicle is late at its end, in the DARPDP.
        fixed_cost: The cost that is paid if the vehicle serves anyone.
        distance_cost: The cost of a unit of distance, in place of the rules' `distance_weight`.
        duration_cost: The cost of a unit of time from the start of the route to its end, in place
            of the rules' `duration_weight`.
        breaks: The breaks that the driver takes if on duty at their time.
        returns: Whether the vehicle drives to its end. If not, the route ends at its last stop.
        skills: What the vehicle has for requests with `needs`, such as a lift.
        max_distance: The longest distance of the route, as for a battery's range.
        max_trips: The most requests that the vehicle serves.
        last_in_first_out: Whether only the rider who boarded last can get off.
        info: Text by title, which is only shown in the schedules.
    """

    id: Id
    start: Place | None = None
    end: Place | None = None
    region: Id | None = None
    capacity: Amounts | Layouts
    shift: Window | None = None
    max_duration: Annotated[Limit, Field(gt=0)] | None = None
    arrive_by: Limit | None = None
    fixed_cost: Amount | None = None
    distance_cost: Amount | None = None
    duration_cost: Amount | None = None
    breaks: tuple[Break, ...] = Field(default=(), max_length=MAX_BREAKS)
    returns: Flag = True
    skills: tuple[Id, ...] = ()
    max_distance: Limit | None = None
    max_trips: Count | None = None
    last_in_first_out: Flag = False
    info: dict[str, str] | None = None

    @model_validator(mode="before")
    @classmethod
    def _end_defaults_to_start(cls, fields: Any) -> Any:
        if isinstance(fields, Mapping) and "start" in fields:
            return {"end": fields["start"], **fields}
        return fields

    @field_validator("capacity", mode="wrap")
    @classmethod
    def _one_layout_or_several(cls, capacity: Any, _: Any) -> Any:
        """Choose the type first, so that an error speaks only of the form that the user wrote."""
        adapter = _SEVERAL_LAYOUTS if isinstance(capacity, list | tuple) else _ONE_LAYOUT
        return adapter.validate_python(capacity)

    @model_validator(mode="after")
    def _has_an_end_only_if_it_returns(self) -> Self:
        if not self.returns and self.end != self.start:
            raise ValueError('a vehicle whose "returns" is false has no "end"')
        return self

    @property
    def layouts(self) -> tuple[dict[str, float], ...]:
        """Return the capacity as a tuple of layouts, even if there is only one."""
        return self.capacity if isinstance(self.capacity, tuple) else (self.capacity,)

    def may_serve(self, request: Request) -> bool:
        """Tell whether the request allows this vehicle and needs no skill that it lacks."""
        is_named = request.vehicles is None or self.id in request.vehicles
        return is_named and set(request.needs) <= set(self.skills)


class SetAside(FrozenModel):
    """A SetAside is a request that is listed but not to be planned, such as a cancelled one.

    `request` is the request without its windows, or None if too little is known of it. Its places
    are coordinates even if the instance has a matrix, as long as that matrix has coordinates.
    """

    id: Id
    reason: str
    info: dict[str, str] | None = None
    request: Request | None = None


class Instance(FrozenModel):
    """An Instance is a fleet, its requests, the travel between places and a problem's rules.

    Attributes:
        problem: Which of the four problems is posed.
        date: The day on which time begins. It is only printed on the schedules.
        travel: The distances and travel times.
        rules: The problem's prices and limits. They may be given as a dict.
        set_aside: The requests that are known but not planned.
    """

    problem: Problem = "darp"
    date: str | None = None
    travel: Travel = Travel(metric="euclidean")
    rules: SerializeAsAny[Rules] = Field(default_factory=dict, validate_default=True)
    vehicles: tuple[Vehicle, ...] = Field(max_length=MAX_VEHICLES)
    requests: tuple[Request, ...] = Field(max_length=MAX_REQUESTS)
    set_aside: tuple[SetAside, ...] | None = None
    _route_rules: tuple[RouteRule, ...] = PrivateAttr(default=())

    @field_validator("rules", mode="plain")
    @classmethod
    def _rules_of_the_problem(cls, rules: Any, info: ValidationInfo) -> Rules:
        if "problem" not in info.data:  # The invalid problem is reported already.
            return DarpRules()
        return RULES[info.data["problem"]].model_validate(rules)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        """Check the fields against each other. Each method called here yields messages."""
        if faults := [
            *self._duplicate_ids(),
            *self._bad_places(),
            *self._bad_regions(),
            *self._fields_of_other_problems(),
            *self._unknown_vehicles(),
            *self._bad_references(),
            *self._circles_of_follows(),
            *unsupported_rule_faults(self),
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
            if fault := self.travel.place_fault(hub):
                yield f"rules.hub: {fault}"
            elif any(self.travel.between(hub, hub)):
                yield "rules.hub: the way from the hub to itself must take no time or distance"
        for index, vehicle in enumerate(self.vehicles):
            for name in ("start", "end"):
                where = f"vehicles[{index}].{name}"
                place = getattr(vehicle, name)
                if hub is not None:
                    if place is not None:
                        yield f"{where}: leave it out, since every trip starts and ends at the hub"
                elif place is None:
                    yield f"{where}: is missing"
                elif fault := self.travel.place_fault(place):
                    yield f"{where}: {fault}"
        for index, request in enumerate(self.requests):
            for name in ("pickup", "dropoff"):
                if fault := self.travel.place_fault(getattr(request, name).at):
                    yield f"requests[{index}].{name}.at: {fault}"

    def _bad_regions(self) -> Iterator[str]:
        regions = {f"vehicles[{k}]": vehicle.region for k, vehicle in enumerate(self.vehicles)}
        for r, request in enumerate(self.requests):
            regions[f"requests[{r}].pickup"] = request.pickup.region
            regions[f"requests[{r}].dropoff"] = request.dropoff.region
        for where, region in regions.items():
            if self.problem == "darpt" and region is None:
                yield f"{where}.region: is missing"
            elif self.problem != "darpt" and region is not None:
                yield f'{where}.region: only the problem "darpt" has it'

    def _fields_of_other_problems(self) -> Iterator[str]:
        for index, vehicle in enumerate(self.vehicles):
            if vehicle.arrive_by is not None and self.problem != "darpdp":
                yield f'vehicles[{index}].arrive_by: only the problem "darpdp" has it'
        for index, request in enumerate(self.requests):
            if request.kind == "parcel" and self.problem != "sarp":
                yield f'requests[{index}].kind: only the problem "sarp" has parcels'

    def _unknown_vehicles(self) -> Iterator[str]:
        known = {vehicle.id for vehicle in self.vehicles}
        for index, request in enumerate(self.requests):
            for name in request.vehicles or ():
                if name not in known:
                    yield f"requests[{index}].vehicles: there is no vehicle {name!r}"

    def _bad_references(self) -> Iterator[str]:
        known = {request.id for request in self.requests}
        known.update(entry.id for entry in self.set_aside or ())
        for index, request in enumerate(self.requests):
            for field, name in request.references:
                if name == request.id:
                    yield f"requests[{index}].{field}: {name!r} is the request itself"
                elif name not in known:
                    yield f"requests[{index}].{field}: there is no request {name!r}"

    def _circles_of_follows(self) -> Iterator[str]:
        unvisited = {request.id: index for index, request in enumerate(self.requests)}
        for request in self.requests:
            chain: dict[str | None, int] = {}
            name: str | None = request.id
            while name in unvisited:
                chain[name] = unvisited.pop(name)
                name = self.requests[chain[name]].follows
            circle = list(chain)[list(chain).index(name) :] if name in chain else []
            if len(circle) > 1:
                shown = [*map(repr, circle[:MAX_NAMES_IN_A_CIRCLE])]
                shown += ["..."] * (len(circle) > MAX_NAMES_IN_A_CIRCLE)
                names = " follows ".join([*shown, repr(name)])
                yield f"requests[{chain[name]}].follows: none can be first, since {names}"

    @property
    def route_rules(self) -> tuple[RouteRule, ...]:
        """Return the user's own rules. They are not a field, and no file holds them."""
        return self._route_rules

    def with_route_rules(self, route_rules: Sequence[RouteRule] | None) -> Self:
        """Return a copy that has these rules in place of its own. None changes nothing.

        The arrays that the rules read are copied, so later changes to them have no effect.
        """
        if route_rules is None:
            return self
        is_list = isinstance(route_rules, list | tuple)
        if not is_list or not all(isinstance(rule, RouteRule) for rule in route_rules):
            raise InputError(f"route_rules: expected a list of RouteRule, not {route_rules!r}")
        names = [rule.name for rule in route_rules]
        for rule in route_rules:
            if self.hub is not None:
                raise InputError(f'{rule}: the problem "darpt" has no route rules')
            if names.count(rule.name) > 1:
                raise InputError(f"{rule}: two rules have this name")
        copy = self.model_copy()
        copy._route_rules = tuple(rule.frozen() for rule in route_rules)
        return copy

    @property
    def min_served(self) -> int:
        """Return the number of requests that a complete plan must serve.

        Those that may be outsourced do not count towards it.
        """
        if isinstance(self.rules, DarpdpRules):
            return math.ceil(self.rules.min_served_share * len(self.requests) - 1e-9)
        return 0 if self.problem == "sarp" else sum(not r.may_outsource for r in self.requests)

    @property
    def hub(self) -> Place | None:
        """Return the place of the hub, or None if the problem has none."""
        return self.rules.hub if isinstance(self.rules, DarptRules) else None

    @property
    def hub_service(self) -> float:
        """Return the time in which riders board at the hub, or alight there."""
        return (self.rules.hub_service or 0.0) if isinstance(self.rules, DarptRules) else 0.0

    def site(self, vehicle: Vehicle, kind: str, request: Request | None = None) -> Stop:
        """Return the place, window and service time of one stop of a vehicle's route.

        `kind` is that of a `Visit`, other than "break". The start and the end have the shift as
        their window, and a rider's stop at the hub has no window.
        """
        if kind in ("pickup", "dropoff"):
            return getattr(request, kind)
        if kind == "depot":
            return Stop(at=vehicle.end)
        place = getattr(vehicle, kind) if self.hub is None else self.hub
        return Stop(at=place, window=None if request else vehicle.shift)

    def legs(
        self, vehicle: Vehicle, stops: Sequence[Visit], requests: Mapping[str, Request]
    ) -> Iterator[Leg[Stop]]:
        """Yield the leg that leads to each visit of a route. The first leg has no length.

        A break, and the end of a vehicle that does not return, take place where the vehicle last
        stopped. Riders board and alight together at the hub, so only the last of them has its
        service time. `requests` holds the requests by id.
        """
        here = None
        for position, visit in enumerate(stops):
            if visit.index is not None:
                break_ = vehicle.breaks[visit.index]
                yield Leg(Stop(at=here, window=break_.window, service=break_.duration))
            elif visit.kind == "end" and not vehicle.returns:
                yield Leg(Stop(at=here, window=vehicle.shift))
            else:
                site = self.site(vehicle, visit.kind, requests.get(visit.request or ""))
                if visit.kind.startswith("hub") and stops[position + 1].kind != visit.kind:
                    site = Stop(at=site.at, service=self.hub_service)
                distance, time = (0.0, 0.0) if here is None else self.travel.between(here, site.at)
                setup = site.setup * (site.at != here)
                yield Leg(site, distance, time, setup, self.travel.speed_profile)
                here = site.at

    def sites(
        self, vehicle: Vehicle, stops: Sequence[Visit], requests: Mapping[str, Request]
    ) -> Iterator[tuple[Stop, float, float]]:
        """Yield the site of each visit, with the distance and the normal time of its leg.

        The time includes the site's `setup`. To time a route that may meet traffic, use `legs`.
        """
        for leg in self.legs(vehicle, stops, requests):
            yield leg.site, leg.distance, leg.driving + leg.setup

    def distance_cost(self, vehicle: Vehicle) -> float:
        """Return what a unit of distance costs with this vehicle."""
        if vehicle.distance_cost is not None:
            return vehicle.distance_cost
        if isinstance(self.rules, DarpRules | DarpdpRules):
            return self.rules.distance_weight
        return self.rules.distance_cost if isinstance(self.rules, SarpRules) else 1.0

    def duration_cost(self, vehicle: Vehicle) -> float:
        """Return what a unit of time between the start and the end of its route costs."""
        if vehicle.duration_cost is not None:
            return vehicle.duration_cost
        return self.rules.duration_weight if isinstance(self.rules, DarpRules) else 0.0

    def direct(self, request: Request) -> tuple[float, float]:
        """Return the distance and the time from a request's pickup straight to its drop-off."""
        return self.travel.between(request.pickup.at, request.dropoff.at)

    def ride_limit(self, request: Request) -> float:
        """Return the longest ride that a request allows, which is infinite if it has no limit."""
        if request.max_ride is not None:
            return request.max_ride
        rules = self.rules
        if isinstance(rules, SarpRules) and request.kind == "passenger":
            return rules.max_ride_factor * self.direct(request)[1]
        if isinstance(rules, DarpRules) and rules.limits_rides:
            _, direct_time = self.direct(request)
            return (rules.max_ride_factor or 1.0) * direct_time + (rules.max_ride_extra or 0.0)
        return math.inf

    def __repr__(self) -> str:
        sizes = f"{len(self.requests)} requests, {len(self.vehicles)} vehicles"
        return f"<Instance {self.problem}: {sizes}>"

    __str__ = __repr__
