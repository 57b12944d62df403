"""Warns of what can be read, but is unlikely to be what the planner meant."""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any

from darpmip.office.sheets import cells, statuses, times
from darpmip.office.sheets.days import TRIP_TIMES
from darpmip.office.sheets.headers import canonical
from darpmip.office.sheets.table import Table
from darpmip.office.workbooks.sheet import HIDDEN, STRUCK

STOP_TIMES = (
    "service",
    "pickup_service",
    "dropoff_service",
    "setup",
    "pickup_setup",
    "dropoff_setup",
)
# By column, the least and the most that is plausible, and the unit
PLAUSIBLE = {
    "max_ride": (3, 8 * 60, "minutes"),
    "max_duration": (25, 24 * 60, "minutes"),
    "break_duration": (5, 4 * 60, "minutes"),
    "seats": (0, 100, "seats"),
    "wheelchairs": (0, 20, "wheelchairs"),
    **dict.fromkeys(STOP_TIMES, (0, 60, "minutes")),
}
LONGEST_SHIFT, DAWN = 16 * 60, 4.5 * 60
CLOCK_TIME = re.compile(r"(?<![\d:])\d\d?(:[0-5]\d|h[0-5]\d|(\.\d\d)? ?[ap]\.?m\b)", re.IGNORECASE)
COUNT = re.compile(r"\d ?(pax|passengers|persons|people|seats|riders)|\+ ?\d\b.*(escort|carer)")
NEED = re.compile(
    r"stretcher|oxygen|\b(escort|carer|attendant|companion)s?\b|\b(needs?|requires?) "
)
WEIGHTY_TITLE = re.compile(
    r"\b(time|window|earliest|latest|appt|appointment|seats?|wheelchairs|oxygen|lift|ramp|stretcher"
    r"|escorts?|capacity|qty|quantity|count|pax|duration|break|shift|limit|max)\b"
)
HARMLESS_TITLE = re.compile(r"\b(id|no|nr|number|ref|code|floor|room|age|zone|fare|price|leg)\b")


def warn_of_doubts(trips: Table, fleet: Table) -> None:
    for table in (trips, fleet):
        _marked_rows(table)
        _weighty_notes(table)
        _implausible_amounts(table)
    _implausible_times(trips, fleet)


def _marked_rows(table: Table) -> None:
    for mark in (HIDDEN, STRUCK):
        rows = [entry.row for entry in table.entries if table.marked.get(entry.row) == mark]
        cure = "to leave a row out, delete it or say so in a column named status"
        table.warn(rows, None, f"{mark}, but planned like the others; {cure}")


def _weighty_notes(table: Table) -> None:
    """A note is shown to the driver, but the plan takes no account of it."""
    declared = {column.title for column in table.columns if column.is_declared} | {"date"}
    declared |= {column.title for column in table.columns if column.name}
    titles = dict.fromkeys(title for entry in table.entries for title in entry.info)
    for title in (title for title in titles if title not in declared):
        notes = [(entry, entry.info[title][:500]) for entry in table.entries if title in entry.info]
        cure = f'say --column "{title}=NAME" to use it, or --column "{title}=note"'
        if what := _what_it_holds(title, [note for _, note in notes]):
            rows = [entry.row for entry, _ in notes]
            table.warn(rows, title, f"this looks like {what}, but is only a note; {cure}")
        else:
            found = [(e.row, note) for e, note in notes if _asks_for_something(note, e.values)]
            cause = f"{found[0][1][:40]!r} is only a note, which" if found else ""
            table.warn([row for row, _ in found], title, f"{cause} the plan takes no account of")


def _what_it_holds(title: str, notes: list[str]) -> str | None:
    def mostly(test: Callable[[str], object]) -> bool:
        passed = 0
        for note in notes:
            with contextlib.suppress(ValueError):
                passed += bool(test(note))
        return 2 * passed >= len(notes)

    is_harmless = HARMLESS_TITLE.search(canonical(title))
    if mostly(lambda note: not cells.NUMBER.fullmatch(note) and times.moment_or_period(note)):
        return "a time"
    if not is_harmless and mostly(lambda note: re.fullmatch(r"1?\d", note)):
        return "a count"
    if mostly(lambda note: note.casefold() in cells.YES | cells.NO and not note.isdigit()):
        return "a need"
    return "a limit or a need" if WEIGHTY_TITLE.search(canonical(title)) else None


def _asks_for_something(note: str, values: dict[str, Any]) -> bool:
    words = note.casefold()
    lacks_chair = statuses.mobility_of(words) == "wheelchair" and not values.get("wheelchairs")
    is_off = re.search(r"\bcancel|\bwill ?-?call", words) or statuses.NO_SHOW.search(words)
    return bool(lacks_chair or is_off or any(p.search(words) for p in (CLOCK_TIME, COUNT, NEED)))


def _implausible_amounts(table: Table) -> None:
    for column, (least, most, unit) in PLAUSIBLE.items():
        odd = {
            row: values[column]
            for row, values, _ in table.entries
            if not least <= values.get(column, least) <= most
        }
        if odd:
            value = next(iter(odd.values()))
            hint = "; 45 is minutes, and 1:30 an hour and a half" * (unit == "minutes")
            table.warn(list(odd), column, f"read as {value:g} {unit}, which is unlikely{hint}")


def _implausible_times(trips: Table, fleet: Table) -> None:
    shifts = {
        row: (values["shift_start"], values["shift_end"])
        for row, values, _ in fleet.entries
        if "shift_start" in values and "shift_end" in values
    }
    long = {r: (b - a) / 60 for r, (a, b) in shifts.items() if LONGEST_SHIFT < b - a < 23.9 * 60}
    cause = f"the shift lasts {max(long.values(), default=0):.1f} hours"
    fleet.warn(list(long), "shift_end", f"{cause}; for the afternoon, write 16:30 or 4:30 PM")
    outside = [
        row
        for row, values, _ in fleet.entries
        if values.get("break_latest", math.inf) < values.get("shift_start", 0)
        or values.get("break_earliest", 0) > values.get("shift_end", math.inf)
    ]
    fleet.warn(outside, "break_earliest", "the break lies outside the shift")
    nightly = [
        row
        for row, values, _ in trips.entries
        if 0 < (time := max(values.get(column, 0) for column in TRIP_TIMES)) < DAWN
        and not any(a <= time <= b for r, (a, b) in shifts.items() if r not in long)
    ]
    trips.warn(nightly, None, "this is at night; for the afternoon, write 14:00 or 2 PM")
