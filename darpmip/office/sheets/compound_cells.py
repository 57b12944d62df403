"""Rewrite the shorthand that a sheet may use into the basic columns that the instance needs.

A place in one cell becomes a latitude and a longitude, and a period becomes two times. A break's
start and end become a window and a duration. Passengers, escorts and mobility become a load.
"""

from typing import Any

from darpmip.office.sheets.mobility import UNAIDED, mobility_of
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
    if isinstance(value, Period):
        if column == "appointment":  # The period is how long the appointment lasts.
            return {column: value.start}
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


def derive_loads(trips: Table) -> None:
    """Fill in each trip's seats and wheelchairs from its passengers, escorts and mobility."""
    unknown_mobility_rows = []
    too_few_seats_rows = []
    for row, values, notes in trips.records:
        if "mobility" in values:
            if not UNAIDED.fullmatch(values["mobility"].casefold()):
                notes[trips.titles["mobility"]] = values["mobility"]
            mobility = mobility_of(values["mobility"])
            if mobility is None:
                unknown_mobility_rows.append(row)
            elif mobility == "wheelchair":
                values["wheelchairs"] = values.get("wheelchairs") or 1.0
            elif mobility == "stretcher":
                values["needs"] = [*values.get("needs", ()), "stretcher"]
        # A passenger in a wheelchair needs no seat.
        seats_needed = max(0.0, values.get("passengers", 1.0) - values.get("wheelchairs", 0.0))
        seats_needed += values.get("escorts", 0.0)
        values.setdefault("seats", seats_needed)
        if values["seats"] < seats_needed and ("passengers" in values or "escorts" in values):
            too_few_seats_rows.append(row)
    cause = "this mobility is not known, so the rider is planned with a seat"
    trips.warn(unknown_mobility_rows, "mobility", f"{cause}; write wheelchair if it is one")
    trips.warn(too_few_seats_rows, "seats", "there are more riders than seats")
