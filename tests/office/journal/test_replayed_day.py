"""A paratransit day with calls and mishaps, played by the benchmark's script and audited by it."""

import os
import runpy
from pathlib import Path

import pytest

from darpmip import Journal, generate
from support.instances import seeds

SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks/replayed_day.py"))


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_the_past_never_changes_and_no_event_is_forgotten(seed, tmp_path):
    full_day = generate(requests=30, realistic=True, seed=seed)
    replay = SCRIPT["Replay"](tmp_path, full_day, seed=seed, iterations=1500)
    first_day = replay.journal.day()
    audit = SCRIPT["Audit"](first_day)
    for entry in replay.entries():
        day = replay.journal.day()
        assert list(audit.faults(entry, day)) == [], entry
        if referee := os.environ.get("DARPMIP_REFEREE"):
            faults = SCRIPT["referee_faults"](referee, day, tmp_path)
            assert SCRIPT["unadmitted"](faults, day.plan) == [], entry
    entries, reopened = Journal(replay.journal.path, replay.journal.clock).snapshot()
    assert reopened.plan == day.plan
    assert {"booking", "delay", "no-show", "cancellation"} < {e.event.kind for e in entries}
    # The audit can fail: the first plan has forgotten all that happened.
    faults = " ".join(audit.faults(entry, first_day))
    assert all(words in faults for words in ("past has changed", "withdrawn", "vanished"))
