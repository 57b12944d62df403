"""Cells that say several things at once, put into the columns that say one each."""

from darpmip.office.sheets import statuses
from darpmip.office.sheets.table import Table
from darpmip.office.sheets.times import Moment, Period

PLACES = ("pickup", "dropoff", "start", "end")
PICKUP, DROPOFF = ("pickup_earliest", "pickup_latest"), ("dropoff_earliest", "dropoff_latest")
SHIFT, BREAK = ("shift_start", "shift_end"), ("break_start", "break_end")
# Where the two ends of a period go, by the column in which it stands
ENDS = {
    **dict.fromkeys(("pickup_time", "pickup_window", *PICKUP), PICKUP),
    **dict.fromkeys(("dropoff_window", *DROPOFF), DROPOFF),
    **dict.fromkeys(("shift", *SHIFT), SHIFT),
    **dict.fromkeys(("break", *BREAK), BREAK),
}
SINGLE = {"pickup_window": "pickup_time", "dropoff_window": "appointment", "break": "break_start"}


def unfold(table: Table) -> None:
    """Places and periods. Faults go on naming the column as it is written."""
    for row, values, _ in table.entries:
        for column, value in list(values.items()):
            if column in PLACES:
                parts = dict(zip((f"{column}_lat", f"{column}_lon"), value, strict=True))
            elif (
                isinstance(value, Period) and column == "appointment"
            ):  # from when to when it lasts
                parts = {column: value.opens}
            elif isinstance(value, Period):
                parts = dict(zip(ENDS[column], value, strict=True))
            elif isinstance(value, Moment) and column in SINGLE:
                parts = {SINGLE[column]: value}
            elif column == "shift":
                table.fault(row, column, "expected a period such as 7:00-15:00")
                parts = {}
            else:
                continue
            del values[column]
            for name, part in parts.items():
                table.titles.setdefault(name, table.titles[column])
                if values.setdefault(name, part) not in (part, value):
                    table.fault(row, column, f"disagrees with column {table.titles[name]}")


def unfold_breaks(fleet: Table) -> None:
    """A break that lies between two times, and fills them unless it has a duration."""
    for row, values, _ in fleet.entries:
        begins, ends = values.pop("break_start", None), values.pop("break_end", None)
        takes = values.get("break_duration")
        if begins is None and ends is None:
            continue
        if "break_earliest" in values:
            fleet.fault(row, "break_start", "disagrees with column break_earliest")
        elif begins is None or (ends is None and takes is None):
            fleet.fault(row, "break_start", "a break needs a start, and an end or a duration")
        elif ends is not None and ends - begins < (takes or 0):
            fleet.fault(row, "break_end", "the break does not fit between its start and its end")
        else:
            takes = values.setdefault("break_duration", None if ends is None else ends - begins)
            latest = begins if ends is None else ends - takes
            values |= {"break_earliest": begins, "break_latest": latest}


def unfold_loads(trips: Table) -> None:
    """Seats and wheelchairs, from what the sheet says of the party."""
    unknown, crowded = [], []
    for row, values, info in trips.entries:
        if "mobility" in values:
            if not statuses.UNAIDED.fullmatch(values["mobility"].casefold()):
                info[trips.titles["mobility"]] = values["mobility"]
            mobility = statuses.mobility_of(values["mobility"])
            unknown += [row] * (mobility is None)
            if mobility == "wheelchair":
                values["wheelchairs"] = values.get("wheelchairs") or 1.0
            if mobility == "stretcher":
                values["needs"] = [*values.get("needs", ()), "stretcher"]
        # Someone in a wheelchair needs no seat.
        seated = max(0.0, values.get("passengers", 1.0) - values.get("wheelchairs", 0.0))
        seated += values.get("escorts", 0.0)
        is_counted = "passengers" in values or "escorts" in values
        crowded += [row] * (values.setdefault("seats", seated) < seated and is_counted)
    cure = "planned with a seat; write wheelchair if it is one"
    trips.warn(unknown, "mobility", f"this mobility is not known, so the rider is {cure}")
    trips.warn(crowded, "seats", "there are more riders than seats")
