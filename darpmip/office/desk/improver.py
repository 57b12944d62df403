"""Searches for a better plan for the rest of the day, and proposes it to the dispatcher.

An *attempt* to improve one plan is a few rounds of search. Each round runs in a child process,
because its Python parts would otherwise hold up the answers to callers. A new attempt begins when
an entry in the journal changes the plan, or when the proposals have expired.
"""

import contextlib
import enum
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

ROUND_SECONDS = (4.0, 10.0, 30.0)  # the time limits of the rounds of one attempt
POLL_SECONDS = 1.0  # between two looks at the journal
# An attempt leaves this much of the plan as it is, so that there is time to accept a proposal.
NOTICE_MINUTES = 5.0
MIN_SAVING = 0.01  # in the units of the plan's cost


class ProposalSummary(FrozenModel):
    """A better plan, which changes nothing until it is accepted."""

    id: str
    valid_until: float = Field(description="The time of day after which it may be refused.")
    outcome: Outcome
    newly_served: tuple[str, ...] = Field(description="The unserved trips that it would serve.")


class _Improvement(NamedTuple):
    """An _Improvement is a proposal, with the summary of it that the dispatcher sees."""

    summary: ProposalSummary
    proposal: Proposal


class _Attempt(NamedTuple):
    """An _Attempt holds what the rounds of search for one plan have found so far."""

    plan: Plan | None  # None before the first attempt
    valid_until: float  # the time of day, in minutes, up to which the plan is left as it is
    improvements: list[_Improvement]  # the best last


class _Signal(enum.Enum):
    """A _Signal is a message from the child process that is not a proposal."""

    SEARCH_BEGUN = enum.auto()


class Improver:
    """An Improver searches in the background from `start` until `stop`."""

    def __init__(self, journal: Journal) -> None:
        self.is_searching = False
        self._journal = journal
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._attempt = _Attempt(plan=None, valid_until=0.0, improvements=[])

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join()

    def best_proposal(self, day: Day) -> ProposalSummary | None:
        """Return the best proposal so far, unless the plan has changed or the proposal expired."""
        improvements = self._attempt.improvements
        return improvements[-1].summary if improvements and self._is_current(day) else None

    def accept(self, proposal_id: str) -> Entry:
        """Make a proposal the day's plan.

        Any proposal of the present attempt will do, since a better one may have been found while
        the dispatcher was reading.
        """
        key = f"proposal {proposal_id}"
        if entry := self._journal.entry_with_key(key):
            return entry
        for summary, proposal in self._attempt.improvements:
            if summary.id == proposal_id:
                return self._journal.adopt(proposal, key=key)
        raise StaleError("the day has moved on since this proposal; wait for the next one")

    def _is_current(self, day: Day) -> bool:
        """Tell whether the attempt is for the day's present plan, and has not expired."""
        attempt = self._attempt
        return day.plan == attempt.plan and (day.now or 0.0) <= attempt.valid_until

    def _run(self) -> None:
        rounds: list[float] = []
        last_failure = None
        while not self._stopped.wait(POLL_SECONDS):
            try:
                entries, day = self._journal.snapshot()
                if not self._is_current(day):
                    valid_until = (day.now or 0.0) + NOTICE_MINUTES
                    self._attempt = _Attempt(day.plan, valid_until, improvements=[])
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
        """Run one round, and keep its proposal if that is the attempt's best."""
        _, valid_until, improvements = self._attempt
        stops = (stop for route in day.plan.routes for stop in route.stops)
        if not (day.plan.unserved or any(stop.time > valid_until for stop in stops)):
            return  # Nothing is left that a search could change.
        path = self._journal.path.absolute()
        with Job(search_round, path, entry_count, now=valid_until, seconds=seconds) as job:
            for message in job.messages(give_up=self._stopped.is_set):
                if message is _Signal.SEARCH_BEGUN:
                    self.is_searching = True
                    continue
                self.is_searching = False
                proposal = _with_instance(message, day.instance)
                best = improvements[-1].proposal if improvements else None
                if _beats(proposal, best, day):
                    summary = _summarise(proposal, day, valid_until)
                    improvements.append(_Improvement(summary, proposal))


def _beats(proposal: Proposal, best: Proposal | None, day: Day) -> bool:
    """Tell whether a proposal harms nobody, and is better than `best`, or else the day's plan.

    A plan is better if it serves more trips, or as many at a lower cost.
    """
    # `Proposal.unserved` has only the trips that lose their vehicle; `Plan.unserved` has all.
    dropped_trips = proposal.unserved
    if dropped_trips or proposal.newly_broken or not proposal.changes:
        return False
    unserved_to_beat = len((best.plan if best else day.plan).unserved)
    cost_to_beat = (best.added_cost if best else 0.0) - MIN_SAVING
    return (len(proposal.plan.unserved), proposal.added_cost) < (unserved_to_beat, cost_to_beat)


def _summarise(proposal: Proposal, day: Day, valid_until: float) -> ProposalSummary:
    still_unserved = {entry.request for entry in proposal.plan.unserved}
    return ProposalSummary(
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
    """Search in the child process. Send SEARCH_BEGUN, and at the end the proposal.

    The search gives up without a proposal if the plan is changed by an entry after the journal's
    first `entry_count`. It replans from the time of day `now`, for at most `seconds`.
    """
    journal = _open_journal(path)

    def give_up_if_overtaken(_: object = None) -> None:
        # A "told" entry only notes that a rider or a driver was informed. It changes no plan.
        if any(entry.event.kind != "told" for entry in journal.entries[entry_count:]):
            raise _OvertakenError

    with contextlib.suppress(_OvertakenError):
        day = journal.day()
        give_up_if_overtaken()
        channel.send(_Signal.SEARCH_BEGUN)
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
    # With a clock that stays at 0, the journal's time of day is that of its latest entry.
    return Journal(path, clock=lambda: 0.0)
