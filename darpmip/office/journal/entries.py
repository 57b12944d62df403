"""An entry of the journal, and the outcome that its event had for the plan."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Self

from pydantic import Field, computed_field

from darpmip.office.day.breaches import is_about_a_change, newly_broken_limits
from darpmip.office.day.day import Day
from darpmip.office.day.notes import contacts_of
from darpmip.office.journal.events import Event
from darpmip.problem.changes import Change, Changes, changes_between
from darpmip.problem.fields import FrozenModel
from darpmip.problem.instance import Request
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock


class RiderChange(FrozenModel):
    """A rider has to be rung. A time and a vehicle are null for a plan without the trip."""

    request: str
    old_time: float | None = None
    new_time: float | None = None
    old_vehicle: str | None = None
    new_vehicle: str | None = None


class Outcome(FrozenModel):
    """An Outcome is what an event does to the plan, and who has to be told.

    Attributes:
        added_cost: How much more the plan costs than before.
        drivers: The ids of the vehicles whose drivers need a new sheet.
        riders: The riders whose pickup changes, the most urgent first.
        broken: The limits and promises that the plan breaks, and did not break as badly before.
        notes: What else the dispatcher should know, such as what became of a return.
    """

    added_cost: float = 0.0
    drivers: tuple[str, ...] = ()
    riders: tuple[RiderChange, ...] = ()
    broken: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, before: Day, plan: Plan, changes: Changes) -> Self:
        """Return the outcome of replacing a day's plan with `plan`, which makes these changes."""
        sign = -1 if before.instance.problem == "sarp" else 1  # The SARP's objective is a profit.
        return cls(
            added_cost=sign * (plan.objective - before.plan.objective),
            drivers=changes.drivers,
            riders=tuple(RiderChange(**change._asdict()) for change in changes.riders),
            broken=newly_broken_limits(before.plan, plan),
            notes=changes.notes,
        )

    @classmethod
    def between(cls, before: Day, after: Day, notes: Sequence[str] = ()) -> Self:
        """Return the outcome of going from one state of the day to another."""
        known = {request.id for request in (*before.instance.requests, *after.instance.requests)}
        changes = changes_between(before.plan, after.plan, known - set(after.plan.withdrawn))
        return cls.of(before, after.plan, changes).model_copy(update={"notes": tuple(notes)})

    @classmethod
    def of_restoring(cls, present: Day, earlier: Day) -> Self:
        """Return the outcome of going back to a plan. The promises that it broke are old news."""
        outcome = cls.between(present, earlier)
        broken = tuple(line for line in outcome.broken if not is_about_a_change(line))
        return outcome.model_copy(update={"broken": broken})

    def __str__(self) -> str:
        return self.describe(requests=())

    def describe(self, requests: Iterable[Request]) -> str:
        """Return the outcome in words, with the riders' names and numbers that `requests` have."""
        changes = Changes(self.drivers, tuple(Change(**dict(r)) for r in self.riders), self.notes)
        contacts = contacts_of(changes, {request.id: request for request in requests})
        lines = [str(replace(changes, contacts=contacts))]
        lines += [f"Broken: {limit}" for limit in self.broken]
        if round(self.added_cost, 2):
            verb = "rises" if self.added_cost > 0 else "falls"
            lines.append(f"The cost {verb} by {abs(self.added_cost):.2f}.")
        return "\n".join(lines)


class Entry(FrozenModel):
    """An Entry is an event as the journal holds it.

    Attributes:
        number: Its place in the journal, from 1.
        time: The time of day in minutes, which is 0 before the day has begun.
        recorded: When it was written, by the computer's clock, in ISO 8601.
        event: What happened. Its `kind` says which fields it has.
        outcome: What that did to the plan.
        key: The text by which a repeated request is recognised, if one was given.
        undone_by: The number of the entry that undid this one, if any did.
    """

    number: int
    time: float
    recorded: str
    event: Annotated[Event, Field(discriminator="kind")]
    outcome: Outcome
    key: str | None = None
    undone_by: int | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def text(self) -> str:
        """The event in words."""
        return str(self.event)

    def __str__(self) -> str:
        undone = f" (undone by entry {self.undone_by})" if self.undone_by else ""
        return f"{self.number}. {format_clock(self.time)} {self.event}{undone}"
