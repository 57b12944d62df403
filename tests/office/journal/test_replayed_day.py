"""A paratransit day with calls and mishaps, played by the benchmark's script and audited by it."""

import importlib
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from darpmip import Instance, Journal, generate
from darpmip.office.journal.events import NewPlan
from support.days import at, plan_on_the_line
from support.instances import seeds, trip, van
from support.traffic import with_profile

REFEREE = os.environ.get("DARPMIP_REFEREE")


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    return importlib.import_module("replayed_day")


@pytest.mark.parametrize("has_traffic", [False, True])
@pytest.mark.parametrize("seed", seeds(1, 10))
def test_the_past_never_changes_and_no_event_is_forgotten(script, seed, has_traffic, tmp_path):
    full_day = generate(requests=30, realistic=True, seed=seed)
    if has_traffic:
        full_day = with_profile(full_day, [[450, 0.7], [570, 1], [720, 1.2], [900, 0.7]])
    replay = script.Replay(tmp_path, full_day, seed=seed, iterations=1500)
    first_day = replay.journal.day()
    audit = script.Audit(first_day, tmp_path, REFEREE)
    for entry in replay.entries():
        day = replay.journal.day()
        assert list(audit.faults(entry, day)) == [], entry
    entries, reopened = Journal(replay.journal.path, replay.journal.clock).snapshot()
    assert reopened.plan == day.plan
    assert {"booking", "delay", "no-show", "cancellation"} < {e.event.kind for e in entries}
    # The audit can fail: the first plan has forgotten all that happened.
    going_back = entry.model_copy(update={"event": NewPlan()})
    faults = " ".join(audit.faults(going_back, first_day))
    assert all(words in faults for words in ("past has changed", "withdrawn", "vanished"))


@pytest.mark.parametrize("referee", dict.fromkeys([None, REFEREE]))
def test_only_the_least_lateness_that_a_delay_forces_is_allowed(script, referee, tmp_path):
    """After the delay, `a` first makes the two 2 and 8 minutes late, and `b` first only `a`, 6."""
    trips = [trip("a", at(0), at(20), max_ride=30), trip("b", at(0), at(-2), max_ride=46)]
    instance = Instance(vehicles=[van("v", capacity=2)], requests=trips)
    plan = plan_on_the_line(instance, v="10 +a:10 +b:10 -a:30 -b:52 54")
    journal = Journal.create(tmp_path / "day.journal", instance, plan)
    before = journal.day(10)
    entry = journal.record("delay", vehicle="v", minutes=12, now=10)

    def audited(day):
        audit = script.Audit(before, tmp_path, referee)
        return list(audit.faults(entry, day)), list(audit.verdicts)

    def driven(stops):
        unlimited = [request.model_copy(update={"max_ride": None}) for request in instance.requests]
        other = plan_on_the_line(script.with_requests(instance, unlimited), v=stops)
        return SimpleNamespace(instance=instance, plan=other)

    assert audited(journal.day(10)) == ([], ["accepted with the forced lateness"])
    assert audited(driven("10 +a:10 +b:10 -b:24 -a:47 67"))[1] == ["refused"]
    (fault, *_), verdicts = audited(driven("10 +a:10 +b:10 -a:42 -b:64 66"))
    assert ("but could be 6.00 min late" in fault, verdicts) == (True, ["refused"])


def test_a_breakdown_forces_only_what_the_best_placed_vehicle_cannot_do(script, tmp_path):
    """The other van needs 30 minutes to `a`. It can fetch `b` late enough for a short ride."""
    trips = [trip("a", at(10, 10, 25), at(20)), trip("b", at(20), at(30, 200, 210), max_ride=15)]
    instance = Instance(vehicles=[van("v"), van("w", (40, 0))], requests=trips)
    plan = plan_on_the_line(instance, v="0 +a:10 -a:20 +b:190 -b:200 230")
    journal = Journal.create(tmp_path / "day.journal", instance, plan)
    audit = script.Audit(journal.day(5), tmp_path, REFEREE)
    entry = journal.record("breakdown", vehicle="v", now=5)
    assert list(audit.faults(entry, journal.day(5))) == []
    (proof,) = audit.proofs
    assert "w, is 10.00 min late (a pickup 10.00)" in proof
    assert list(audit.verdicts) == ["accepted with the forced lateness"]
