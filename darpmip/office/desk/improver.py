"""Searches for a better plan for the rest of the day, and proposes it to the dispatcher.

The search runs in a process of its own, because its Python parts would otherwise hold up the
answers to callers. It gives up as soon as an entry changes the plan, and then begins again.
"""

import contextlib
import functools
import logging
import secrets
import threading
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from darpmip.methods.settings import available_cores
from darpmip.methods.solver_process import Channel, Job
from darpmip.office.day.day import Day
from darpmip.office.day.offers import StaleError
from darpmip.office.day.proposal import Proposal
from darpmip.office.journal.entries import Entry, Outcome
from darpmip.office.journal.journal import Journal
from darpmip.problem.errors import InputError, SolverError
from darpmip.problem.fields import FrozenModel
from darpmip.problem.plan import Plan

logger = logging.getLogger("darpmip")

# The searches for one plan take this many seconds. Then the improver rests until something changes.
ROUND_SECONDS = (4.0, 10.0, 30.0)
QUIET_SECONDS = 1.0  # between two looks at the journal
NOTICE = 5.0  # A proposal leaves the next minutes as they are, so that there is time to accept it.
MIN_SAVING = 0.01


class Suggestion(FrozenModel):
    """A better plan, which changes nothing until it is accepted."""

    id: str
    valid_until: float = Field(description="The time of day after which it may be refused.")
    outcome: Outcome
    newly_served: tuple[str, ...] = Field(description="The unserved trips that it would serve.")


class _Found(NamedTuple):
    suggestion: Suggestion
    proposal: Proposal


class Improver:
    """An Improver searches in the background from `start` until `stop`."""

    def __init__(self, journal: Journal) -> None:
        self.is_searching = False
        self._journal = journal
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        # The plan that is being improved, the time until which it stays, and the finds, best last.
        self._attempt: tuple[Plan | None, float, list[_Found]] = None, 0.0, []

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def suggestion(self, day: Day) -> Suggestion | None:
        """Return the best plan that was found, unless the day has moved on since."""
        _, _, finds = self._attempt
        return finds[-1].suggestion if finds and self._is_current(day) else None

    def accept(self, suggestion_id: str) -> Entry:
        """Make a suggestion the day's plan. It need not be the latest, which may be unread."""
        key = f"proposal {suggestion_id}"
        if entry := self._journal.entry_with_key(key):
            return entry
        for suggestion, proposal in self._attempt[2]:
            if suggestion.id == suggestion_id:
                return self._journal.adopt(proposal, key=key)
        raise StaleError("the day has moved on since this proposal; wait for the next one")

    def _is_current(self, day: Day) -> bool:
        plan, valid_until, _ = self._attempt
        return day.plan == plan and (day.now or 0.0) <= valid_until

    def _run(self) -> None:
        rounds: list[float] = []
        last_failure = None
        while not self._stopped.wait(QUIET_SECONDS):
            try:
                entries, day = self._journal.snapshot()
                if not self._is_current(day):
                    self._attempt = day.plan, (day.now or 0.0) + NOTICE, []
                    rounds = list(ROUND_SECONDS)
                if rounds:
                    self._search(day, len(entries), rounds.pop(0))
            except (InputError, SolverError) as error:
                rounds = []
                if str(error) != last_failure:
                    last_failure = str(error)
                    logger.warning("The search for a better plan has failed: %s", error)
            finally:
                self.is_searching = False

    def _search(self, day: Day, entry_count: int, seconds: float) -> None:
        _, valid_until, finds = self._attempt
        stops = (stop for route in day.plan.routes for stop in route.stops)
        if not (day.plan.unserved or any(stop.time > valid_until for stop in stops)):
            return
        path = self._journal.path.absolute()
        with Job(search_round, path, entry_count, now=valid_until, seconds=seconds) as job:
            for message in job.messages(give_up=self._stopped.is_set):
                self.is_searching = message is None
                proposal = message and _with_instance(message, day.instance)
                if proposal and _beats(proposal, finds[-1].proposal if finds else None, day):
                    finds.append(_Found(_describe(proposal, day, valid_until), proposal))


def _beats(proposal: Proposal, best: Proposal | None, day: Day) -> bool:
    """Tell whether a proposal harms nobody, and serves more trips or saves more than the best."""
    if proposal.unserved or proposal.newly_broken or not proposal.changes:
        return False
    unserved = len((best.plan if best else day.plan).unserved)
    cost = (best.added_cost if best else 0.0) - MIN_SAVING
    return (len(proposal.plan.unserved), proposal.added_cost) < (unserved, cost)


def _describe(proposal: Proposal, day: Day, valid_until: float) -> Suggestion:
    still_unserved = {entry.request for entry in proposal.plan.unserved}
    return Suggestion(
        id=secrets.token_hex(8),
        valid_until=valid_until,
        outcome=Outcome.of(day, proposal.plan, proposal.changes),
        newly_served=tuple(e.request for e in day.plan.unserved if e.request not in still_unserved),
    )


class _OvertakenError(Exception):
    """The plan has changed since the search began."""


def search_round(
    channel: Channel, path: Path, entry_count: int, now: float, seconds: float
) -> None:
    """Search in the child process. Send None when the search begins, and then its proposal."""
    journal = _open_journal(path)

    def give_up_if_overtaken(_: object = None) -> None:
        if any(entry.event.kind != "told" for entry in journal.entries[entry_count:]):
            raise _OvertakenError

    with contextlib.suppress(_OvertakenError):
        day = journal.day()
        give_up_if_overtaken()
        channel.send(None)
        proposal = day.preview(
            now=now,
            time_limit=seconds,
            seed=secrets.randbelow(2**31),
            workers=max(1, available_cores() - 1),  # One core is left for the callers.
            on_progress=give_up_if_overtaken,
        )
        # The parent has the instance, and would be held up by unpickling a large matrix.
        channel.send(_with_instance(proposal, None))


def _with_instance(proposal: Proposal, instance: Any) -> Proposal:
    return replace(proposal, result=replace(proposal.result, instance=instance))


@functools.cache
def _open_journal(path: Path) -> Journal:
    return Journal(path, clock=lambda: 0.0)  # Its time is then that of the latest entry.
