"""Interpret the dates in the two tables, and select the days to plan.

Here a *date* is text in figures, as `times.date` returns it, such as "3/4/2027". A *day* is what
the date means, as the ordinal of `datetime.date`. Whether the day or the month comes first in a
date is decided once for both tables. An export may also number its days: "day 21" is a date too.
"""

import datetime as dt
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from darpmip.office.sheets import times
from darpmip.office.sheets.table import Record, Table
from darpmip.problem.errors import InputError

MAX_DAYS = 31  # the most days that are planned together
MAX_DAYS_APART = 366  # from the first date to the last day that is planned
MAX_DAYS_AFTER_TRIP = 14  # for a time with a date of its own, such as the end of a shift
MAX_DATES_LISTED = 16


class Calendar(NamedTuple):
    """A Calendar numbers the days of the tables by their offset from the first day."""

    offsets: dict[str, int]  # the offset of each date, as it is written in the tables
    planned: dict[int, str]  # by offset, the dates in the trips' date column, ready to print
    first: str | None  # the date of offset 0, ready to print, or None if there are no dates


class _Interpretation(NamedTuple):
    """An _Interpretation reads all dates in one order: the day first, or the month first."""

    days: dict[str, int | None]  # the day of each date, or None if there is no such day
    is_certain: bool  # whether the other order makes less sense

    def printed(self, date: str) -> str:
        """Return the date in ISO format, or as it is written if it is invalid or ambiguous."""
        if date.startswith(times.DAY_NUMBER):
            return date
        day = self.days[date]
        is_unambiguous = _day(date, day_first=True) == _day(date, day_first=False)
        if day and (self.is_certain or is_unambiguous):
            return dt.date.fromordinal(day).isoformat()
        return date

    def listing(self, table: Table) -> str:
        """Return the table's distinct days as text for a message."""
        names = {day: self.printed(date) for date in _dates_in(table) if (day := self.days[date])}
        listed = [names[day] for day in sorted(names)]
        if len(listed) > MAX_DATES_LISTED:
            listed[MAX_DATES_LISTED:] = ["..."]
        return ", ".join(listed)


def select_days(trips: Table, fleet: Table, chosen: str | dt.date | None) -> Calendar:
    """Drop the rows of the days that are not planned, and number the days that remain.

    If a date is `chosen`, only that day is planned. Otherwise every day that has trips is.
    """
    wanted = None if chosen is None else _parse_chosen_date(chosen)
    interpretation = _interpret(set(_dates_in(trips, fleet)), wanted)
    days = interpretation.days
    _require_one_kind_of_date(trips, fleet)
    if wanted:
        available = interpretation.listing(trips)
        for table in (trips, fleet):
            _keep_days(table, days, kept=[days[wanted]])
        if available and not trips.records:
            raise InputError(f"{trips.name}: no trip is on {wanted}; its dates are {available}")

    planned: dict[int, str] = {}
    for record in trips.records:
        if (date := record.values.get("date")) and (day := days[date]):
            planned[day] = interpretation.printed(date)
    if planned and not wanted:
        _keep_days(fleet, days, kept=planned)

    first_day = min((day for date in _dates_in(trips, fleet) if (day := days[date])), default=0)
    if len(planned) > 1:
        finding = f"the trips are on {interpretation.listing(trips)}"
        advice = "pick one with --date"
        if len(planned) > MAX_DAYS:
            raise InputError(f"{trips.name}: {finding}, more than {MAX_DAYS} days; {advice}")
        if max(planned) - first_day > MAX_DAYS_APART:
            raise InputError(f"{trips.name}: {finding}, more than a year apart; {advice}")
        trips.log_warning(f"{finding}. Each is planned on its date; to plan one day, {advice}.")
    for table in (trips, fleet):
        _check_dates(table, days, starts={first_day, *planned})

    first_date = next((date for date in sorted(days) if days[date] == first_day), wanted)
    return Calendar(
        offsets={date: day - first_day for date, day in days.items() if day},
        planned={day - first_day: name for day, name in planned.items()},
        first=interpretation.printed(first_date) if first_date else None,
    )


def _parse_chosen_date(chosen: str | dt.date) -> str:
    message = f"--date: expected a date such as 2027-01-31, not {chosen!r}"
    try:
        date = times.date(chosen)
    except ValueError:
        raise InputError(message) from None
    if not (_day(date, day_first=True) or _day(date, day_first=False)):
        raise InputError(message)
    return date


def _dates_in(*tables: Table) -> Iterator[str]:
    for table in tables:
        for record in table.records:
            yield from dates_of(record).values()


def dates_of(record: Record) -> dict[str, str]:
    """Return a row's dates by column: first its date column, then the times that have a date."""
    dates = {"date": record.values["date"]} if "date" in record.values else {}
    for column, value in record.values.items():
        if isinstance(value, times.Moment) and value.date:
            dates[column] = value.date
    return dates


def _keep_days(table: Table, days: dict[str, int | None], kept: Collection[int | None]) -> None:
    """Drop the rows whose first date is a valid day other than those `kept`."""
    dropped = set()
    for record in table.records:
        dates = list(dates_of(record).values())
        if dates and days[dates[0]] and days[dates[0]] not in kept:
            dropped.add(record.row)
    table.drop_rows(dropped)


def _require_one_kind_of_date(trips: Table, fleet: Table) -> None:
    """Raise an InputError if some days are given by a number and others by a date."""
    first = next(_dates_in(trips, fleet), "")
    for table in (trips, fleet):
        for record in table.records:
            for column, date in dates_of(record).items():
                if date.startswith(times.DAY_NUMBER) != first.startswith(times.DAY_NUMBER):
                    cause = f"{date} cannot be compared with {first}; write all days in one way"
                    table.add_fault(record.row, column, cause)
                    raise InputError(table.faults[-1].message)


def _check_dates(table: Table, days: dict[str, int | None], starts: set[int]) -> None:
    """Add a fault for each date that does not exist, or lies long after the start before it.

    `starts` are the planned days and the first day of all.
    """
    for record in table.records:
        for column, date in dates_of(record).items():
            day = days[date]
            if day is None:
                table.add_fault(record.row, column, f"{date} is not a date; write it as 2027-01-31")
                continue
            days_after = min(day - start for start in starts if start <= day)
            if days_after > MAX_DAYS_AFTER_TRIP:
                cause = f"{date} is {days_after} days after the day that is planned"
                table.add_fault(record.row, column, cause)


def _interpret(dates: set[str], wanted: str | None) -> _Interpretation:
    """Decide whether the day or the month comes first in the dates.

    The better order leaves fewer dates invalid, then finds the `wanted` date in the tables, then
    puts the days closer together. In a tie the day comes first.
    """

    def implausibility(days: dict[str, int | None]) -> tuple[int, bool, int]:
        valid_days = [day for date in dates if (day := days[date])]
        invalid_count = list(days.values()).count(None)
        lacks_wanted = wanted is not None and days[wanted] not in valid_days
        span = max(valid_days, default=0) - min(valid_days, default=0)
        return invalid_count, lacks_wanted, span

    written = dates | {wanted} if wanted else dates
    day_first = {date: _day(date, day_first=True) for date in written}
    month_first = {date: _day(date, day_first=False) for date in written}
    return _Interpretation(
        days=min(day_first, month_first, key=implausibility),
        is_certain=implausibility(day_first) != implausibility(month_first),
    )


def _day(date: str, day_first: bool) -> int | None:
    """Return the date's ordinal, or None if there is no such day."""
    if date.startswith(times.DAY_NUMBER):
        return int(date.removeprefix(times.DAY_NUMBER)) + 1  # Ordinals begin at 1.
    parts = re.split("[-/.]", date)
    if len(parts[0]) >= 4:
        year, month, day = map(int, parts)
    elif day_first:
        day, month, year = map(int, parts)
    else:
        month, day, year = map(int, parts)
    if year < 100:
        year += 2000
    try:
        return dt.date(year, month, day).toordinal()
    except (ValueError, OverflowError):
        return None
