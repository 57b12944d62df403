"""A day held in memory, for a dispatcher's desk."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from darpmip.io.file_pairs import write_both
from darpmip.io.files import FilePath
from darpmip.io.instance_json import format_instance
from darpmip.io.plan_json import format_plan
from darpmip.io.validation import validated
from darpmip.network.building import build_raw_network
from darpmip.office.day.offers import Desk, Offer, Offers
from darpmip.office.day.outcome import plan_of
from darpmip.office.day.remaining_problem import rest_of
from darpmip.office.day.situation import Mishaps, situation_of
from darpmip.problem.broken_limits import require_valid_plan
from darpmip.problem.changes import Changes, changes_between
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance, Request
from darpmip.problem.plan import Plan

if TYPE_CHECKING:
    from darpmip.methods.result import Result


class Day:
    """An instance and its plan, which change together or not at all.

    Args:
        now: The time of day, as a number or such as "10:30". By default that at which the plan
            was last replanned, or else the day has not begun. It can be set again.
        promise: The minutes by which an offer or a replanning may move another rider's pickup.
    """

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        now: float | str | None = None,
        promise: float | None = None,
    ) -> None:
        self._hold(instance, plan, now, promise)

    def _hold(
        self, instance: Instance, plan: Plan, now: float | str | None, promise: float | None
    ) -> None:
        now = plan.replanned.now if now is None and plan.replanned else now
        situation = situation_of(instance, plan, now, promise, Mishaps())
        require_valid_plan(instance, plan)
        self._desk, self._situation = Desk(rest_of(situation, build_raw_network)), situation

    @property
    def instance(self) -> Instance:
        return self._situation.instance

    @property
    def plan(self) -> Plan:
        return self._situation.plan

    @property
    def now(self) -> float | None:
        return self._situation.now if self._situation.now > -math.inf else None

    @now.setter
    def now(self, now: float | str) -> None:
        self._hold(self.instance, self.plan, now, self._situation.promise)

    def offer(self, trip: Request, *, count: int = 3, within: float = 30.0) -> Offers:
        """The best pickup times for a new or an unserved trip. Nothing changes yet.

        Times outside its windows come last, and lie at most `within` minutes beyond them.
        """
        if count < 1 or not 0 <= within < math.inf:
            raise InputError("count must be 1 or more, and within 0 minutes or more")
        if (trip.id, "pickup") in self._situation.old_times:
            raise InputError(f"trip {trip.id}: is planned already; give the new one another id")
        validated(Instance, dict(self.instance) | {"requests": (trip,)}, f"trip {trip.id}")
        for other in (self._situation.requests[entry.request] for entry in self.plan.unserved):
            if trip.booking and other.booking == trip.booking and other.id != trip.id:
                return Offers((), f"trip {other.id} of its booking is not served")
        return self._desk.offers(trip, count, within)

    def accept(self, offer: Offer) -> Changes:
        """Book the trip. Returns who has to be told."""
        situation, name = self._situation, offer.trip.id
        routes = {route.vehicle: route for route in self.plan.routes}
        instance = _with_trips(self.instance, [offer.trip])
        standing = next((s for s in situation.standings if s.vehicle.id == offer.vehicle), None)
        is_current = (
            routes.get(offer.vehicle) == offer.replaces
            and (name, "pickup") not in situation.old_times
        )
        if not (
            standing and is_current and standing.can_follow(offer.route, instance, situation.now)
        ):
            raise InputError(f"trip {name}: the day has moved on since this offer; ask again")
        routes[offer.vehicle] = offer.route
        reasons = {entry.request: entry.reason for entry in self.plan.unserved}
        in_order = [routes[vehicle.id] for vehicle in instance.vehicles if vehicle.id in routes]
        plan, _ = plan_of(situation, instance, in_order, reasons.__getitem__)
        changes = changes_between(self.plan, plan, {*situation.requests, name})
        self._hold(instance, plan, self.now, situation.promise)
        return changes

    def replan(self, trips: Sequence[Request] = (), **options: Any) -> "Result":
        """Search the rest of the day anew, with further `trips`. `options` are those of `solve`."""
        from darpmip.office.day.replanning import replan

        promise, instance = self._situation.promise, _with_trips(self.instance, trips)
        if (options := {"now": self.now, "promise": promise} | options)["now"] is None:
            raise InputError("now: set the time of day before replanning")
        result = replan(instance, self.plan, **options)
        self._hold(instance, result.plan, None, promise)
        return result

    def save(self, instance_path: FilePath, plan_path: FilePath) -> None:
        """Write both as JSON. After a crash, darpmip finds both old or both new."""
        write_both(instance_path, format_instance(self.instance), plan_path, format_plan(self.plan))

    def __repr__(self) -> str:
        served = len(self.instance.requests) - len(self.plan.unserved)
        return f"<Day: {served} of {len(self.instance.requests)} trips planned, now {self.now}>"


def _with_trips(instance: Instance, trips: Sequence[Request]) -> Instance:
    """Each replaces any that has its id."""
    new = {trip.id: trip for trip in trips}
    requests = {request.id: request for request in instance.requests} | new
    aside = tuple(trip for trip in instance.set_aside or () if trip.id not in new)
    fields = {"requests": tuple(requests.values()), "set_aside": aside or None}
    return validated(Instance, dict(instance) | fields, "trips")
