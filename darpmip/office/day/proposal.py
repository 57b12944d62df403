"""A proposal is a new plan that the dispatcher sees before it takes effect."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from darpmip.io.text_tables import printable
from darpmip.office.day.breaches import newly_broken_limits
from darpmip.office.day.locks import vehicles_by_trip
from darpmip.office.day.situation import Situation
from darpmip.problem.changes import Changes
from darpmip.problem.instance import OUTSOURCED, Instance
from darpmip.problem.plan import Plan
from darpmip.problem.visit import Visit

if TYPE_CHECKING:
    from darpmip.methods.result import Result


@dataclass(frozen=True, repr=False)
class Proposal:
    """A Proposal is the outcome of `Day.preview`, which `Day.adopt` makes the day's plan.

    Attributes:
        result: The result of the replanning.
        replaces: The plan that the day had when the proposal was made.
        off_schedule: The ids of the vehicles of which a delay, an arrival or a no-show is reported.
    """

    result: "Result"
    replaces: Plan
    off_schedule: frozenset[str] = frozenset()

    @property
    def instance(self) -> Instance:
        return self.result.instance

    @property
    def plan(self) -> Plan:
        return self.result.plan

    @property
    def changes(self) -> Changes:
        """Return the drivers and the riders who would have to be told."""
        return self.result.changes or Changes((), ())

    @property
    def added_cost(self) -> float:
        """Return what the day would cost more. In the SARP, that is the profit it would lose."""
        change = self.plan.objective - self.replaces.objective
        return -change if self.instance.problem == "sarp" else change

    @property
    def broken(self) -> tuple[str, ...]:
        """Return all the limits and promises that the plan does not keep."""
        return self.result.broken

    @property
    def newly_broken(self) -> tuple[str, ...]:
        """Return those of `broken` that the present plan keeps, or misses by less."""
        return newly_broken_limits(self.replaces, self.plan)

    @property
    def unserved(self) -> tuple[str, ...]:
        """Return the ids of the wanted trips that lose their vehicle, and get no taxi either."""
        dropped = (change.request for change in self.changes.riders if change.new_time is None)
        carried = _carried_trips(self.plan)
        return tuple(name for name in dropped if name not in carried)

    def describe_cost(self) -> str:
        """Return the change in cost, with that in the number of trips, which may explain it."""
        verb = "saves" if round(self.added_cost, 2) < 0 else "adds"
        text = f"Against the old plan, this {verb} {abs(self.added_cost):.2f}"
        if gained := len(_carried_trips(self.plan)) - len(_carried_trips(self.replaces)):
            trips = "1 trip" if abs(gained) == 1 else f"{abs(gained)} trips"
            text += f" and serves {trips} {'more' if gained > 0 else 'fewer'}"
        return f"{text}."

    def __repr__(self) -> str:
        lines = [self.describe_cost(), *(f"broken: {line}" for line in self.newly_broken)]
        return printable("\n".join([*lines, str(self.changes)]))


def _carried_trips(plan: Plan) -> set[str]:
    """Return the ids of the trips that go by a vehicle of the fleet, or by taxi."""
    by_taxi = (entry.request for entry in plan.unserved if entry.reason == OUTSOURCED)
    return {*vehicles_by_trip(plan), *by_taxi}


def keeps_the_past(proposal: Proposal, old: Situation, new: Situation) -> bool:
    """Tell whether the vehicles have done the same under the old plan as under the proposal.

    Both situations are at one time, which is later than that for which the proposal was made. A
    vehicle that is off its schedule need only have kept to the order of its old route.
    """
    wanted = new.requests.keys() - new.withdrawn.keys()
    for before, after in zip(old.vehicle_states, new.vehicle_states, strict=True):
        done = [s for s in before.kept_stops if s.request is None or s.request in wanted]
        if before.vehicle.id in proposal.off_schedule:
            order = [(s.kind, s.request) for s in (*done, *before.planned_stops) if s.request]
            made = [(s.kind, s.request) for s in after.fixed_stops if s.request]
            if made != order[: len(made)]:
                return False
        elif _without_breaks(done) != _without_breaks(after.kept_stops):
            return False
    return True


def _without_breaks(stops: Sequence[Visit]) -> list[Visit]:
    """Return the stops that are no breaks. After a route's end, a break may be taken unplanned."""
    return [stop for stop in stops if stop.kind != "break"]
