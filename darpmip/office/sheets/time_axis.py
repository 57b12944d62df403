"""Convert the clock times of the tables to minutes after the midnight that begins the first day.

Most clock times have no date of their own. Their day follows from the row's date column, from the
other times in the row, or from the shifts of the fleet. In this module `offsets` gives, for each
date as it is written, the number of days since the first day.
"""

from collections.abc import Sequence

from darpmip.office.sheets.dates import Calendar, dates_of
from darpmip.office.sheets.rule_columns import BREAKS
from darpmip.office.sheets.table import Record, Table
from darpmip.office.sheets.times import Moment
from darpmip.problem.fields import DAY

# These are the columns that hold clock times, each group in the order in which the times occur.
TRIP_TIMES = (
    "pickup_earliest",
    "pickup_time",
    "pickup_latest",
    "dropoff_earliest",
    "appointment",
    "dropoff_latest",
)
SHIFT_TIMES = ("shift_start", "shift_end", "arrive_by")
BREAK_TIMES = (
    *((columns.earliest, columns.latest) for columns in BREAKS),
    ("break_start", "break_end"),
)


def resolve_times(trips: Table, fleet: Table, calendar: Calendar) -> None:
    """Replace every `Moment` in the two tables by minutes."""
    _require_one_time_zone([trips, fleet])
    offsets = calendar.offsets
    has_several_days = len(calendar.planned) > 1
    if has_several_days:
        _copy_vehicles_for_each_day(fleet, calendar)
        _note_dates(trips, calendar)

    shifts = []
    for vehicle in fleet.records:
        _convert_times(vehicle, SHIFT_TIMES, offsets, max_step_back=0)
        if has_several_days:
            _confine_to_date(vehicle, "shift_start", "shift_end", offsets)
        _convert_break_times(vehicle, offsets)
        if "shift_end" in vehicle.values:
            shifts.append((vehicle.values.get("shift_start", 0), vehicle.values["shift_end"]))

    shifts = _merged(shifts)
    for trip in trips.records:
        has_dated_time = any(
            isinstance(value, Moment) and value.date for value in trip.values.values()
        )
        _convert_times(trip, TRIP_TIMES, offsets, max_step_back=DAY / 2)
        if not has_several_days:
            if not has_dated_time:
                _move_to_night_shift(trips, trip, shifts)
        elif "date" not in trip.values and not has_dated_time:
            trips.add_fault(trip.row, "date", "is empty, but the other trips are on several dates")
        elif "pickup_time" not in trip.values and "appointment" not in trip.values:
            _confine_to_date(trip, "pickup_earliest", "dropoff_latest", offsets)


def _copy_vehicles_for_each_day(fleet: Table, calendar: Calendar) -> None:
    """Replace each vehicle by a copy for each day on which it runs, since it has only one route.

    A vehicle without a date runs on every planned day.
    """
    written_dates = {offset: date for date, offset in calendar.offsets.items()}
    records = []
    for record in fleet.records:
        own_dates = list(dates_of(record).values())
        offsets = [calendar.offsets.get(own_dates[0], 0)] if own_dates else sorted(calendar.planned)
        original_id = record.values.get("id")
        for offset in offsets:
            date = calendar.planned.get(offset, written_dates[offset])
            copy_id = f"{original_id} {date}"
            values = record.values | {"id": copy_id, "date": written_dates[offset]}
            records.append(Record(record.row, values, notes=record.notes | {"date": date}))
    fleet.records = records


def _note_dates(trips: Table, calendar: Calendar) -> None:
    """Show each trip's date as a note."""
    for _, values, notes in trips.records:
        offset = calendar.offsets.get(values.get("date", ""))
        if offset is not None:
            notes[trips.titles["date"]] = calendar.planned[offset]


def _start_of_date(record: Record, offsets: dict[str, int]) -> float:
    """Return the minute at which the day in the row's date column begins, or 0 without a date."""
    return DAY * offsets.get(record.values.get("date", ""), 0)


def _confine_to_date(record: Record, opens: str, closes: str, offsets: dict[str, int]) -> None:
    """Fill in the empty columns `opens` and `closes`, so that the row stays within its day."""
    values = record.values
    given = [values[column] for column in (*TRIP_TIMES, *SHIFT_TIMES) if column in values]
    midnight = DAY * (min(given) // DAY) if given else _start_of_date(record, offsets)
    values.setdefault(opens, midnight)
    if "pickup_latest" not in values and max(given, default=0) < midnight + DAY:
        values.setdefault(closes, midnight + DAY)


def _convert_times(
    record: Record, columns: Sequence[str], offsets: dict[str, int], max_step_back: float
) -> None:
    """Convert the row's times in `columns` to minutes.

    A time without a date is on the same day as the first of these times. If that would put it more
    than `max_step_back` minutes before the first time, it is on the next day.
    """
    first = None
    for column in columns:
        if column not in record.values:
            continue
        minutes, date, _ = record.values[column]
        if date:
            minutes += DAY * offsets.get(date, 0)
        elif first is None or minutes >= DAY:  # A time such as 25:30 counts from the row's date.
            minutes += _start_of_date(record, offsets)
        else:
            minutes += DAY * (first // DAY)
            is_24_hour_shift = column == "shift_end" and minutes == first
            if minutes < first - max_step_back or is_24_hour_shift:
                minutes += DAY
        if first is None:
            first = minutes
        record.values[column] = minutes


def _convert_break_times(vehicle: Record, offsets: dict[str, int]) -> None:
    """Convert the times of the breaks. A break without a date moves to the day of the shift."""
    values = vehicle.values
    for break_columns in BREAK_TIMES:
        columns = [column for column in break_columns if column in values]
        is_dated = any(values[column].date for column in columns)
        _convert_times(vehicle, columns, offsets, max_step_back=DAY / 2)
        if is_dated or not columns:
            continue
        shift_start = values.get("shift_start", 0)
        shift_end = values.get("shift_end", 0)
        while values[columns[-1]] < shift_start and values[columns[0]] + DAY < shift_end:
            for column in columns:
                values[column] += DAY


def _merged(shifts: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the few periods that the shifts cover, so that a trip need not be tested on each."""
    periods: list[tuple[float, float]] = []
    for start, end in sorted(shifts):
        if periods and start <= periods[-1][1]:
            periods[-1] = periods[-1][0], max(end, periods[-1][1])
        else:
            periods.append((start, end))
    return periods


def _move_to_night_shift(trips: Table, trip: Record, shifts: list[tuple[float, float]]) -> None:
    """Move a trip to the next day if shifts cover its times only then, as a night shift does."""
    columns = [column for column in TRIP_TIMES if column in trip.values]
    if not columns:
        return
    earliest = min(trip.values[column] for column in columns)
    latest = max(trip.values[column] for column in columns)

    def is_covered(delay: float) -> bool:
        return any(earliest + delay < end and latest + delay >= start for start, end in shifts)

    if not is_covered(delay=DAY):
        return
    if not is_covered(delay=0):
        for column in columns:
            trip.values[column] += DAY
    elif "date" not in trip.values:
        cause = "shifts cover this time on two days; add a date, or write the later one as 24:00 up"
        trips.add_fault(trip.row, columns[0], cause)


def _require_one_time_zone(tables: list[Table]) -> None:
    """Add a fault for each time whose zone differs from the first zone that is written."""
    first_zone = None
    for table in tables:
        for row, values, _ in table.records:
            for column, value in values.items():
                if not (isinstance(value, Moment) and value.zone):
                    continue
                zone = value.zone.upper().replace(":", "")
                if first_zone is None:
                    first_zone = zone
                elif zone != first_zone:
                    cause = f"is in time zone {zone}, but other times are in {first_zone}"
                    table.add_fault(row, column, cause)
