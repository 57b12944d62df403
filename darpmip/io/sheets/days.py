"""Puts clock times on one line: minutes after the midnight that begins the first day."""

import datetime as dt
import re
from collections.abc import Sequence

from darpmip.io.sheets.cells import DAY, Moment
from darpmip.io.sheets.operating import BREAKS
from darpmip.io.sheets.table import Entry, Table

TRIP_TIMES = ("pickup_earliest", "pickup_latest", "dropoff_earliest", "dropoff_latest")
SHIFT_TIMES = ("shift_start", "shift_end", "arrive_by")
LONGEST_PLAN = 14  # days


def resolve_times(trips: Table, fleet: Table) -> None:
    """Replace every `Moment` in the two tables by minutes."""
    days = _day_numbers([trips, fleet])
    for entry in fleet.entries:
        _unwrap(entry, SHIFT_TIMES, days, backwards=0)
        _resolve_breaks(entry, days)
    shifts = [
        (entry.values.get("shift_start", 0), entry.values["shift_end"])
        for entry in fleet.entries
        if "shift_end" in entry.values
    ]
    for entry in trips.entries:
        dated = any(isinstance(value, Moment) and value.date for value in entry.values.values())
        _unwrap(entry, TRIP_TIMES, days, backwards=DAY / 2)
        if not dated:
            _choose_day(trips, entry, shifts)


def _unwrap(entry: Entry, columns: Sequence[str], days: dict[str, int], backwards: float) -> None:
    """An undated time that lies more than `backwards` before the row's first is past midnight."""
    first = None
    for column in (column for column in columns if column in entry.values):
        minutes, date, _ = entry.values[column]
        if date:
            minutes += DAY * days.get(date, 0)
        elif first is not None:
            minutes += DAY * (first // DAY) * (minutes < DAY)
            round_the_clock = column == "shift_end" and minutes == first
            minutes += DAY * (minutes < first - backwards or round_the_clock)
        first = minutes if first is None else first
        entry.values[column] = minutes


def _resolve_breaks(entry: Entry, days: dict[str, int]) -> None:
    """An undated break belongs to the day on which the shift runs."""
    values = entry.values
    for columns in ([column for column in rest[:2] if column in values] for rest in BREAKS):
        dated = any(values[column].date for column in columns)
        _unwrap(entry, columns, days, backwards=DAY / 2)
        while columns and not dated and values[columns[-1]] < values.get("shift_start", 0):
            if values[columns[0]] + DAY >= values.get("shift_end", 0):
                break
            values.update({column: values[column] + DAY for column in columns})


def _choose_day(trips: Table, entry: Entry, shifts: list[tuple[float, float]]) -> None:
    """A trip in the small hours belongs to the night shift that covers it."""
    columns = [column for column in TRIP_TIMES if column in entry.values]
    if not columns:
        return
    first, last = (pick(entry.values[column] for column in columns) for pick in (min, max))
    today, tomorrow = (
        any(first + day < ends and last + day >= begins for begins, ends in shifts)
        for day in (0, DAY)
    )
    if today and tomorrow:
        cause = "shifts cover this time on two days; add a date, or write the later one as 24:00 up"
        trips.fault(entry.row, columns[0], cause)
    elif tomorrow:
        for column in columns:
            entry.values[column] += DAY


def _day_numbers(tables: list[Table]) -> dict[str, int]:
    """Whether 01/02 means January or February matters only if the days come out differently."""
    moments = [
        (table, entry.row, column, value)
        for table in tables
        for entry in table.entries
        for column, value in entry.values.items()
        if isinstance(value, Moment)
    ]
    zones = [
        (t, row, column, m.zone.upper().replace(":", "")) for t, row, column, m in moments if m.zone
    ]
    for table, row, column, zone in zones:
        if zone != zones[0][3]:
            table.fault(
                row, column, f"is in time zone {zone}, but other times are in {zones[0][3]}"
            )

    dates = {moment.date for *_, moment in moments if moment.date}
    readings = [{date: _day(date, day_first) for date in dates} for day_first in (True, False)]
    best = min(readings, key=lambda days: (list(days.values()).count(None), _span(days)))
    start = min((day for day in best.values() if day), default=0)
    for table, row, column, moment in (each for each in moments if each[3].date):
        if (day := best[moment.date or ""]) is None:
            table.fault(row, column, f"{moment.date} is not a date; write it as 2027-01-31")
        elif day - start > LONGEST_PLAN:
            table.fault(row, column, f"{moment.date} is {day - start} days after the first date")
    return {date: day - start for date, day in best.items() if day}


def _span(days: dict[str, int | None]) -> int:
    known = [day for day in days.values() if day]
    return max(known, default=0) - min(known, default=0)


def _day(date: str, day_first: bool) -> int | None:
    words = re.split("[-/.]", date)
    year, month, day = map(int, words)
    if len(words[0]) < 4:
        day, month, year = (year, month, day) if day_first else (month, year, day)
    try:
        return dt.date(year + 2000 * (year < 100), month, day).toordinal()
    except ValueError:
        return None
