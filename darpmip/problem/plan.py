"""A Plan says what each vehicle does and when.

The fields of these classes are those of the JSON format, which docs/formats.md describes.
"""

from typing import Literal

from darpmip.problem.fields import FrozenModel, Id, Number, Window
from darpmip.problem.instance import WITHDRAWN, Request
from darpmip.problem.visit import Visit

Status = Literal["optimal", "feasible", "partial", "infeasible"]


class Route(FrozenModel):
    """A Route holds the id of one vehicle, and its stops from its start to its end."""

    vehicle: Id
    stops: tuple[Visit, ...]


class PooledRoute(Route):
    """A PooledRoute is a route that a search has found and kept in its pool.

    Attributes:
        kind: The ids of the interchangeable vehicles that can drive the route.
        cost: The route's cost, with the vehicle's fixed cost and without the SARP's fares.
    """

    kind: tuple[Id, ...]
    cost: Number

    @property
    def requests(self) -> tuple[str, ...]:
        """Return the ids of the route's requests, in the order of boarding."""
        return tuple(str(stop.request) for stop in self.stops if stop.kind == "pickup")

    @property
    def start(self) -> float:
        return self.stops[0].time

    @property
    def end(self) -> float:
        return self.stops[-1].time


class Unserved(FrozenModel):
    """An Unserved holds the id of a request that the plan leaves out, and the reason."""

    request: Id
    reason: str = ""


class History(FrozenModel):
    """A History records how the best plan improved during a solve.

    Attributes:
        unit: What the moments below are measured in.
        end: The moment at which the solve ended.
        steps: For each new best plan, its moment, its objective and its shortfall. The shortfall is
            the weight of the required requests that are unserved.
        bounds: For each new bound of the exact method, its moment and its value.
    """

    unit: Literal["seconds", "iterations"]
    end: Number
    steps: tuple[tuple[Number, Number, int], ...]
    bounds: tuple[tuple[Number, Number], ...] | None = None


class Delay(FrozenModel):
    """A Delay keeps later plans from counting on a vehicle sooner than was reported.

    Attributes:
        minutes: The sum of the delays that were reported for the vehicle.
        until: The time at which it counts as leaving the stop where it last was.
        under_way: Whether it has in truth left that stop, so that its next one is fixed.
    """

    vehicle: Id
    minutes: Number
    until: Number
    under_way: bool = False


class Booked(FrozenModel):
    """A Booked is a request that was booked into the plan, and that the instance may not know.

    Attributes:
        trip: The request as it was booked. Its places are written as in a `SetAside`.
        was: What the instance had before: nothing, a request that waited for its rider's call, or
            a request with other windows.
        stated_windows: Those other windows, of the pickup and of the drop-off.
    """

    trip: Request
    was: Literal["new", "waiting", "listed"] = "new"
    stated_windows: tuple[Window | None, Window | None] | None = None


class Replanned(FrozenModel):
    """Replanned describes a plan that was made while its day was under way.

    It holds what has been reported, so that this stays true in later plans.

    Attributes:
        now: The time at which the plan was made.
        out_of_service: The ids of the vehicles that pick up nobody else.
        broken: The limits and promises that the plan could not keep, in words.
        delays: The vehicles that have been held up.
        arrivals: The stops whose true time was reported.
        withdrawn: The withdrawn requests that the instance has set aside. The others are among
            the plan's unserved requests.
        locked_trips: For each request that must stay with a vehicle, the id of that vehicle.
        locked_routes: The ids of the vehicles that keep their requests, and get no others.
        too_quick: The ids of the vehicles with a leg that is quicker than the travel times allow,
            as when a no-show is left out. It is None if nothing is broken, or if it is unknown.
    """

    now: Number
    out_of_service: tuple[Id, ...] = ()
    broken: tuple[str, ...] = ()
    delays: tuple[Delay, ...] | None = None
    arrivals: tuple[Visit, ...] | None = None
    withdrawn: tuple[Unserved, ...] | None = None
    locked_trips: dict[Id, Id] | None = None
    locked_routes: tuple[Id, ...] | None = None
    too_quick: tuple[Id, ...] | None = None


class Plan(FrozenModel):
    """A Plan holds routes with their times, and the requests that are left out.

    Attributes:
        status: "optimal" if proven so, "feasible" if complete, "partial" if required requests are
            unserved, or "infeasible" if it is proven that no plan is complete.
        objective: The cost, or the profit in the SARP.
        bound: A bound on the objective of every complete plan, or None if none is known.
        booked: The requests that were booked after the instance was written.
        route_rules: The names of the user's own rules that the plan was made under.
    """

    status: Status = "feasible"
    objective: Number
    bound: Number | None = None
    routes: tuple[Route, ...]
    unserved: tuple[Unserved, ...] = ()
    replanned: Replanned | None = None
    booked: tuple[Booked, ...] | None = None
    route_rules: tuple[str, ...] | None = None
    history: History | None = None

    @property
    def withdrawn(self) -> dict[str, str]:
        """Return the reason for each request that was withdrawn during the day, by id."""
        if self.replanned is None:
            return {}
        entries = (*self.unserved, *(self.replanned.withdrawn or ()))
        return {entry.request: entry.reason for entry in entries if entry.reason in WITHDRAWN}

    def measured_stops(self, route: Route) -> int:
        """Return the number of a route's stops up to the last whose true time was reported.

        Travel times are estimates, so the checker does not hold these stops to them.
        """
        if not (self.replanned and self.replanned.arrivals):
            return 0
        reported = set(self.replanned.arrivals)
        return max((n for n, stop in enumerate(route.stops, 1) if stop in reported), default=0)

    @property
    def gap(self) -> float | None:
        """Return the relative gap to the bound, or None without a bound or a complete plan."""
        if self.bound is None or self.status not in ("optimal", "feasible"):
            return None
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    """Return the distance between a bound and an objective, as a share of the objective."""
    return abs(objective - bound) / max(abs(objective), 1e-9)
