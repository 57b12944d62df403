"""Puts clock times on one line: minutes after the midnight that begins the first day."""

from collections.abc import Sequence

from darpmip.office.sheets.dates import Calendar
from darpmip.office.sheets.operating import BREAKS
from darpmip.office.sheets.table import Entry, Table
from darpmip.office.sheets.times import Moment
from darpmip.problem.fields import DAY

TRIP_TIMES = (
    "pickup_earliest",
    "pickup_time",
    "pickup_latest",
    "dropoff_earliest",
    "appointment",
    "dropoff_latest",
)
SHIFT_TIMES = ("shift_start", "shift_end", "arrive_by")
BREAK_TIMES = (*(rest[:2] for rest in BREAKS), ("break_start", "break_end"))


def resolve_times(trips: Table, fleet: Table, calendar: Calendar) -> None:
    """Replace every `Moment` in the two tables by minutes."""
    _require_one_zone([trips, fleet])
    days, several = calendar.numbers, len(calendar.dates) > 1
    if several:
        _run_on_each_day(trips, fleet, calendar)
    for entry in fleet.entries:
        _unwrap(entry, SHIFT_TIMES, days, backwards=0)
        if several:
            _confine(entry, "shift_start", "shift_end", days)
        _resolve_breaks(entry, days)
    shifts = [
        (entry.values.get("shift_start", 0), entry.values["shift_end"])
        for entry in fleet.entries
        if "shift_end" in entry.values
    ]
    for entry in trips.entries:
        dated = any(isinstance(value, Moment) and value.date for value in entry.values.values())
        _unwrap(entry, TRIP_TIMES, days, backwards=DAY / 2)
        if not dated and not several:
            _choose_day(trips, entry, shifts)
        elif several and "date" not in entry.values and not dated:
            trips.fault(entry.row, "date", "is empty, but the other trips are on several dates")
        elif several and not {"pickup_time", "appointment"} & entry.values.keys():
            _confine(entry, "pickup_earliest", "dropoff_latest", days)


def _run_on_each_day(trips: Table, fleet: Table, calendar: Calendar) -> None:
    """A vehicle drives one route, so it stands in the fleet once for each date."""
    written = {number: date for date, number in calendar.numbers.items()}
    entries, names = [], dict[str | None, list[str]]()
    for row, values, info in fleet.entries:
        own = [v.date for v in values.values() if isinstance(v, Moment) and v.date]
        dates = [values["date"]] if "date" in values else own[:1]
        for number in [calendar.numbers.get(d, 0) for d in dates] or sorted(calendar.dates):
            date = calendar.dates.get(number, written[number])
            name = f"{values.get('id')} {date}"
            names.setdefault(values.get("id"), []).append(name)
            changed = values | {"id": name, "date": written[number]}
            entries.append(Entry(row, changed, info | {"date": date}))
    fleet.entries = entries
    for _, values, info in trips.entries:
        if "vehicles" in values:
            values["vehicles"] = [n for name in values["vehicles"] for n in names.get(name, [name])]
        if (day := calendar.numbers.get(values.get("date", ""))) is not None:
            info[trips.titles["date"]] = calendar.dates[day]


def _today(entry: Entry, days: dict[str, int]) -> float:
    return DAY * days.get(entry.values.get("date", ""), 0)


def _confine(entry: Entry, opens: str, closes: str, days: dict[str, int]) -> None:
    """What has no limit of its own stays within its date."""
    given = [entry.values[c] for c in (*TRIP_TIMES, *SHIFT_TIMES) if c in entry.values]
    begins = DAY * (min(given) // DAY) if given else _today(entry, days)
    entry.values.setdefault(opens, begins)
    if "pickup_latest" not in entry.values and max(given, default=0) < begins + DAY:
        entry.values.setdefault(closes, begins + DAY)


def _unwrap(entry: Entry, columns: Sequence[str], days: dict[str, int], backwards: float) -> None:
    """An undated time that lies more than `backwards` before the row's first is past midnight."""
    first = None
    for column in (column for column in columns if column in entry.values):
        minutes, date, _ = entry.values[column]
        if date:
            minutes += DAY * days.get(date, 0)
        elif first is None or minutes >= DAY:
            minutes += _today(entry, days)
        else:
            minutes += DAY * (first // DAY)
            round_the_clock = column == "shift_end" and minutes == first
            minutes += DAY * (minutes < first - backwards or round_the_clock)
        first = minutes if first is None else first
        entry.values[column] = minutes


def _resolve_breaks(entry: Entry, days: dict[str, int]) -> None:
    """An undated break belongs to the day on which the shift runs."""
    values = entry.values
    for columns in ([column for column in rest if column in values] for rest in BREAK_TIMES):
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
    if today and tomorrow and "date" not in entry.values:
        cause = "shifts cover this time on two days; add a date, or write the later one as 24:00 up"
        trips.fault(entry.row, columns[0], cause)
    elif tomorrow and not today:
        for column in columns:
            entry.values[column] += DAY


def _require_one_zone(tables: list[Table]) -> None:
    zones = [
        (table, entry.row, column, value.zone.upper().replace(":", ""))
        for table in tables
        for entry in table.entries
        for column, value in entry.values.items()
        if isinstance(value, Moment) and value.zone
    ]
    for table, row, column, zone in zones:
        if zone != zones[0][3]:
            cause = f"is in time zone {zone}, but other times are in {zones[0][3]}"
            table.fault(row, column, cause)
