"""Audits the plans of a replayed day: no rule is broken, the past stays, and no event is forgotten.

A checker knows nothing of mishaps, and a plan covers the whole day. So once one has made a rider
late, the checker refuses every later plan. Where `forced_lateness` proves that no replanning could
have done better, that one limit is moved by the proven minutes, and the plan is judged again.
"""

import functools
import re
import subprocess
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from forced_lateness import (
    TOLERANCE,
    Drive,
    Position,
    allowing,
    deliveries,
    position_of,
    soonest_ride,
)

import darpmip
from darpmip import Day, Entry, Instance, Plan, Request, Visit

ACCEPTED = "accepted"
ACCEPTED_WITH_FORCED_LATENESS = "accepted with the forced lateness"
REFUSED = "refused"


def with_requests(instance: Instance, requests: list[Request]) -> Instance:
    return Instance(**dict(instance) | {"requests": requests})


def stops_by_trip(plan: Plan) -> dict[tuple[str | None, str], tuple[str, float]]:
    return {(s.request, s.kind): (r.vehicle, s.time) for r in plan.routes for s in r.stops}


def past_of(day: Day, now: float, left_out: set[str]) -> dict[str, list[Visit]]:
    """Return the riders' stops that have begun by `now`, by vehicle."""
    past = {
        route.vehicle: [
            s for s in route.stops if s.time <= now and s.request not in (None, *left_out)
        ]
        for route in day.plan.routes
    }
    return {vehicle: stops for vehicle, stops in past.items() if stops}


class Audit:
    """An Audit follows the entries of a day, and judges the plan after each.

    Args:
        folder: Where the files for the outside checker are written.
        referee: That checker's script. Without one, darpmip's own checker judges.

    Attributes:
        proofs: A line for each breach that a mishap forces, with its least size.
        unproven: The limits that a plan misses and lists as broken, beyond the forced ones.
        verdicts: The number of plans with each of the three verdicts.
    """

    def __init__(self, first_day: Day, folder: Path, referee: str | None) -> None:
        self.before = first_day
        self.folder = folder
        self.referee = referee
        self.proofs: list[str] = []
        self.unproven: dict[str, None] = {}  # a set that keeps its order
        self.verdicts = Counter[str]()
        self.forced: list[Drive] = []
        self.wanted = {request.id for request in first_day.instance.requests}
        self.withdrawn: set[str] = set()
        self.last_pickups: dict[str, float] = {}  # the time of each vehicle's breakdown
        self.held_up: list[tuple[str, float, float]] = []  # a vehicle makes no stop in this period

    def faults(self, entry: Entry, day: Day) -> Iterator[str]:
        """Yield what is wrong with `day`, which is the day after the next entry."""
        self._take_in(entry)
        if entry.event.kind == "delay":
            yield from self._prove_riders_aboard_late(entry, day)
        if entry.event.kind in ("delay", "breakdown"):
            yield from self._prove_waiting_riders_late(entry, day)
        yield from self._unlisted_breaches(day)
        absent = {entry.event.trip} if entry.event.kind == "no-show" else set()
        if past_of(self.before, entry.time, absent) != past_of(day, entry.time, set()):
            yield "the past has changed"
        if entry.outcome.broken and entry.event.kind not in ("delay", "no-show", "breakdown"):
            yield f"a limit is broken without a mishap: {entry.outcome.broken}"
        stops = stops_by_trip(day.plan)
        served = {trip for trip, _ in stops if trip}
        if served & self.withdrawn:
            yield f"withdrawn trips are served: {served & self.withdrawn}"
        if lost := self.wanted - served - {each.request for each in day.plan.unserved}:
            yield f"trips have vanished: {lost}"
        for (trip, kind), (vehicle, time) in stops.items():
            if kind == "pickup" and time > self.last_pickups.get(vehicle, time):
                yield f"{vehicle} fetches {trip} after its breakdown"
            if trip and any(v == vehicle and a < time < b - 1e-6 for v, a, b in self.held_up):
                yield f"{vehicle} serves {trip} while it is held up"
        self.before = day

    def _take_in(self, entry: Entry) -> None:
        event = entry.event
        if event.kind == "booking":
            self.wanted.add(event.trip)
        elif event.kind in ("cancellation", "no-show"):
            self.withdrawn.add(event.trip)
        elif event.kind == "breakdown":
            self.last_pickups[event.vehicle] = entry.time
        elif event.kind == "delay":
            self.held_up.append((event.vehicle, entry.time, entry.time + event.minutes))

    def _positions(self, entry: Entry) -> dict[str, Position]:
        """Return the position of each vehicle at the time of a delay or a breakdown, by id."""
        event, instance = entry.event, self.before.instance
        delays = {event.vehicle: event.minutes} if event.kind == "delay" else {}
        return {
            v.id: position_of(instance, self.before.plan, v, entry.time, delays.get(v.id, 0.0))
            for v in instance.vehicles
        }

    def _prove_riders_aboard_late(self, entry: Entry, day: Day) -> Iterator[str]:
        """Yield a fault unless the delayed vehicle drops its riders in the least late order."""
        drives = deliveries(day.instance, self._positions(entry)[entry.event.vehicle])
        route = next(route for route in day.plan.routes if route.vehicle == entry.event.vehicle)
        planned = [stop.request for stop in route.stops if stop.kind == "dropoff"]
        chosen = next(d for d in drives if d.dropoffs == [n for n in planned if n in d.dropoffs])
        if chosen.lateness > drives[0].lateness + TOLERANCE:
            yield f"the riders aboard are {chosen}, but could be {drives[0]}"
        elif chosen.late:
            self.forced.append(chosen)
            others = "; ".join(str(drive) for drive in drives if drive is not chosen) or "none"
            self.proofs.append(f"{entry}: the riders aboard are {chosen}. Other orders: {others}.")

    def _prove_waiting_riders_late(self, entry: Entry, day: Day) -> Iterator[str]:
        """Note each rider of the reported vehicle whom no vehicle can now serve in time.

        Yield a fault if the plan is sooner than that, since either it or the proof is then wrong.
        """
        positions = self._positions(entry)
        working = [positions[name] for name in positions if name not in self.last_pickups]
        own = positions[entry.event.vehicle]
        fixed = {stop.request for stop in (own.stops if own in working else own.stops[: own.past])}
        old_stops, new_stops = stops_by_trip(self.before.plan), stops_by_trip(day.plan)
        for request in day.instance.requests:
            vehicle, _ = old_stops.get((request.id, "pickup"), (None, 0.0))
            if vehicle != entry.event.vehicle or request.id in fixed:
                continue
            if (request.id, "pickup") not in new_stops:
                continue
            if (drive := soonest_ride(day.instance, working, request)) and drive.late:
                self.forced.append(drive)
                nearest = f"the best placed vehicle, {drive.route.vehicle}, is {drive}"
                self.proofs.append(f"{entry}: for a rider who waits, {nearest}.")
                if any(new_stops[s.request, s.kind][1] < s.time - TOLERANCE for s in drive.late):
                    yield f"{request.id} is served sooner than is possible: {nearest}"

    def _unlisted_breaches(self, day: Day) -> Iterator[str]:
        """Yield what the checker finds, apart from forced lateness and what the plan admits."""
        withdrawn = day.plan.withdrawn
        wanted = [request for request in day.instance.requests if request.id not in withdrawn]
        instance = with_requests(day.instance, wanted)
        unserved = tuple(entry for entry in day.plan.unserved if entry.request not in withdrawn)
        plan = day.plan.model_copy(update={"unserved": unserved})
        if not self._check(instance, plan):
            self.verdicts[ACCEPTED] += 1
            return
        found = self._check(functools.reduce(allowing, self.forced, instance), plan)
        self.verdicts[REFUSED if found else ACCEPTED_WITH_FORCED_LATENESS] += 1
        for fault in found:
            if admission := _admission(fault, plan):
                self.unproven[admission] = None
            else:
                yield fault

    def _check(self, instance: Instance, plan: Plan) -> list[str]:
        """Return the faults that the checker finds. Unserved trips are counted elsewhere."""
        if self.referee is None:
            plan = plan.model_copy(update={"booked": None})
            violations = darpmip.check(instance, plan).violations
            return [f"{v.where}: {v.detail}" for v in violations if v.rule != "coverage"]
        darpmip.write_instance(instance, self.folder / "instance.json")
        darpmip.write_plan(plan, self.folder / "plan.json")
        command = [sys.executable, "-S", self.referee, "instance.json", "plan.json"]
        command += ["--partial"] if plan.unserved else []
        run = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        return (run.stdout + run.stderr).splitlines() if run.returncode else []


def _admission(fault: str, plan: Plan) -> str | None:
    """Return the line in which the plan itself lists a missed time that a checker has found."""
    if stop := re.match(r"(vehicle \S+)[:,] (stop \d+) ", fault):
        words = f"{stop[1]}, {stop[2]} "
    elif ride := re.match(r"(request \S+): ride of", fault):
        words = f"{ride[1]}): the ride is"
    else:
        return None
    broken = plan.replanned.broken if plan.replanned else ()
    return next((line for line in broken if words in line), None)
