"""What a journal records, and how the present state follows from it."""

import datetime as dt

import pytest

import darpmip
from darpmip import InputError, Journal, Request, RouteRule, StaleError, Stop
from darpmip.office.journal.clock import wall_time
from support.desks import journal_of, stops_of


@pytest.fixture
def journal(tmp_path):
    return journal_of(tmp_path)


def new_trip(name="N", opens=780):
    pickup = Stop(at=(4.0, 52.01), window=(opens, opens + 20))
    return Request(id=name, pickup=pickup, dropoff=Stop(at=(4.0, 52.05)))


def test_every_kind_of_event_lasts_and_follows_from_the_file_alone(journal):
    journal.book(journal.day().offer(new_trip())[0])
    journal.record("move", trip="C", vehicle="Van 2", now="8:10")
    journal.record("arrival", trip="A-out", stop="pickup", time="9:03", now="9:04")
    journal.record("delay", vehicle="Van 1", minutes=20, now="9:08")
    arrival = stops_of(journal.day().plan)["A-out", "dropoff"]
    journal.record("cancellation", trip="E", now="9:09")
    journal.record("lock", vehicle="Van 2", now="9:40")
    journal.record("unlock", vehicle="Van 2", now="9:41")
    journal.record("call", trip="A-back", now="12:00")
    pickup = stops_of(journal.day().plan)["N", "pickup"][1]
    journal.record("no-show", trip="N", now=pickup + 1)
    journal.record("breakdown", vehicle="Van 2", now="14:00")

    reopened = Journal(journal.path, clock=lambda: 0.0)
    day = reopened.day()
    assert reopened.entries == journal.entries
    assert (day.instance, day.plan, day.now) == (journal.day().instance, journal.day().plan, 840)
    stops = stops_of(day.plan)
    assert stops["A-out", "pickup"] == ("Van 1", 543)
    assert stops["A-out", "dropoff"] == arrival
    assert arrival[1] >= 543 + 4 + 20
    assert stops["C", "pickup"][0] == "Van 2"
    assert 720 <= stops["A-back", "pickup"][1] <= 750
    assert day.plan.withdrawn == {"E": "cancelled", "N": "no-show"}
    assert day.plan.replanned.out_of_service == ("Van 2",)
    assert str(reopened.entries[4]) == "5. 09:08 Van 1 is 20 min late"


def test_a_preview_records_nothing_and_tells_what_the_entry_will_do(journal):
    preview = journal.preview("move", trip="C", vehicle="Van 2")
    before = journal.day().plan.objective
    assert len(journal.entries) == 1
    assert journal.record("move", trip="C", vehicle="Van 2").outcome == preview
    assert preview.added_cost == pytest.approx(journal.day().plan.objective - before)
    assert preview.added_cost > 10
    assert set(preview.drivers) == {"Van 1", "Van 2"}


@pytest.mark.parametrize(
    ("kind", "fields", "message"),
    [
        ("late", {}, "kind: expected one of call, delay"),
        ("delay", {"vehicle": "Van 1"}, "delay: minutes: is missing"),
        ("delay", {"vehicle": "Van 1", "minutes": -5}, "greater than 0"),
        ("delay", {"vehicle": "Van 9", "minutes": 5}, "no vehicle 'Van 9'"),
        ("cancellation", {"trip": "B", "vehicle": "Van 1"}, "vehicle: unknown key"),
        ("cancellation", {"trip": "B", "now": "7:00"}, "entry 2 was made at 08:00"),
        ("cancellation", {"trip": "E"}, "so already: E is cancelled"),
        ("repair", {"vehicle": "Van 1"}, "so already"),
        ("lock", {"trip": "B", "vehicle": "Van 1"}, "either a trip or a vehicle"),
        ("told", {"trip": "Z"}, "no 'Z'"),
    ],
)
def test_a_faulty_report_is_refused_and_leaves_no_entry(journal, kind, fields, message):
    journal.record("cancellation", trip="E")
    with pytest.raises(InputError, match=message):
        journal.record(kind, **fields)
    assert len(Journal(journal.path).entries) == 2


def test_a_request_that_is_repeated_with_its_key_counts_once(journal):
    first = journal.record("delay", vehicle="Van 1", minutes=5, now="9:00", key="radio 1")
    other_writer = Journal(journal.path)
    assert other_writer.record("delay", vehicle="Van 1", minutes=5, key="radio 1") == first
    with pytest.raises(InputError, match="was used for something else"):
        journal.record("delay", vehicle="Van 1", minutes=6, key="radio 1")
    assert journal.undo(key="oops") == journal.undo(key="oops")
    assert len(journal.entries) == 3


def test_an_accepted_plan_is_an_entry_and_a_stale_one_is_refused(journal):
    journal.record("move", trip="C", vehicle="Van 2")
    journal.record("unlock", trip="C")
    proposal = journal.day().preview(iterations=300, workers=1, method="heuristic")
    assert journal.adopt(proposal).outcome.added_cost < -10
    assert stops_of(Journal(journal.path).day().plan)["C", "pickup"][0] == "Van 1"
    with pytest.raises(StaleError):
        journal.adopt(proposal)


def test_people_stay_listed_until_they_are_told_or_the_change_is_undone(journal):
    planned = stops_of(journal.day().plan)["B", "pickup"][1]
    journal.record("delay", vehicle="Van 1", minutes=60, now="8:50")
    assert "Van 1" in journal.to_tell().drivers
    journal.undo()
    assert (journal.to_tell().drivers, journal.to_tell().riders) == ((), ())

    journal.record("lock", vehicle="Van 2")
    journal.record("delay", vehicle="Van 1", minutes=25)
    journal.record("delay", vehicle="Van 1", minutes=10)
    delayed = stops_of(journal.day().plan)["B", "pickup"][1]
    (change,) = (rider for rider in journal.to_tell().riders if rider.request == "B")
    assert (change.old_time, change.new_time) == (planned, delayed)
    journal.record("told", trip="B")
    journal.record("told", vehicle="Van 1")
    assert journal.to_tell().drivers == ()
    assert "B" not in [rider.request for rider in journal.to_tell().riders]
    journal.undo()
    (change,) = (rider for rider in journal.to_tell().riders if rider.request == "B")
    assert (change.old_time, journal.to_tell().drivers) == (delayed, ("Van 1",))


@pytest.mark.parametrize(
    ("date", "minutes"), [(None, 570), ("2027-03-15", 570), ("2027-03-14", 2010), ("2027-03-16", 0)]
)
def test_the_clock_counts_from_the_midnight_of_the_planned_date(date, minutes):
    plan = darpmip.Plan(objective=0, routes=())
    assert wall_time(date, plan, dt.datetime(2027, 3, 15, 9, 30, 40)) == minutes


def test_a_users_route_rule_is_refused_and_not_lost(journal, tmp_path):
    day = journal.day()
    ruled = day.instance.with_route_rules([RouteRule("free", lambda state, stop: 0.0, size=1)])
    with pytest.raises(InputError, match=r"cannot keep route rules.* with a Day"):
        Journal.create(tmp_path / "ruled.journal", ruled, day.plan)
    assert not (tmp_path / "ruled.journal").exists()


def test_a_booking_is_refused_if_the_day_could_not_be_replanned_with_it(journal, monkeypatch):
    def refuse_the_trip(instance, *_, **__):
        if any(request.id == "N" for request in instance.requests):
            raise InputError("the solver does not model its rule")

    offer = journal.day().offer(new_trip())[0]
    monkeypatch.setattr("darpmip.methods.options.settings_for", refuse_the_trip)
    with pytest.raises(InputError, match="does not model"):
        journal.book(offer)
    assert (len(journal.entries), len(journal.day().instance.requests)) == (1, 5)
