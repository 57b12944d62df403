"""A wrong entry is taken back, stays visible, and leaves the true past alone."""

import pytest

from darpmip import InputError, Journal, Request, Stop
from support.desks import journal_of, stops_of

NEW_TRIP = Request(
    id="N", pickup=Stop(at=(4.0, 52.01), window=(780, 800)), dropoff=Stop(at=(4.0, 52.05))
)
WRONG_ENTRIES = {
    "booking": lambda journal: journal.book(journal.day().offer(NEW_TRIP)[0]),
    "call": lambda journal: journal.record("call", trip="A-back", ready="12:00"),
    "delay": lambda journal: journal.record("delay", vehicle="Van 1", minutes=8),
    "cancellation": lambda journal: journal.record("cancellation", trip="C"),
    "no-show": lambda journal: journal.record("no-show", trip="C"),
    "breakdown": lambda journal: journal.record("breakdown", vehicle="Van 1"),
    "arrival": lambda journal: journal.record("arrival", trip="A-out", stop="pickup"),
    "move": lambda journal: journal.record("move", trip="C", vehicle="Van 2"),
    "lock": lambda journal: journal.record("lock", trip="C"),
}


@pytest.fixture
def journal(tmp_path):
    """A journal whose clock stands two minutes after the first rider was fetched."""
    journal = journal_of(tmp_path)
    _, pickup = stops_of(journal.day().plan)["A-out", "pickup"]
    journal.clock = lambda: round(pickup) + 2.0
    return journal


@pytest.mark.parametrize("kind", WRONG_ENTRIES)
def test_undoing_the_latest_entry_restores_the_very_plan(journal, kind):
    before = journal.day()
    WRONG_ENTRIES[kind](journal)
    assert journal.day().plan != before.plan
    journal.undo(now=before.now + 1)
    reopened = Journal(journal.path, journal.clock)
    assert (reopened.day().instance, reopened.day().plan) == (before.instance, before.plan)
    assert [(e.event.kind, e.undone_by) for e in reopened.entries[1:]] == [
        (kind, 3),
        ("undo", None),
    ]


@pytest.mark.parametrize("kind", WRONG_ENTRIES)
def test_undoing_an_older_entry_keeps_the_later_ones(journal, kind):
    before = journal.day()
    WRONG_ENTRIES[kind](journal)
    journal.record("cancellation", trip="E")
    journal.undo(2)
    day = journal.day()
    stops, old_stops = stops_of(day.plan), stops_of(before.plan)
    assert day.plan.withdrawn == {"E": "cancelled"}
    assert {trip for trip, _ in stops} == {"A-out", "B", "C", "D"}
    assert [trip.id for trip in day.waiting] == ["A-back"]
    assert (day.locked_trips, day.plan.replanned.out_of_service) == ((), ())
    assert stops["A-out", "pickup"] == old_stops["A-out", "pickup"]
    if kind == "delay":
        assert stops["A-out", "dropoff"][1] == pytest.approx(old_stops["A-out", "dropoff"][1])
    if kind == "move":
        assert stops["C", "pickup"][0] == "Van 1"


def test_a_wrong_delay_is_undone_exactly_even_when_the_stop_has_been_reached(journal):
    before = journal.day()
    WRONG_ENTRIES["delay"](journal)
    journal.undo(now=before.now + 20)
    assert journal.day().plan == before.plan


def test_what_a_driver_has_done_since_a_wrong_entry_stays_done(journal):
    journal.record("move", trip="C", vehicle="Van 2")
    fetched = stops_of(journal.day().plan)["C", "pickup"]
    with pytest.raises(InputError, match="entry 2 cannot be undone"):
        journal.undo(now=fetched[1] + 1)
    assert stops_of(journal.day().plan)["C", "pickup"] == fetched


def test_a_wrong_breakdown_is_undone_without_rewriting_the_other_vans_past(journal):
    journal.record("breakdown", vehicle="Van 1")
    fetched = stops_of(journal.day().plan)["C", "pickup"]
    assert fetched[0] == "Van 2"
    journal.undo(now=fetched[1] + 1)
    plan = journal.day().plan
    assert (stops_of(plan)["C", "pickup"], plan.replanned.out_of_service) == (fetched, ())


def test_an_entry_with_a_wrong_time_can_be_undone_at_the_right_time(journal):
    right_time = journal.day().now
    journal.record("breakdown", vehicle="Van 2", now="21:00")
    journal.undo()
    assert journal.day().now == right_time


def test_entries_are_undone_from_the_latest_back_and_each_once(journal):
    plan = journal.day().plan
    for kind in ("delay", "booking"):
        WRONG_ENTRIES[kind](journal)
    assert [journal.undo().event.entry for _ in range(2)] == [3, 2]
    assert journal.day().plan == plan
    refusals = {None: "nothing to undo", 1: "opens", 2: "already", 4: "an undo", 9: "no entry 9"}
    for entry, message in refusals.items():
        with pytest.raises(InputError, match=message):
            journal.undo(entry)


def test_a_promise_that_a_restored_plan_broke_is_not_reported_again(tmp_path):
    journal = journal_of(tmp_path, now=530.0)
    delay = journal.record("delay", vehicle="Van 1", minutes=45)
    assert any("beyond the promise" in line for line in delay.outcome.broken)
    journal.record("cancellation", trip="E")
    assert journal.undo().outcome.broken == ()
