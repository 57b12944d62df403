"""Warn of input that is valid, but is unlikely to be what the planner meant.

The warnings are about hidden rows, notes that look like constraints, and implausible amounts and
times. Those about places are in `coordinate_warnings`.
"""

import contextlib
import math
import re
from collections.abc import Callable
from typing import Any

from darpmip.office.sheets import cells, statuses, times
from darpmip.office.sheets.columns import canonical
from darpmip.office.sheets.grid import HIDDEN, STRUCK_OUT
from darpmip.office.sheets.mobility import mobility_of
from darpmip.office.sheets.table import Table
from darpmip.office.sheets.time_axis import TRIP_TIMES

STOP_DURATIONS = (
    "service",
    "pickup_service",
    "dropoff_service",
    "setup",
    "pickup_setup",
    "dropoff_setup",
)
# For each column, these are the least and the greatest plausible value, and their unit.
PLAUSIBLE_RANGES = {
    "max_ride": (3, 8 * 60, "minutes"),
    "max_duration": (25, 24 * 60, "minutes"),
    "break_duration": (5, 4 * 60, "minutes"),
    "seats": (0, 100, "seats"),
    "wheelchairs": (0, 20, "wheelchairs"),
    **dict.fromkeys(STOP_DURATIONS, (0, 60, "minutes")),
}
MAX_PLAUSIBLE_SHIFT = 16 * 60
MIN_ALL_DAY_SHIFT = 23.9 * 60  # A shift such as 0:00-23:59 is meant to be that long.
END_OF_NIGHT = 4.5 * 60
MAX_NOTE_LENGTH = 500  # the characters of a note that are inspected

# These patterns find constraints in the text of a note, or in the title of its column.
CLOCK_TIME = re.compile(r"(?<![\d:])\d\d?(:[0-5]\d|h[0-5]\d|(\.\d\d)? ?[ap]\.?m\b)", re.IGNORECASE)
COUNT = re.compile(r"\d ?(pax|passengers|persons|people|seats|riders)|\+ ?\d\b.*(escort|carer)")
NEED = re.compile(
    r"stretcher|oxygen|\b(escort|carer|attendant|companion)s?\b|\b(needs?|requires?) "
)
CONSTRAINT_TITLE = re.compile(
    r"\b(time|window|earliest|latest|appt|appointment|seats?|wheelchairs|oxygen|lift|ramp|stretcher"
    r"|escorts?|capacity|qty|quantity|count|pax|duration|break|shift|limit|max)\b"
)
# Small numbers under one of these titles are not counts.
LABEL_TITLE = re.compile(r"\b(id|no|nr|number|ref|code|floor|room|age|zone|fare|price|leg)\b")


def warn_of_unlikely_input(trips: Table, fleet: Table) -> None:
    """Log all warnings of this module. The tables' times must already be in minutes."""
    for table in (trips, fleet):
        _warn_of_marked_rows(table)
        _warn_of_constraints_in_notes(table)
        _warn_of_implausible_amounts(table)
    _warn_of_implausible_times(trips, fleet)


def _warn_of_marked_rows(table: Table) -> None:
    advice = "to leave a row out, delete it or say so in a column named status"
    for mark in (HIDDEN, STRUCK_OUT):
        rows = [record.row for record in table.records if table.row_marks.get(record.row) == mark]
        table.warn(rows, None, f"{mark}, but planned like the others; {advice}")


def _warn_of_constraints_in_notes(table: Table) -> None:
    """Warn of notes that look like constraints, since the plan takes no account of notes."""
    # The mobility and the date are shown as notes, but the plan does take account of them.
    exempt = {column.title for column in table.columns if column.is_declared or column.name}
    exempt.add("date")
    titles = dict.fromkeys(title for record in table.records for title in record.notes)
    for title in titles:
        if title not in exempt:
            _check_column_of_notes(table, title)


def _check_column_of_notes(table: Table, title: str) -> None:
    """Warn of the whole column if it looks like a constraint, or else of single notes in it."""
    records = [record for record in table.records if title in record.notes]
    notes = [record.notes[title][:MAX_NOTE_LENGTH] for record in records]
    if meaning := _apparent_meaning(title, notes):
        advice = f'say --column "{title}=NAME" to use it, or --column "{title}=note"'
        rows = [record.row for record in records]
        table.warn(rows, title, f"this looks like {meaning}, but is only a note; {advice}")
        return
    suspects = {
        record.row: note
        for record, note in zip(records, notes, strict=True)
        if _states_constraint(note, record.values)
    }
    if suspects:
        example = next(iter(suspects.values()))[: cells.MAX_QUOTED_LENGTH]
        cause = f"{example!r} is only a note, which the plan takes no account of"
        table.warn(list(suspects), title, cause)


def _apparent_meaning(title: str, notes: list[str]) -> str | None:
    """Return what a column of notes seems to hold, such as "a time", or None for plain notes."""

    def holds_for_half(test: Callable[[str], object]) -> bool:
        passed = 0
        for note in notes:
            with contextlib.suppress(ValueError):
                passed += bool(test(note))
        return 2 * passed >= len(notes)

    if holds_for_half(
        lambda note: not cells.NUMBER.fullmatch(note) and times.moment_or_period(note)
    ):
        return "a time"
    is_label = LABEL_TITLE.search(canonical(title))
    if not is_label and holds_for_half(lambda note: re.fullmatch(r"1?\d", note)):
        return "a count"
    if holds_for_half(lambda note: note.casefold() in cells.YES | cells.NO and not note.isdigit()):
        return "a need"
    return "a limit or a need" if CONSTRAINT_TITLE.search(canonical(title)) else None


def _states_constraint(note: str, values: dict[str, Any]) -> bool:
    """Tell whether a note says something that should change the plan of a row with `values`."""
    words = note.casefold()
    if mobility_of(words) == "wheelchair" and not values.get("wheelchairs"):
        return True
    if re.search(r"\bcancel|\bwill ?-?call", words) or statuses.NO_SHOW.search(words):
        return True
    return any(pattern.search(words) for pattern in (CLOCK_TIME, COUNT, NEED))


def _warn_of_implausible_amounts(table: Table) -> None:
    for column, (least, greatest, unit) in PLAUSIBLE_RANGES.items():
        implausible = {
            row: values[column]
            for row, values, _ in table.records
            if column in values and not least <= values[column] <= greatest
        }
        if implausible:
            example = next(iter(implausible.values()))
            cause = f"read as {example:g} {unit}, which is unlikely"
            if unit == "minutes":
                cause += "; 45 is minutes, and 1:30 an hour and a half"
            table.warn(list(implausible), column, cause)


def _warn_of_implausible_times(trips: Table, fleet: Table) -> None:
    """Warn of times that suggest a forgotten PM, such as a shift from 8:00 to 4:30."""
    shifts = {
        row: (values["shift_start"], values["shift_end"])
        for row, values, _ in fleet.records
        if "shift_start" in values and "shift_end" in values
    }
    long_shifts = {
        row: end - start
        for row, (start, end) in shifts.items()
        if MAX_PLAUSIBLE_SHIFT < end - start < MIN_ALL_DAY_SHIFT
    }
    if long_shifts:
        cause = f"the shift lasts {max(long_shifts.values()) / 60:.1f} hours"
        advice = "for the afternoon, write 16:30 or 4:30 PM"
        fleet.warn(list(long_shifts), "shift_end", f"{cause}; {advice}")
    _warn_of_breaks_outside_shifts(fleet)
    plausible_shifts = [shift for row, shift in shifts.items() if row not in long_shifts]
    _warn_of_night_trips(trips, plausible_shifts)


def _warn_of_breaks_outside_shifts(fleet: Table) -> None:
    rows = [
        row
        for row, values, _ in fleet.records
        if values.get("break_latest", math.inf) < values.get("shift_start", 0)
        or values.get("break_earliest", 0) > values.get("shift_end", math.inf)
    ]
    fleet.warn(rows, "break_earliest", "the break lies outside the shift")


def _warn_of_night_trips(trips: Table, shifts: list[tuple[float, float]]) -> None:
    """Warn of trips whose last time is in the night, unless one of the shifts covers that time."""
    rows = []
    for row, values, _ in trips.records:
        time = max(values.get(column, 0) for column in TRIP_TIMES)
        if 0 < time < END_OF_NIGHT and not any(start <= time <= end for start, end in shifts):
            rows.append(row)
    trips.warn(rows, None, "this is at night; for the afternoon, write 14:00 or 2 PM")
