"""The JSON API, called over loopback as a booking system would call it."""

import json
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import darpmip
from darpmip import Journal
from darpmip.office.desk import improver
from support.desks import journal_of, serving, stops_of

CALLER = {"origin": "2 West Road", "destination": "52.06,4.02", "pickup": "13:00", "name": "F"}
DELAY = {"kind": "delay", "vehicle": "Van 1", "minutes": 45}


@pytest.fixture
def journal(tmp_path):
    return journal_of(tmp_path, now=530.0)


@pytest.fixture
def desk(journal):
    with serving(journal) as client:
        yield client


def first_offer(desk, **changes):
    quote = desk.call("/api/offers", {"caller": CALLER | changes})
    return quote["trip"], quote["offers"][0]


def test_a_repeated_request_books_once_even_after_a_restart(desk, journal):
    trip, offer = first_offer(desk)
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(desk.call, ["/api/bookings"] * 4, [{"offer": offer["id"]}] * 4))
    with serving(Journal(journal.path, journal.clock)) as restarted:
        answers.append(restarted.call("/api/bookings", {"offer": offer["id"]}))
        state = restarted.call(f"/api/trips/{trip}")
        restarted.call("/api/bookings", {"offer": "0" * 24}, status=404)
    assert all(answer == answers[0] for answer in answers)
    assert len(journal.entries) == 2
    assert (state["status"], state["pickup"], state["name"]) == ("planned", offer["pickup"], "F")


def test_a_stale_offer_is_refused_with_a_new_one_that_can_be_booked(desk, journal):
    trip, offer = first_offer(desk)
    desk.call("/api/reports", {"kind": "breakdown", "vehicle": offer["vehicle"]})
    quote = desk.call("/api/bookings", {"offer": offer["id"]}, status=409)["quote"]
    assert (quote["trip"], len(journal.entries)) == (trip, 2)
    new_offer, other_offer = quote["offers"][:2]
    assert new_offer["vehicle"] != offer["vehicle"]
    desk.call("/api/bookings", {"offer": new_offer["id"]})
    booked = stops_of(journal.day().plan)[trip, "pickup"]
    assert booked == (new_offer["vehicle"], new_offer["pickup"])
    refusal = desk.call("/api/bookings", {"offer": other_offer["id"]}, status=409)
    assert (refusal["quote"]["offers"], len(journal.entries)) == ([], 3)


def test_a_waiting_return_is_booked_as_it_stands_unless_it_was_cancelled_meanwhile(desk):
    enquiry = {"trip": "A-back", "ready": "12:00"}
    offer = desk.call("/api/offers", enquiry)["offers"][0]
    desk.call("/api/reports", {"kind": "cancellation", "trip": "A-back"})
    desk.call("/api/bookings", {"offer": offer["id"]}, status=409)
    desk.call("/api/undo", {"entry": 2})
    desk.call("/api/bookings", {"offer": desk.call("/api/offers", enquiry)["offers"][0]["id"]})
    state = desk.call("/api/trips/A-back")
    assert (state["load"], state["name"]) == ({"wheelchairs": 1}, "Rider A")
    assert 720 <= state["pickup"] <= 750


def test_a_delay_is_previewed_recorded_once_shown_and_undone(desk, journal, tmp_path):
    before = desk.call("/api/day")
    preview = desk.call("/api/previews", DELAY)
    key = {"Idempotency-Key": "radio 1"}
    entry = desk.call("/api/reports", DELAY, headers=key)
    assert desk.call("/api/reports", DELAY, headers=key) == entry
    desk.call("/api/reports", DELAY | {"minutes": 5}, headers=key, status=409)
    assert (entry["outcome"], entry["text"]) == (preview, "Van 1 is 45 min late")
    assert "Van 1" in desk.call("/api/day")["to_tell"]["drivers"]
    for name, read in (("instance", darpmip.read_instance), ("plan", darpmip.read_plan)):
        (tmp_path / name).write_bytes(desk.send(f"/api/{name}").data)
        assert read(tmp_path / name) == getattr(journal.day(), name)
    desk.call("/api/undo", {"entry": entry["number"]})
    assert desk.call("/api/day") == before | {"entries": 3}
    assert [each["undone_by"] for each in desk.call("/api/entries?after=1")] == [3, None]


def test_faulty_requests_are_refused_with_their_cause(desk, journal):
    faults = [
        ("/api/reports", json.dumps(DELAY).replace("45", "NaN"), "minutes: expected a finite"),
        ("/api/reports", json.dumps(DELAY | {"vehicle": "\ud800"}), "vehicle: expected valid"),
        ("/api/reports", json.dumps(DELAY | {"vehicle": "Van 9"}), "no vehicle 'Van 9'"),
        ("/api/reports", json.dumps(DELAY | {"now": 5}), "now: Extra inputs"),
        ("/api/reports", '{"kind": "opening"}', "does not match any of the expected"),
        ("/api/reports", '{"kind": ', "not valid JSON"),
        ("/api/offers", "{}", 'give one of "caller"'),
        ("/api/offers", json.dumps({"trip": "B"}), "planned already"),
        ("/api/offers", json.dumps({"caller": CALLER | {"pickup": "soon"}}), "pickup: expected"),
        ("/api/undo", '{"entry": 1}', "cannot be undone"),
    ]
    for path, body, cause in faults:
        headers = {"Content-Type": "application/json"}
        assert cause in desk.call(path, body=body, headers=headers, status=422)["detail"]
    desk.call("/api/trips/Z", status=404)
    assert len(journal.entries) == 1
    journal.path.unlink()
    assert "cannot be written" in desk.call("/api/reports", DELAY, status=503)["detail"]


def test_the_description_has_every_route_with_its_token_and_its_models(desk):
    description = desk.call("/api/openapi.json")
    operations = [each for methods in description["paths"].values() for each in methods.values()]
    assert {"ask_for_offers", "book", "record", "undo"} < {o["operationId"] for o in operations}
    assert all(each["security"] and each["description"] for each in operations)
    stale = description["paths"]["/api/bookings"]["post"]["responses"]["409"]
    assert stale["content"]["application/json"]["schema"]["$ref"].endswith("/StaleOffer")


def test_the_improver_proposes_a_better_plan_and_changes_nothing_itself(desk, journal, monkeypatch):
    monkeypatch.setattr(improver, "ROUND_SECONDS", (0.3,) * 20)  # The first may go on loading.
    monkeypatch.setattr(improver, "POLL_SECONDS", 0.02)
    journal.record("move", trip="C", vehicle="Van 2")
    journal.record("unlock", trip="C")
    desk.improver.start()
    deadline = time.monotonic() + 90
    while not (proposal := desk.call("/api/status")["proposal"]) and time.monotonic() < deadline:
        time.sleep(0.05)
    desk.improver.stop()
    assert (proposal["valid_until"], len(journal.entries)) == (535, 3)

    journal.clock = lambda: 533.0
    entry = desk.call("/api/plans", {"proposal": proposal["id"]})
    assert desk.call("/api/plans", {"proposal": proposal["id"]}) == entry
    assert entry["outcome"] == proposal["outcome"]
    assert stops_of(journal.day().plan)["C", "pickup"][0] == "Van 1"
    assert desk.call("/api/status") == {
        "entries": 4,
        "now": 533,
        "searching": False,
        "proposal": None,
    }
    desk.call("/api/plans", {"proposal": "unknown"}, status=409)
