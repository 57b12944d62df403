"""Which day each date in the sheets is, and which days are planned."""

import datetime as dt
import logging
import re
from collections.abc import Iterator
from typing import NamedTuple

from darpmip.office.sheets import times
from darpmip.office.sheets.selection import drop_rows
from darpmip.office.sheets.table import Entry, Table
from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

LONGEST_PLAN = 14  # days
MAX_LISTED = 16


class Calendar(NamedTuple):
    numbers: dict[str, int]  # by date as written, the days since the first
    dates: dict[int, str]  # by number, the days of the date column, as they are to be printed
    first: str | None


def settle_dates(trips: Table, fleet: Table, chosen: str | dt.date | None) -> Calendar:
    """Drop the rows of other dates than the `chosen` one, and number the days that are left."""
    wanted = _wanted(chosen)
    days, is_sure = _reading({date for *_, date in _dates_in(trips, fleet)}, wanted)

    def printed(date: str) -> str:
        is_clear = is_sure or _day(date, True) == _day(date, False)
        return dt.date.fromordinal(day).isoformat() if (day := days[date]) and is_clear else date

    def listed() -> str:
        found = {days[date]: printed(date) for _, _, _, date in _dates_in(trips) if days[date]}
        names = [name for _, name in sorted(found.items())]
        return ", ".join(names[:MAX_LISTED]) + ", ..." * (len(names) > MAX_LISTED)

    if wanted:
        others = listed()
        for table in (trips, fleet):
            _keep(table, days, days[wanted])
        if others and not trips.entries:
            raise InputError(f"{trips.name}: no trip is on {wanted}; its dates are {others}")
    planned = {
        days[d]: printed(d) for e in trips.entries if (d := e.values.get("date")) and days[d]
    }
    if planned and not wanted:
        _keep(fleet, days, *planned)
    start = min((day for *_, date in _dates_in(trips, fleet) if (day := days[date])), default=0)
    if len(planned) > 1:
        found, cure = f"{trips.name}: the trips are on {listed()}", "pick one with --date"
        if max(filter(None, planned)) - start > LONGEST_PLAN:
            raise InputError(f"{found}, more than {LONGEST_PLAN} days apart; {cure}")
        logger.warning("%s. Each is planned on its date; to plan one day, %s.", found, cure)
    for table, row, column, date in _dates_in(trips, fleet):
        if (day := days[date]) is None:
            table.fault(row, column, f"{date} is not a date; write it as 2027-01-31")
        elif day - start > LONGEST_PLAN:
            table.fault(row, column, f"{date} is {day - start} days after the first date")
    first = next((printed(date) for date in sorted(days) if days[date] == start), None)
    return Calendar(
        numbers={date: day - start for date, day in days.items() if day},
        dates={day - start: name for day, name in planned.items() if day},
        first=first or (wanted and printed(wanted)),
    )


def _wanted(chosen: str | dt.date | None) -> str | None:
    try:
        if chosen is None or _day(date := times.date(chosen), True) or _day(date, False):
            return None if chosen is None else date
    except ValueError:
        pass
    raise InputError(f"--date: expected a date such as 2027-01-31, not {chosen!r}")


def _dates_in(*tables: Table) -> Iterator[tuple[Table, int, str, str]]:
    for table in tables:
        for entry in table.entries:
            for column, date in _dates_of(entry):
                yield table, entry.row, column, date


def _dates_of(entry: Entry) -> list[tuple[str, str]]:
    """The date column comes first."""
    dated = [(c, v.date) for c, v in entry.values.items() if isinstance(v, times.Moment) and v.date]
    return [("date", entry.values["date"]), *dated] if "date" in entry.values else dated


def _keep(table: Table, days: dict[str, int | None], *kept: int | None) -> None:
    dated = (
        (entry.row, days[dates[0][1]]) for entry in table.entries if (dates := _dates_of(entry))
    )
    drop_rows(table, {row for row, day in dated if day and day not in kept})


def _reading(dates: set[str], wanted: str | None) -> tuple[dict[str, int | None], bool]:
    """The day or the month first, whichever makes more sense; and whether one does."""

    def oddness(days: dict[str, int | None]) -> tuple[int, bool, int]:
        known = [day for date in dates if (day := days[date])]
        lacks_it = wanted is not None and days[wanted] not in known
        return (
            list(days.values()).count(None),
            lacks_it,
            max(known, default=0) - min(known, default=0),
        )

    written = dates | {wanted} if wanted else dates
    readings = [{date: _day(date, day_first) for date in written} for day_first in (True, False)]
    return min(readings, key=oddness), len(set(map(oddness, readings))) > 1


def _day(date: str, day_first: bool) -> int | None:
    words = re.split("[-/.]", date)
    year, month, day = map(int, words)
    if len(words[0]) < 4:
        day, month, year = (year, month, day) if day_first else (month, year, day)
    try:
        return dt.date(year + 2000 * (year < 100), month, day).toordinal()
    except (ValueError, OverflowError):
        return None
