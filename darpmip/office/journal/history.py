"""A copy in memory of what a journal's file holds, so that only new entries have to be read."""

from typing import NamedTuple

from darpmip.office.day.day import Day
from darpmip.office.journal.added_places import AddedPlaces
from darpmip.office.journal.entries import Entry
from darpmip.office.journal.events import Opening, Told, Undo
from darpmip.office.journal.storage import State, Storage
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan


class _Loaded(NamedTuple):
    """A _Loaded is a state with its day, which is kept so that it need not be read again."""

    state: State
    day: Day


class History:
    """A History holds the entries, the state after each, and the day of the last state.

    A *state* names the stored travel times, instance and plan by their numbers in the file. A
    *day* is these three once they are loaded, at a time of day.

    A History is not safe for threads. The `Journal` guards it with a lock.
    """

    def __init__(self) -> None:
        self.entries: tuple[Entry, ...] = ()
        self.states: tuple[State, ...] = ()
        self._loaded: _Loaded | None = None

    @property
    def settings(self) -> Opening:
        opening = self.entries[0].event
        assert isinstance(opening, Opening)
        return opening

    def catch_up(self, storage: Storage) -> None:
        """Read the entries that were added since the last call, by whichever writer."""
        for entry, state in storage.entries_after(len(self.entries)):
            self.append(entry, state)

    def append(self, entry: Entry, state: State, day: Day | None = None) -> None:
        """Add an entry that is on the disk. `day` is the day after it, if that is at hand."""
        entries = [*self.entries, entry]
        if isinstance(entry.event, Undo):
            index = entry.event.entry - 1
            entries[index] = entries[index].model_copy(update={"undone_by": entry.number})
        self.entries = tuple(entries)
        self.states += (state,)
        if day:
            self._loaded = _Loaded(state, day.copy())

    def entry_with_key(self, key: str) -> Entry | None:
        return next((entry for entry in self.entries if entry.key == key), None)

    def latest_entry(self, ignored: Entry | None = None) -> Entry:
        """Return the last entry that bears on the plan and is not undone, other than `ignored`."""
        return next(
            entry
            for entry in reversed(self.entries)
            if not (entry.undone_by or isinstance(entry.event, Told) or entry is ignored)
        )

    def present(self, storage: Storage) -> tuple[Instance, Plan]:
        day = self._load(storage)
        return day.instance, day.plan

    def present_day(self, storage: Storage, time: float) -> Day:
        """Return a copy of the day after the last entry, at a time of day."""
        day = self._load(storage)
        if time != (day.now or 0.0):
            day = self._day(day.instance, day.plan, time)
            self._loaded = _Loaded(self.states[-1], day)
        return day.copy()

    def _load(self, storage: Storage) -> Day:
        state = self.states[-1]
        if not self._loaded or self._loaded.state != state:
            self._loaded = _Loaded(state, self.stored_day(storage, state, self.latest_entry().time))
        return self._loaded.day

    def stored_day(self, storage: Storage, state: State, time: float) -> Day:
        """Return the day in any state. Loaded travel times and instances are not read again."""
        known_travel = {}
        if self._loaded:
            loaded, day = self._loaded
            if (loaded.travel, loaded.instance) == (state.travel, state.instance):
                return self._day(day.instance, storage.read_plan(state), time)
            known_travel[loaded.travel] = day.instance.travel
        instance = storage.read_instance(state, storage.read_travel(state.travel, known_travel))
        return self._day(instance, storage.read_plan(state), time)

    def _day(self, instance: Instance, plan: Plan, time: float) -> Day:
        return Day(instance, plan, time or None, self.settings.promise, self.settings.change_price)

    def store(self, storage: Storage, day: Day, added: AddedPlaces | None) -> State:
        """Store the parts of `day` that differ from the present state, and return its state."""
        state = self.states[-1]
        instance, plan = self.present(storage)
        if added:
            state = state._replace(travel=storage.add_places(state.travel, added))
        if day.instance != instance:
            state = state._replace(instance=storage.add_document(day.instance))
        if day.plan is not plan:
            state = state._replace(plan=storage.add_document(day.plan))
        return state


def with_places(day: Day, added: AddedPlaces | None, settings: Opening) -> Day:
    """Return the day whose matrix has the added places too."""
    if added is None:
        return day
    instance = day.instance.model_copy(update={"travel": added.added_to(day.instance.travel)})
    return Day(instance, day.plan, day.now, settings.promise, settings.change_price)
