"""The journal's file outlasts kills, rival writers, full disks and new versions of darpmip."""

import contextlib
import itertools
import multiprocessing
import os
import random
import resource
import shutil
import signal
import sqlite3
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest

import darpmip
from darpmip import InputError, Instance, Journal, Request, StaleError, Stop
from support.desks import journal_of, stops_of
from support.instances import seeds, van

FIRST_FORMAT = Path(__file__).with_name("format-1.journal")
FORK = multiprocessing.get_context("fork")  # A new interpreter would take a second to start.
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def trip_at(name, minute):
    """Return a trip that must be fetched at exactly this minute."""
    return Request(
        id=name, pickup=Stop(at=(1, 0), window=(minute, minute)), dropoff=Stop(at=(3, 0))
    )


@pytest.fixture
def journal(tmp_path):
    """The journal of one vehicle with one seat, and no trips."""
    return journal_of(tmp_path, Instance(vehicles=[van(capacity=1)], requests=[]), now=1.0)


def book(journal, name, minute):
    return journal.book(journal.day().offer(trip_at(name, minute), within=0)[0], key=name)


def write_until_killed(path, seed, acknowledge):
    journal = Journal(path, clock=lambda: 1.0)
    rng = random.Random(seed)
    for step in itertools.count():
        key = f"{seed}-{step}"
        booked = len(journal.day().instance.requests)
        if booked > rng.randrange(12):
            journal.undo(key=key)
        else:
            book(journal, key, minute=10 * (booked + 1))
        acknowledge.send(key)


def test_a_writer_that_is_killed_at_any_moment_loses_no_acknowledged_entry(journal):
    acknowledged = set()
    interrupted_transactions = 0
    kills = seeds(6, 100)
    for seed in kills:
        receiver, sender = FORK.Pipe(duplex=False)
        writer = FORK.Process(target=write_until_killed, args=(journal.path, seed, sender))
        writer.start()
        sender.close()
        acknowledged.add(receiver.recv())
        time.sleep(random.Random(seed).uniform(0, 0.04))
        writer.kill()
        writer.join()
        assert writer.exitcode == -signal.SIGKILL
        with receiver, contextlib.suppress(EOFError):
            while True:
                acknowledged.add(receiver.recv())
        interrupted_transactions += Path(f"{journal.path}-journal").exists()

        entries, day = Journal(journal.path, clock=lambda: 1.0).snapshot()
        assert acknowledged <= {entry.key for entry in entries}
        standing = {e.key for e in entries if e.event.kind == "booking" and not e.undone_by}
        assert {trip for trip, _ in stops_of(day.plan)} == standing
        assert darpmip.check(day.instance, day.plan).ok
    with contextlib.closing(sqlite3.connect(journal.path)) as connection:
        assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    print(f"{len(kills)} kills, {interrupted_transactions} in a write, {len(acknowledged)} entries")


def race_for_seats(path, name, minutes, barrier, results):
    """For each minute, get an offer while the seat is free, and book it when the rival does."""
    journal = Journal(path, clock=lambda: 1.0)
    won = []
    for minute in minutes:
        offer = journal.day().offer(trip_at(f"{name}-{minute}", minute), within=0)[0]
        barrier.wait(timeout=60)
        with contextlib.suppress(StaleError):
            won.append(journal.book(offer).event.trip)
        journal.record("told", vehicle="van", key=f"{name} {minute}")
        barrier.wait(timeout=60)
    results.put(won)


def test_two_writers_at_once_lose_nothing_and_never_book_one_seat_twice(journal):
    minutes = [10 * (number + 1) for number in seeds(8, 100)]
    barrier, results = FORK.Barrier(2), FORK.Queue()
    for name in "ab":
        arguments = (journal.path, name, minutes, barrier, results)
        FORK.Process(target=race_for_seats, args=arguments, daemon=True).start()
    won = results.get(timeout=120) + results.get(timeout=120)

    entries, day = journal.snapshot()
    assert sorted(int(trip.split("-")[1]) for trip in won) == minutes
    assert {trip for trip, _ in stops_of(day.plan)} == set(won)
    assert {entry.key for entry in entries} - {None} == {f"{n} {m}" for n in "ab" for m in minutes}
    assert darpmip.check(day.instance, day.plan).ok


def test_a_file_that_cannot_grow_gives_a_clear_error_and_stays_whole(journal):
    def fill_up(results):
        limit = journal.path.stat().st_size + 8192
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
        for number in itertools.count(1):
            try:
                book(journal, f"T{number}", 10 * number)
            except InputError as error:
                return results.put((number - 1, len(journal.day().instance.requests), str(error)))
        return None

    results = FORK.Queue()
    FORK.Process(target=fill_up, args=(results,), daemon=True).start()
    booked, in_memory, message = results.get(timeout=60)
    assert message.startswith(f"{journal.path}: cannot be written: the disk is full")
    assert booked == in_memory == len(journal.day().instance.requests) > 0
    assert book(journal, "with room again", 5000).number == booked + 2


@pytest.mark.skipif(not os.environ.get("DARPMIP_THOROUGH"), reason="mounts a file system")
def test_the_command_reports_a_disk_that_is_really_full(journal, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"]).returncode:
        pytest.skip("needs a mount namespace of its own")
    script = """
        mkdir small && mount -t tmpfs -o size=128k none small && cp day.journal small && cd small
        head -c 200k /dev/zero > filler
        "$@"; echo "status $?"; rm filler; "$@"
    """
    command = [sys.executable, "-m", "darpmip", "journal", "record", "day.journal", "told"]
    arguments = ["unshare", "-rm", "sh", "-c", script, "sh", *command, "--vehicle", "van"]
    process = subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)
    message = "error: day.journal: cannot be written: the disk is full. Nothing was recorded"
    assert message in process.stderr
    assert process.stdout.startswith("status 2\n2. ")


def test_a_journal_of_the_first_format_still_opens_and_goes_on(tmp_path):
    journal = Journal(shutil.copy(FIRST_FORMAT, tmp_path), clock=lambda: 0.0)
    assert [entry.event.kind for entry in journal.entries] == [
        *("opening", "booking", "move", "unlock", "plan", "lock", "arrival", "delay", "told"),
        *("cancellation", "undo", "no-show", "breakdown", "repair", "call"),
    ]
    day = journal.day()
    assert len(day.instance.travel.time) == 13  # The sheets had 11 places, and the booking two.
    assert (day.now, day.locked_trips, day.plan.withdrawn) == (720, ("C",), {"E": "no-show"})
    assert stops_of(day.plan)["A-out", "pickup"] == ("Van 1", 543)
    journal.undo()
    assert [trip.id for trip in journal.day().waiting] == ["A-back"]


def test_only_its_owner_can_read_a_journal_and_none_is_overwritten(journal):
    assert stat.S_IMODE(journal.path.stat().st_mode) == 0o600
    content = journal.path.read_bytes()
    with pytest.raises(InputError, match="exists already"):
        Journal.create(journal.path, journal.day().instance, journal.day().plan)
    assert journal.path.read_bytes() == content


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("PRAGMA user_version = 2", "has the format version 2"),
        ("PRAGMA application_id = 7", "is not a journal"),
        ("DROP TABLE entries", "the file is damaged"),
        ("DELETE FROM entries", "entry 1: is missing"),
        ("UPDATE entries SET number = 3", "entry 1: is missing"),
        ("UPDATE entries SET event = '{'", "entry 1: is damaged"),
        ("""UPDATE entries SET event = '{"kind": "undo", "entry": 5}'""", "entry 1: is damaged"),
        ("""UPDATE entries SET event = '{"kind": "opening", "x": 1}'""", "entry 1: is damaged"),
        ("UPDATE documents SET content = x'00'", "document 1: is damaged"),
    ],
)
def test_a_damaged_or_newer_journal_is_refused_by_name(journal, damage, message):
    with contextlib.closing(sqlite3.connect(journal.path, isolation_level=None)) as connection:
        connection.execute(damage)
    with pytest.raises(InputError, match=f"day.journal: .*{message}"):
        Journal(journal.path).day()


@pytest.mark.parametrize("content", [None, b"", b"id,pickup\n" * 50, "half"])
def test_another_file_is_refused_and_left_as_it_is(journal, tmp_path, content):
    path = tmp_path / "other"
    if content == "half":
        content = journal.path.read_bytes()[:6000]
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError, match=r"other: .*(no such file|not a journal|damaged)"):
        Journal(path).day()
    assert (path.read_bytes() if path.exists() else None) == content
