"""Runs a paratransit day through a journal, and compares its cost with hindsight.

python benchmarks/replayed_day.py DAY [SEED]

DAY is an instance file in which each trip has a window, or a number of trips to generate.

A third of the riders ring on the day, one to three hours ahead, and take the first offer. Vehicles
are held up, riders cancel or do not come, and one vehicle breaks down. Every half hour the
dispatcher accepts a better plan if a short search finds one. After each entry, `day_audit` judges
the plan, with the outside checker that DARPMIP_REFEREE names or else with darpmip's own.
"""

import os
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from day_audit import Audit, stops_by_trip, with_requests

import darpmip
from darpmip import Entry, Instance, Journal, Plan, Request

CALL_AHEAD = 60, 180  # the fewest and the most minutes before a rider's first window
CANCEL_AHEAD = 70, 120  # likewise
LAST_MINUTES = 60  # The replay ends this long after the last window opens.
DELAY_TIMES = range(480, 960)  # minutes after midnight
BREAKDOWN_TIME = 660
SEARCH_EVERY = 30  # minutes
REQUESTS_PER_DELAY = 25
NO_SHOW_SHARE = 0.04  # of the riders
CANCELLING_SHARE = 0.04
ITERATIONS_PER_REQUEST = 1000  # for the first plan and for hindsight; a search on the day gets 1/30
SEARCH = {"workers": 1, "method": "heuristic"}


def window_opens(request: Request) -> float:
    """Return when the window of the trip's drop-off opens, or else that of its pickup."""
    if window := request.dropoff.window or request.pickup.window:
        return window[0]
    sys.exit(f"trip {request.id} has no window, so there is no time at which its rider would ring")


class Replay:
    """A Replay plays the callers, the drivers and the dispatcher of one day."""

    def __init__(self, folder: Path, full_day: Instance, seed: int, iterations: int) -> None:
        self.rng = random.Random(seed)
        self.iterations = iterations
        # The trips of one booking are one rider's. Any other trip has a rider of its own.
        self.trips_of: dict[str, list[Request]] = {}
        for request in full_day.requests:
            self.trips_of.setdefault(request.booking or request.id, []).append(request)
        opens = [window_opens(request) for request in full_day.requests]
        first_minute = max(0, round(min(opens)) - max(CALL_AHEAD))
        self.minutes = range(first_minute, round(max(opens)) + LAST_MINUTES)
        riders = list(self.trips_of)
        callers = self.rng.sample(riders, len(riders) // 3)
        self.calls = {rider: self._time_ahead(rider, *CALL_AHEAD) for rider in callers}
        others = [rider for rider in riders if rider not in self.calls]
        self.rng.shuffle(others)
        no_shows, cancellers = (
            max(1, round(s * len(riders))) for s in (NO_SHOW_SHARE, CANCELLING_SHARE)
        )
        self.absent = others[:no_shows]
        self.cancellations = {
            rider: self._time_ahead(rider, *CANCEL_AHEAD) for rider in others[-cancellers:]
        }
        delay_count = max(2, len(full_day.requests) // REQUESTS_PER_DELAY)
        self.delays = self.rng.sample(DELAY_TIMES, delay_count)
        self.refused: list[str] = []

        known = [request for rider in sorted(others) for request in self.trips_of[rider]]
        instance = with_requests(full_day, known)
        plan = darpmip.solve(instance, iterations=iterations, **SEARCH).plan
        self.now = 0.0
        self.journal = Journal.create(folder / "day.journal", instance, plan)
        self.journal.clock = lambda: self.now

    def _time_ahead(self, rider: str, least: int, most: int) -> int:
        """Return a minute that lies some minutes before the rider's first window opens."""
        opens = window_opens(self.trips_of[rider][0])
        return max(0, round(opens) - self.rng.randint(least, most))

    def entries(self) -> Iterator[Entry]:
        """Let the day pass, and yield each entry as soon as it is made."""
        plan = self.journal.day().plan
        for minute in self.minutes:
            self.now = float(minute)
            for entry in self._events_at(minute, plan):
                plan = self.journal.day().plan
                yield entry

    def _events_at(self, minute: int, plan: Plan) -> Iterator[Entry]:
        journal = self.journal
        stops = stops_by_trip(plan)
        for rider in list(self.absent):
            trip = self.trips_of[rider][0].id
            if (trip, "pickup") in stops and stops[trip, "pickup"][1] <= minute:
                self.absent.remove(rider)
                yield journal.record("no-show", trip=trip)
        for rider in (rider for rider, time in self.cancellations.items() if time == minute):
            for request in self.trips_of[rider]:
                yield journal.record("cancellation", trip=request.id)
        for rider in (rider for rider, time in self.calls.items() if time == minute):
            for request in self.trips_of[rider]:
                if not (offers := journal.day().offer(request)):
                    self.refused.append(request.id)
                    break
                yield journal.book(offers[0])
        if minute in self.delays and (vehicle := self._busy_vehicle()):
            yield journal.record("delay", vehicle=vehicle, minutes=self.rng.randint(5, 25))
        if minute == BREAKDOWN_TIME and (vehicle := self._busy_vehicle()):
            yield journal.record("breakdown", vehicle=vehicle)
        if minute % SEARCH_EVERY == 0:
            proposal = journal.day().preview(iterations=self.iterations // 30, **SEARCH)
            if proposal.changes and not proposal.unserved and not proposal.newly_broken:
                yield journal.adopt(proposal)

    def _busy_vehicle(self) -> str | None:
        """Return a random vehicle that is out and has a rider to fetch."""
        busy = [
            route.vehicle
            for route in self.journal.day().plan.routes
            if route.stops[0].time < self.now
            and any(stop.kind == "pickup" and stop.time > self.now for stop in route.stops)
        ]
        return self.rng.choice(busy) if busy else None

    def hindsight(self) -> darpmip.Result:
        """Plan the trips that were served, all known from the start, with no vehicle held up."""
        entries, day = self.journal.snapshot()
        served = stops_by_trip(day.plan)
        requests = [
            request for request in day.instance.requests if (request.id, "pickup") in served
        ]
        vehicles = {vehicle.id: vehicle for vehicle in day.instance.vehicles}
        for name in (entry.event.vehicle for entry in entries if entry.event.kind == "breakdown"):
            start, _ = vehicles[name].shift or (0.0, None)
            shift = start, self._end_of(name)
            vehicles[name] = vehicles[name].model_copy(update={"shift": shift})
        fields = {"requests": requests, "vehicles": tuple(vehicles.values())}
        return darpmip.solve(
            Instance(**dict(day.instance) | fields), iterations=self.iterations, **SEARCH
        )

    def _end_of(self, vehicle: str) -> float:
        routes = self.journal.day().plan.routes
        return next((r.stops[-1].time for r in routes if r.vehicle == vehicle), BREAKDOWN_TIME)


def main(source: str, seed: int = 0) -> None:
    if source.isdecimal():
        full_day = darpmip.generate(requests=int(source), realistic=True, seed=seed)
    else:
        full_day = darpmip.read_instance(source)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        replay = Replay(folder, full_day, seed, ITERATIONS_PER_REQUEST * len(full_day.requests))
        audit = Audit(replay.journal.day(), folder, os.environ.get("DARPMIP_REFEREE"))
        faults = []
        for entry in replay.entries():
            faults += [f"{entry}: {fault}" for fault in audit.faults(entry, replay.journal.day())]
        entries, day = Journal(replay.journal.path, replay.journal.clock).snapshot()
        hindsight = replay.hindsight()
        megabytes = replay.journal.path.stat().st_size / 1e6

    dropped = [e.request for e in day.plan.unserved if e.request not in day.plan.withdrawn]
    print(f"Entries: {dict(Counter(entry.event.kind for entry in entries))}, {megabytes:.1f} MB")
    print(f"Faults: {len(faults)}", *faults, sep="\n  ")
    print(f"Forced breaches: {len(audit.proofs)}", *audit.proofs, sep="\n  ")
    print(f"Limits missed without such a proof: {len(audit.unproven)}", *audit.unproven, sep="\n  ")
    print(f"The checker's verdicts: {dict(audit.verdicts)}")
    print(f"Served {len(hindsight.instance.requests)}, refused {replay.refused}, dropped {dropped}")
    excess = day.plan.objective / hindsight.objective - 1
    print(f"Cost {day.plan.objective:.1f}, with hindsight {hindsight.objective:.1f}", end="")
    print(f" ({hindsight.status}): {excess:.1%} more")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
