"""Warn of input that is valid, but is unlikely to be what the planner meant.

The warnings are about hidden rows, notes that look like constraints, and implausible amounts,
times and prices. Those about places are in `coordinate_warnings`.
"""

import contextlib
import math
import re
from collections.abc import Callable, Mapping
from typing import Any

from darpmip.office.sheets import cells, statuses, times
from darpmip.office.sheets.columns import canonical
from darpmip.office.sheets.grid import HIDDEN, STRUCK_OUT
from darpmip.office.sheets.mobility import AMBULATORY, WHEELCHAIR, level_in_text, level_of
from darpmip.office.sheets.split_shifts import SPLIT_SHIFT_NOTE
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
    "break_within": (60, 12 * 60, "minutes"),
    "seats": (0, 100, "seats"),
    "wheelchairs": (0, 20, "wheelchairs"),
    **dict.fromkeys(STOP_DURATIONS, (0, 60, "minutes")),
}
# These two lengths and the time of day are in minutes.
MAX_PLAUSIBLE_SHIFT = 16 * 60
MIN_ALL_DAY_SHIFT = 23.9 * 60  # A shift such as 0:00-23:59 is meant to be that long.
END_OF_NIGHT = 4.5 * 60
MAX_CODE_LENGTH = 16  # Only a note with fewer characters may be a level of service.
MAX_NOTE_LENGTH = 500  # the characters of a note that are inspected

# These patterns find constraints in the text of a note, or in the title of its column.
CLOCK_TIME = re.compile(r"(?<![\d:])\d\d?(:[0-5]\d|h[0-5]\d|(\.\d\d)? ?[ap]\.?m\b)", re.IGNORECASE)
COUNT = re.compile(r"\d ?(pax|passengers|persons|people|seats|riders)|\+ ?\d\b.*(escort|carer)")
NEED = re.compile(
    r"stretcher|oxygen|\b(escort|carer|attendant|companion)s?\b|\b(needs?|requires?) "
)
CONSTRAINT_TITLE = re.compile(
    r"\b(time|window|earliest|latest|appt|appointment|seats?|wheelchairs|oxygen|lift|ramp|stretcher"
    r"|escorts?|capacity|qty|quantity|count|pax|duration|break|shift|limit|max|passengers|cancelled"
    r"|available|priority|urgent|urgency|mobility|los|level of service|round ?trip|return"
    r"|weekdays?|days? of( the)? week|(ride|share|travel)s? (with|alone)|apart|linked)\b|^days?$"
)
# These titles look like constraints only in one of the two tables.
CONSTRAINT_TITLE_IN = {
    "trips": re.compile(r"\b(vehicle|van|bus|driver|assigned)\b(?! (notes?|instructions?))|^run\b"),
    "vehicles": re.compile(r"\b(range|costs?|rate|wages?|price|hours|equipment|zones?|area)\b"),
}
MAX_PLAUSIBLE_COST_PER_MINUTE = 5.0  # in the sheet's currency
# Small numbers under one of these titles are not counts.
LABEL_TITLE = re.compile(r"\b(id|no|nr|number|ref|code|floor|room|age|zone|fare|price|leg)\b")


def warn_of_unlikely_input(trips: Table, fleet: Table, rules: Mapping[str, Any]) -> None:
    """Log all warnings of this module. The tables' times must already be in minutes."""
    for table in (trips, fleet):
        _warn_of_marked_rows(table)
        _warn_of_constraints_in_notes(table)
        _warn_of_implausible_amounts(table)
    _warn_of_implausible_times(trips, fleet)
    _warn_of_unclear_units(fleet)
    _warn_of_missing_prices(trips, fleet, rules)


def _warn_of_marked_rows(table: Table) -> None:
    advice = "to leave a row out, delete it or say so in a column named status"
    for mark in (HIDDEN, STRUCK_OUT):
        rows = [record.row for record in table.records if table.row_marks.get(record.row) == mark]
        table.warn(rows, None, f"{mark}, but planned like the others; {advice}")


def _warn_of_constraints_in_notes(table: Table) -> None:
    """Warn of notes that look like constraints, since the plan takes no account of notes."""
    # The mobility and the date are shown as notes, but the plan does take account of them.
    exempt = {column.title for column in table.columns if column.is_declared or column.name}
    exempt |= {"date", SPLIT_SHIFT_NOTE}
    titles = dict.fromkeys(title for record in table.records for title in record.notes)
    for title in titles:
        if title not in exempt:
            _check_column_of_notes(table, title)


def _check_column_of_notes(table: Table, title: str) -> None:
    """Warn of the whole column if it looks like a constraint, or else of single notes in it."""
    records = [record for record in table.records if title in record.notes]
    notes = [record.notes[title][:MAX_NOTE_LENGTH] for record in records]
    if meaning := _apparent_meaning(title, notes, table.subject):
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


def _apparent_meaning(title: str, notes: list[str], subject: str) -> str | None:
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
    levels = [level for note in notes if len(note) < MAX_CODE_LENGTH and (level := level_of(note))]
    has_levels = 2 * len(levels) > len(notes) and not set(levels) <= {AMBULATORY}
    if subject == "trips" and has_levels and not is_label:
        return "a level of service"
    patterns = CONSTRAINT_TITLE, CONSTRAINT_TITLE_IN[subject]
    is_constraint = any(pattern.search(canonical(title)) for pattern in patterns)
    return "a limit or a need" if is_constraint else None


def _states_constraint(note: str, values: dict[str, Any]) -> bool:
    """Tell whether a note says something that should change the plan of a row with `values`."""
    words = note.casefold()
    if level_in_text(words) == WHEELCHAIR and not values.get("wheelchairs"):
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


def _warn_of_unclear_units(fleet: Table) -> None:
    """Warn of a range that may be in miles, and of a price per minute that may be one per hour."""
    titles = {column.name: canonical(column.title) for column in fleet.columns}
    if "range" in (title := titles.get("max_distance", "")) and not re.search(r"\bk", title):
        cause = "a range without a unit is read as kilometres"
        advice = "add (km) or (miles) to the title"
        fleet.warn(fleet.rows_with("max_distance"), "max_distance", f"{cause}; {advice}")
    if titles.get("duration_cost") == "duration cost":
        rows = [
            row
            for row, values, _ in fleet.records
            if values.get("duration_cost", 0) > MAX_PLAUSIBLE_COST_PER_MINUTE
        ]
        cause = "this is read as the price of a minute; that of an hour is cost_per_hour"
        fleet.warn(rows, "duration_cost", cause)


def _warn_of_missing_prices(trips: Table, fleet: Table, rules: Mapping[str, Any]) -> None:
    """Warn of vehicles that lack a price while others are given, since a default then applies."""
    has_hourly_prices = bool(fleet.rows_with("duration_cost"))
    has_prices = fleet.rows_with("distance_cost") or trips.rows_with("outsourcing_cost")
    if (has_prices or has_hourly_prices) and "distance_weight" not in rules:
        rows = [row for row, values, _ in fleet.records if "distance_cost" not in values]
        cause = "no price for distance is given, so a kilometre costs 1"
        fleet.warn(rows, None, f"{cause}; fill in a column cost_per_km or cost_per_mile")
    if has_hourly_prices and "duration_weight" not in rules:
        rows = [row for row, values, _ in fleet.records if "duration_cost" not in values]
        fleet.warn(rows, "duration_cost", "is empty, so this vehicle's time costs nothing")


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
