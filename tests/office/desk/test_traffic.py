"""The desk and its journal on a day with a rush hour."""

import pytest

import darpmip
from darpmip import Journal
from support.desks import journal_of, serving, stops_of, write_sheets


def test_offers_delays_and_undoing_allow_for_the_rush_hour(tmp_path):
    instance = darpmip.read_instance(**write_sheets(tmp_path), speeds="13:00-15:00=0.5")
    journal = journal_of(tmp_path, instance, now=530.0)
    caller = {"origin": "1 West Road", "destination": "West Clinic", "service": 0}
    direct = instance.travel.between((4.0, 52.0), (4.0, 52.03))[1]
    with serving(journal) as desk:
        offers = [
            desk.call("/api/offers", {"caller": caller | {"id": "F", "pickup": time}})["offers"][0]
            for time in ("14:00", "12:50")
        ]
        assert [o["dropoff"] - o["pickup"] for o in offers] == pytest.approx([2 * direct, direct])
        desk.call("/api/bookings", {"offer": offers[1]["id"]})
        booked = stops_of(journal.day().plan)

        journal.clock = lambda: 769.0  # The van is on its way to F, and is pushed into the rush.
        delay = {"kind": "delay", "vehicle": offers[1]["vehicle"], "minutes": 10}
        entry = desk.call("/api/reports", delay)
        ride = desk.call("/api/trips/F")
        assert [ride["pickup"], ride["dropoff"]] == pytest.approx([780, 780 + 2 * direct])
        assert "timeline" in desk.call("/page/drawing")
        assert "13:13" in desk.call("/page/sheets")

        desk.call("/api/reports", {"kind": "cancellation", "trip": "A-back"})
        desk.call("/api/undo", {"entry": entry["number"]})
    day = Journal(journal.path, journal.clock).day()
    assert day.instance.travel.speed_profile == instance.travel.speed_profile
    assert stops_of(day.plan)["F", "dropoff"][1] == pytest.approx(booked["F", "dropoff"][1])
    assert darpmip.check(day.instance, day.plan).ok
