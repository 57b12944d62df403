"""Rewrite the shorthand that a sheet may use into the basic columns that the instance needs.

A place in one cell becomes a latitude and a longitude, and a period becomes two times. A break's
start and end become a window and a duration. A value in another unit goes to its field.
"""

from typing import Any

from darpmip.office.sheets.prices import FIELD_OF_COLUMN
from darpmip.office.sheets.table import Table
from darpmip.office.sheets.times import Moment, Period

PLACES = ("pickup", "dropoff", "start", "end")
PICKUP_WINDOW = ("pickup_earliest", "pickup_latest")
DROPOFF_WINDOW = ("dropoff_earliest", "dropoff_latest")
SHIFT = ("shift_start", "shift_end")
BREAK = ("break_start", "break_end")
# For each column that may hold a period, these are the columns that get its start and its end.
PERIOD_TARGETS = {
    **dict.fromkeys(("pickup_time", "pickup_window", *PICKUP_WINDOW), PICKUP_WINDOW),
    **dict.fromkeys(("dropoff_window", *DROPOFF_WINDOW), DROPOFF_WINDOW),
    **dict.fromkeys(("shift", *SHIFT), SHIFT),
    **dict.fromkeys(("break", *BREAK), BREAK),
}
# For each column that is meant for a period, this is the column that gets a single time in it.
MOMENT_TARGETS = {
    "pickup_window": "pickup_time",
    "dropoff_window": "appointment",
    "break": "break_start",
}


def split_cells(table: Table) -> None:
    """Move the parts of each place and each period into their own columns."""
    for row, values, _ in table.records:
        for column, value in list(values.items()):
            if column == "shift" and not isinstance(value, Period):
                table.add_fault(row, column, "expected a period such as 7:00-15:00")
                del values[column]
                continue
            parts = _parts_of(column, value)
            if parts is None:
                continue
            del values[column]
            for name, part in parts.items():
                # Later faults in the new column name the title that the user wrote.
                table.titles.setdefault(name, table.titles[column])
                if values.setdefault(name, part) not in (part, value):
                    table.add_fault(row, column, f"disagrees with column {table.titles[name]}")


def _parts_of(column: str, value: Any) -> dict[str, Any] | None:
    """Return the values that replace a cell, by column, or None if the cell stays as it is."""
    if column in PLACES:
        latitude, longitude = value
        return {f"{column}_lat": latitude, f"{column}_lon": longitude}
    if column in FIELD_OF_COLUMN:
        return {FIELD_OF_COLUMN[column]: value}
    if isinstance(value, Period) and column != "return_time":
        if column == "appointment":  # The period is how long the appointment lasts.
            return {column: value.start, "appointment_end": value.end}
        return dict(zip(PERIOD_TARGETS[column], value, strict=True))
    if isinstance(value, Moment) and column in MOMENT_TARGETS:
        return {MOMENT_TARGETS[column]: value}
    return None


def derive_break_windows(fleet: Table) -> None:
    """Replace `break_start` and `break_end` by the window in which the break begins.

    The break lies between the two times. Unless it has a duration, it takes all of that period.
    """
    for row, values, _ in fleet.records:
        start = values.pop("break_start", None)
        end = values.pop("break_end", None)
        duration = values.get("break_duration")
        if "break_within" in values:
            _derive_break_after_work(fleet, row, values, has_period=(start, end) != (None, None))
            continue
        if start is None and end is None:
            continue
        if "break_earliest" in values:
            fleet.add_fault(row, "break_start", "disagrees with column break_earliest")
        elif start is None or (end is None and duration is None):
            fleet.add_fault(row, "break_start", "a break needs a start, and an end or a duration")
        elif end is None:
            values.update(break_earliest=start, break_latest=start)
        elif end - start < (duration or 0):
            cause = "the break does not fit between its start and its end"
            fleet.add_fault(row, "break_end", cause)
        else:
            duration = values.setdefault("break_duration", end - start)
            values.update(break_earliest=start, break_latest=end - duration)


def _derive_break_after_work(
    fleet: Table, row: int, values: dict[str, Any], has_period: bool
) -> None:
    """Give the first break's duration to `break_within`, which stands in place of its window."""
    if has_period or "break_earliest" in values or "break_latest" in values:
        fleet.add_fault(row, "break_within", "the break has its times already, so leave this empty")
    elif "break_duration" not in values or not values["break_within"]:
        fleet.add_fault(row, "break_within", "needs a time above 0, and the length of the break")
    else:
        values["break_after_work"] = {
            "within": values["break_within"],
            "duration": values.pop("break_duration"),
        }
