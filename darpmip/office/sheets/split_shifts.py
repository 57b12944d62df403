"""Turn a split shift into a vehicle for each of its periods.

A vehicle with a split shift is at its depot between the periods, and its driver is off duty. That
is exactly what two vehicles with shifts that do not overlap do, so the solver, the checker and the
drivers' sheets need no notion of a split shift. The periods of `Bus` get the ids `Bus shift 1` and
`Bus shift 2`, and a note with the vehicle's own id.
"""

import itertools
import math
from collections import defaultdict

from darpmip.office.sheets.rule_columns import BREAKS
from darpmip.office.sheets.table import Record, Table
from darpmip.office.sheets.times import Moment, Period
from darpmip.problem.fields import DAY

SPLIT_SHIFT_NOTE = "split shift of"  # the title of the note that holds the vehicle's own id
ROUTE_LIMITS = ("max_duration", "max_distance", "max_trips")


def give_each_period_a_record(fleet: Table) -> None:
    """Replace a row that has several periods, in `shift` or in `shift_2`, by a record for each."""
    records = []
    for record in fleet.records:
        values = record.values
        later = []
        if isinstance(values.get("shift"), list):
            values["shift"], *later = values["shift"]
        if "shift_2" in values:
            later.append(values.pop("shift_2"))
            fleet.titles.setdefault("shift", fleet.titles["shift_2"])
            if values.keys().isdisjoint(("shift", "shift_start", "shift_end")):
                values["shift"] = later.pop()
        records.append(record)
        for period in later:
            previous = records[-1].values
            copy = {name: value for name, value in previous.items() if not name.startswith("shift")}
            copy["shift"] = _after_midnight(
                period, previous.get("shift", previous.get("shift_end"))
            )
            # Each period begins at the depot, so only the last may end elsewhere.
            for name in ("end", "end_lat", "end_lon", "returns"):
                previous.pop(name, None)
            records.append(Record(record.row, copy, dict(record.notes)))
    fleet.records = records


def _after_midnight(period: Period, previous: Period | Moment | None) -> Period:
    """Move the period to the next day if it follows the previous one overnight."""
    if previous is None or period.start.date:
        return period
    start, end = previous if isinstance(previous, Period) else (previous, previous)
    previous_end = end.minutes + DAY * (end.minutes < start.minutes)
    # A start less than half a day before that end is not moved, since it is likelier a mistake.
    if period.start.minutes < previous_end - DAY / 2:
        return period._replace(start=Moment(period.start.minutes + DAY))
    return period


def number_periods(fleet: Table) -> None:
    """Give each period of a split shift its own id, its breaks and a share of the fixed cost.

    The periods are the records that share an id. Their times must already be in minutes.
    """
    by_id = defaultdict(list)
    for record in fleet.records:
        by_id[record.values.get("id")].append(record)
    limited_rows = []
    for name, periods in by_id.items():
        has_shifts = all({"shift_start", "shift_end"} <= each.values.keys() for each in periods)
        if name is None or len(periods) == 1:
            continue
        if not has_shifts:
            # `row_checks` reports an id that several rows have.
            if len({period.row for period in periods}) < len(periods):
                cause = "each period of a split shift needs a start and an end"
                fleet.add_fault(periods[0].row, "shift_2", cause)
            continue
        periods.sort(key=lambda period: period.values["shift_start"])
        for earlier, later in itertools.pairwise(periods):
            if later.values["shift_start"] < earlier.values["shift_end"]:
                cause = f"duplicate id {name!r}, also in row {earlier.row}, and the shifts overlap"
                if later.row == earlier.row:
                    cause = "the periods of the shift overlap"
                fleet.add_fault(later.row, "shift_start", cause)
        fixed_cost = max(period.values.get("fixed_cost", 0.0) for period in periods)
        for number, period in enumerate(periods, 1):
            period.values["id"] = f"{name} shift {number}"
            period.notes[SPLIT_SHIFT_NOTE] = name
            if fixed_cost:
                period.values["fixed_cost"] = fixed_cost / len(periods)
            _drop_breaks_outside(period)
            if not period.values.keys().isdisjoint(ROUTE_LIMITS):
                limited_rows.append(period.row)
    cause = "a limit on duration, distance or trips holds for each period of a split shift"
    fleet.warn(limited_rows, None, f"{cause}, not for their sum")


def _drop_breaks_outside(period: Record) -> None:
    values = period.values
    for columns in BREAKS:
        opens = values.get(columns.earliest, -math.inf)
        ends = values.get(columns.latest, math.inf) + values.get(columns.duration, 0.0)
        if ends <= values["shift_start"] or opens >= values["shift_end"]:
            for column in columns:
                values.pop(column, None)
