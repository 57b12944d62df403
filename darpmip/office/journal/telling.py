"""Finds the riders and the drivers who have not yet been told of the changes that concern them."""

from collections import defaultdict
from collections.abc import Sequence

from darpmip.office.day.day import Day
from darpmip.office.journal.entries import Entry, Outcome, RiderChange
from darpmip.office.journal.events import Booking, Told, Undo
from darpmip.office.journal.storage import State
from darpmip.problem.rides import format_clock, rides_in


def untold_changes(entries: Sequence[Entry], states: Sequence[State], day: Day) -> Outcome:
    """Return the riders and the drivers whom the entries concern, and who were not told since.

    Several changes for one rider are joined into one, from the pickup that the rider knows to the
    present one. Nobody is listed for a change that was taken back before they heard of it.
    """
    riders: dict[str, RiderChange] = {}
    # By vehicle, these are the numbers of the entries of which its driver has not been told.
    entries_by_driver: dict[str, set[int]] = defaultdict(set)
    for entry, state in zip(entries, states, strict=True):
        event = entry.event
        if isinstance(event, Told) and not entry.undone_by:
            riders.pop(event.trip or "", None)
            entries_by_driver.pop(event.vehicle or "", None)
        # If an undo brings back the very plan from before an entry, the two cancel out for a driver
        # who was told of neither. The state before entry n has the index n - 2.
        restored = event.entry if isinstance(event, Undo) else None
        if restored and not state.is_same_day(states[restored - 2]):
            restored = None
        for driver in entry.outcome.drivers:
            if restored in entries_by_driver[driver]:
                entries_by_driver[driver].remove(restored)
            else:
                entries_by_driver[driver].add(entry.number)
        for change in entry.outcome.riders:
            known = riders.get(change.request, change)
            as_known = {"old_time": known.old_time, "old_vehicle": known.old_vehicle}
            riders[change.request] = change.model_copy(update=as_known)
        if isinstance(event, Booking):
            riders.pop(event.trip, None)  # This rider has just been quoted the time.

    now = day.now or 0.0
    rides = rides_in(day.instance, day.plan)
    settled = set(day.plan.withdrawn) | {ride.request.id for ride in rides if ride.pickup < now}
    to_ring = [c for c in riders.values() if c.request not in settled and _is_noticeable(c)]
    return Outcome(
        drivers=tuple(driver for driver, numbers in entries_by_driver.items() if numbers),
        riders=tuple(sorted(to_ring, key=_earlier_time)),
    )


def _is_noticeable(change: RiderChange) -> bool:
    """Tell whether the pickup changes as a rider sees it, which is in whole minutes."""
    old, new = (t if t is None else format_clock(t) for t in (change.old_time, change.new_time))
    return old != new


def _earlier_time(change: RiderChange) -> float:
    return min(time for time in (change.old_time, change.new_time) if time is not None)
