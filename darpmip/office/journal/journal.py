"""The Journal, through which a day is read and changed."""

import contextlib
import datetime as dt
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

from darpmip.io.files import FilePath
from darpmip.io.validation import validated
from darpmip.office.day.day import Day
from darpmip.office.day.offers import Offer, StaleError
from darpmip.office.day.proposal import Proposal
from darpmip.office.day.situation import time_of_day
from darpmip.office.journal import undoing
from darpmip.office.journal.added_places import AddedPlaces
from darpmip.office.journal.clock import Clock, wall_time
from darpmip.office.journal.entries import Entry, Outcome
from darpmip.office.journal.events import Booking, Event, NewPlan, Opening, Undo, report_of
from darpmip.office.journal.history import History, with_places
from darpmip.office.journal.reporting import apply_report, require_replannable
from darpmip.office.journal.storage import State, Storage, create_private_file, open_storage
from darpmip.office.journal.telling import untold_changes
from darpmip.office.sheets.service_standard import ARRIVE_WITHIN, PICKUP_WITHIN, Margins
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock

DEFAULT_PROMISE = 10.0  # minutes
DEFAULT_CHANGE_PRICE = 1.0

Time = float | str | None


class RepeatedKeyError(InputError):
    """A key that the journal knows came with another event than before."""


class Journal:
    """A Journal is the record of one day in a SQLite file, which `Journal.create` makes.

    Any number of threads and processes may use one file at once. A method that adds an entry
    returns only when the entry is on the disk, and adds nothing if it raises an error.

    Several methods take these two arguments:

    - `now` is the time of day, in minutes or as a text such as "10:30". By default it is the
      clock's time, or that of the latest entry if that is later.
    - `key` is any text that names the request. If an entry has this key already, that entry is
      returned and nothing is added, so a request may be repeated when its answer was lost.

    Args:
        clock: A function that returns the time of day in minutes. By default the computer's local
            time is counted from the midnight of the instance's `date`, or else of today.
    """

    def __init__(self, path: FilePath, clock: Clock | None = None) -> None:
        self.path = Path(path)
        self.clock = clock
        self._history = History()
        self._history_lock = threading.Lock()
        self._writer_lock = threading.Lock()  # Threads queue here, and processes at the file.
        if not self.path.is_file():
            raise InputError(f"{path}: cannot be read: there is no such file")
        with open_storage(self.path) as storage:
            storage.require_known_format()
            self._history.catch_up(storage)

    @classmethod
    def create(
        cls,
        path: FilePath,
        instance: Instance,
        plan: Plan,
        *,
        promise: float | None = DEFAULT_PROMISE,
        change_price: float = DEFAULT_CHANGE_PRICE,
        arrive_within: float = ARRIVE_WITHIN,
        arrive_ahead: float = 0.0,
        pickup_early: float = PICKUP_WITHIN,
        pickup_late: float = PICKUP_WITHIN,
    ) -> Self:
        """Start a journal in a new file, which only its owner can read.

        Args:
            promise: The minutes by which a change may move a planned pickup, or None for any.
            change_price: What each change for a rider or a driver must save, as for a `Day`.
            arrive_within: The most minutes by which a caller arrives before an appointment.
            arrive_ahead: The fewest minutes by which a caller arrives before an appointment.
            pickup_early: The minutes by which a caller's pickup may lie before its time.
            pickup_late: The minutes by which it may lie after its time.
        """
        settings = {"promise": promise, "change_price": change_price}
        margins = Margins(arrive_within, arrive_ahead, pickup_early, pickup_late)
        opening = validated(Opening, settings | margins._asdict(), None)
        if arrive_ahead > arrive_within:
            raise InputError("arrive_ahead: is more than arrive_within")
        require_storable(instance)
        day = Day(instance, plan)  # This refuses a plan that does not fit the instance.
        create_private_file(Path(path))
        with open_storage(Path(path), writes=True) as storage:
            storage.create_tables()
            state = State(*map(storage.add_document, (instance.travel, day.instance, day.plan)))
            storage.add_entry(_new_entry(1, day.now or 0.0, opening, Outcome(), key=None), state)
            storage.commit()
        return cls(path)

    @property
    def entries(self) -> tuple[Entry, ...]:
        """Return all entries in their order, with those that were undone."""
        with self._reading() as (_, history):
            return history.entries

    @property
    def settings(self) -> Opening:
        """Return the first event, which has the arguments that the journal was created with."""
        return self._history.settings

    def entry_with_key(self, key: str) -> Entry | None:
        """Return the entry that was added with this key, if any."""
        with self._reading() as (_, history):
            return history.entry_with_key(key)

    def day(self, now: Time = None) -> Day:
        """Return the day as the entries have left it. Changing it does not change the journal."""
        return self.snapshot(now)[1]

    def snapshot(self, now: Time = None) -> tuple[tuple[Entry, ...], Day]:
        """Return the entries, and the day that follows from exactly these."""
        with self._reading() as (storage, history):
            return history.entries, history.present_day(storage, self._time(storage, now))

    def to_tell(self, now: Time = None) -> Outcome:
        """Return the `riders` and `drivers` who have not been told of a change that still holds."""
        with self._reading() as (storage, history):
            day = history.present_day(storage, self._time(storage, now))
            entries, states = history.entries, history.states
        return untold_changes(entries, states, day)

    def preview(self, kind: str, *, now: Time = None, **fields: Any) -> Outcome:
        """Return what `record` would cost, break and change, without recording anything."""
        report = report_of(kind, fields)
        day = self.day(now)
        return apply_report(day, report, day.now or 0.0)

    def record(
        self, kind: str, *, now: Time = None, key: str | None = None, **fields: Any
    ) -> Entry:
        """Record a report, such as `record("delay", vehicle="Van 1", minutes=10)`, and replan.

        docs/journal.md lists the kinds with their fields.
        """
        report = report_of(kind, fields)
        with self._writing() as storage:
            if repeated := self._repeated(key, report):
                return repeated
            day = self._day_for_writing(storage, now)
            outcome = apply_report(day, report, day.now or 0.0)
            return self._add(storage, report, outcome, day, key)

    def book(self, offer: Offer, *, now: Time = None, key: str | None = None) -> Entry:
        """Book an offer of `day().offer(...)`. Raise a StaleError if the day has moved on since."""
        return self.book_with_places(offer, None, now=now, key=key)

    def book_with_places(
        self, offer: Offer, added: AddedPlaces | None, *, now: Time = None, key: str | None = None
    ) -> Entry:
        """Book an offer that was made with places added to the matrix, as the desk does."""
        booking = Booking(
            request=offer.trip, vehicle=offer.vehicle, pickup=offer.pickup, dropoff=offer.dropoff
        )
        with self._writing() as storage:
            if repeated := self._repeated(key, booking):
                return repeated
            day = self._day_for_writing(storage, now)
            if added and not added.fit(day.instance.travel):
                raise StaleError("other places have been added since this offer; ask again")
            before, day = day.copy(), with_places(day, added, self.settings)
            changes = day.accept(offer)
            require_replannable(day.instance)
            outcome = Outcome.of(before, day.plan, changes)
            return self._add(storage, booking, outcome, day, key, added=added)

    def adopt(self, proposal: Proposal, *, now: Time = None, key: str | None = None) -> Entry:
        """Accept a proposal of `day().preview(...)`. Raise a StaleError if the day has moved on."""
        with self._writing() as storage:
            if repeated := self._repeated(key, NewPlan()):
                return repeated
            day = self._day_for_writing(storage, now)
            before = day.copy()
            changes = day.adopt(proposal)
            return self._add(storage, NewPlan(), Outcome.of(before, day.plan, changes), day, key)

    def undo(self, entry: int | None = None, *, now: Time = None, key: str | None = None) -> Entry:
        """Take back the entry with this number, or else the latest. It stays in the journal."""
        with self._writing() as storage:
            if repeated := self._repeated(key, Undo(entry=entry) if entry else None):
                return repeated
            wrong = undoing.entry_to_undo(self._history.entries, entry)
            day, outcome, state = self._without(storage, wrong, now)
            return self._add(storage, Undo(entry=wrong.number), outcome, day, key, state=state)

    def _without(
        self, storage: Storage, wrong: Entry, now: Time
    ) -> tuple[Day, Outcome, State | None]:
        """Return the day without the wrong entry, and the outcome of taking that entry back.

        The third value is the stored state from before the entry, if the day simply returns to
        that. Otherwise it is None.
        """
        history = self._history
        if wrong.event.kind == "told":  # Telling a rider or a driver has changed no plan.
            return self._day_for_writing(storage, now), Outcome(), None
        # Entries are numbered from 1, so the state after entry n has the index n - 1.
        state_before, state_after = history.states[wrong.number - 2 : wrong.number]
        is_latest = state_after.is_same_day(history.states[-1])
        # Places that were added to the matrix stay there, so that their indices keep their meaning.
        state_before = state_before._replace(travel=history.states[-1].travel)
        with self._history_lock:
            # The wrong entry's own time may be what is wrong with it.
            time = self._time(storage, now, ignored=wrong if is_latest else None)
            present = history.present_day(storage, max(time, wrong.time))
            earlier = history.stored_day(storage, state_before, time)
        if is_latest and undoing.can_restore(wrong, earlier, present):
            return earlier, Outcome.of_restoring(present, earlier), state_before
        corrected = present.copy()
        notes = undoing.correct(corrected, wrong, earlier, time)
        return corrected, Outcome.between(present, corrected, notes), None

    @contextlib.contextmanager
    def _reading(self) -> Iterator[tuple[Storage, History]]:
        with self._history_lock, open_storage(self.path) as storage:
            self._history.catch_up(storage)
            yield storage, self._history

    @contextlib.contextmanager
    def _writing(self) -> Iterator[Storage]:
        """Keep all other writers out, so that the history stays the latest until the block ends."""
        with self._writer_lock, open_storage(self.path, writes=True) as storage:
            with self._history_lock:
                self._history.catch_up(storage)
            yield storage

    def _day_for_writing(self, storage: Storage, now: Time) -> Day:
        with self._history_lock:
            return self._history.present_day(storage, self._time(storage, now))

    def _time(self, storage: Storage, now: Time, ignored: Entry | None = None) -> float:
        """Return `now` in minutes. It cannot lie before the latest entry that bears on the plan.

        Entries that were undone do not count, and nor does `ignored`.
        """
        instance, plan = self._history.present(storage)
        latest = self._history.latest_entry(ignored)
        if now is None:
            return max(self.clock() if self.clock else wall_time(instance.date, plan), latest.time)
        time = time_of_day("now", now, plan)
        if time < latest.time:
            cause = f"entry {latest.number} was made at {format_clock(latest.time)}"
            raise InputError(f"now: {cause}, so it cannot be {format_clock(time)}")
        return time

    def _repeated(self, key: str | None, event: Event | None) -> Entry | None:
        """Return the entry that has this key, if any. None as `event` stands for any undo."""
        if key is not None and not (key and key.isprintable()):
            raise InputError(f"key: expected printable text, not {key!r}")
        entry = self._history.entry_with_key(key) if key else None
        if entry and not (entry.event == event if event else isinstance(entry.event, Undo)):
            raise RepeatedKeyError(f"key: {key!r} was used for something else: entry {entry}")
        return entry

    def _add(
        self,
        storage: Storage,
        event: Event,
        outcome: Outcome,
        day: Day,
        key: str | None,
        *,
        state: State | None = None,
        added: AddedPlaces | None = None,
    ) -> Entry:
        """Commit an entry, after which the day is `day`.

        Args:
            state: The stored state that is `day`, if the file has one already.
            added: The places that the entry adds to the matrix, if any.
        """
        history = self._history
        entry = _new_entry(len(history.entries) + 1, day.now or 0.0, event, outcome, key)
        with self._history_lock:
            state = state or history.store(storage, day, added)
            storage.add_entry(entry, state)
            storage.commit()
            history.append(entry, state, day)
        return entry

    def __repr__(self) -> str:
        return f"<Journal {self.path}: {len(self.entries)} entries>"


def require_storable(instance: Instance) -> None:
    """Raise an InputError if the instance has rules that a journal cannot work with."""
    if instance.route_rules:
        names = ", ".join(repr(rule.name) for rule in instance.route_rules)
        cause = f"a journal cannot keep route rules of your own, since they are code: {names}"
        raise InputError(f"{cause}. Run this day with solve --now and offer, or with a Day.")
    require_replannable(instance)


def _new_entry(number: int, time: float, event: Event, outcome: Outcome, key: str | None) -> Entry:
    recorded = dt.datetime.now().astimezone().isoformat(timespec="seconds")
    return Entry(number=number, time=time, recorded=recorded, event=event, outcome=outcome, key=key)
