"""Work out the room that each trip takes, and the time at its stops, from its level of service.

The *level of service* says whether a rider needs a seat, a wheelchair place or a stretcher place.
"""

from collections.abc import Mapping

from darpmip.office.sheets import mobility
from darpmip.office.sheets.table import Record, Table
from darpmip.problem.errors import InputError
from darpmip.problem.fields import DAY

LEVEL_COLUMNS = ("mobility", "service_level")
# A rider at one of these levels takes a place of this unit, and no seat.
UNIT_OF_LEVEL = {mobility.WHEELCHAIR: "wheelchairs", mobility.STRETCHER: "stretchers"}


def derive_loads(trips: Table) -> None:
    """Fill in each trip's seats, wheelchairs and stretchers from its riders and their mobility."""
    for column in LEVEL_COLUMNS:
        _apply_levels(trips, column)
    too_few_seats_rows = []
    for row, values, _ in trips.records:
        if party := values.pop("passenger_types", None):
            values.setdefault("passengers", max(1.0, party.total() - values.get("escorts", 0.0)))
            for level, unit in UNIT_OF_LEVEL.items():
                values[unit] = max(values.get(unit, 0.0), float(party[level]))
        not_seated = sum(values.get(unit, 0.0) for unit in UNIT_OF_LEVEL.values())
        seats_needed = max(0.0, values.get("passengers", 1.0) - not_seated)
        seats_needed += values.get("escorts", 0.0)
        values.setdefault("seats", seats_needed)
        if values["seats"] < seats_needed and ("passengers" in values or "escorts" in values):
            too_few_seats_rows.append(row)
    trips.warn(too_few_seats_rows, "seats", "there are more riders than seats")


def _apply_levels(trips: Table, column: str) -> None:
    """Give a wheelchair place or a stretcher place to each trip whose `column` asks for one."""
    unknown_rows = []
    for row, values, notes in trips.records:
        if column not in values:
            continue
        if not mobility.UNAIDED.fullmatch(values[column].casefold()):
            notes[trips.titles[column]] = values[column]
        level = mobility.level_of(values[column])
        if level is None:
            unknown_rows.append(row)
        elif unit := UNIT_OF_LEVEL.get(level):
            values[unit] = values.get(unit) or 1.0
    cause = "this mobility is not known, so the rider is planned with a seat"
    trips.warn(unknown_rows, column, f"{cause}; write wheelchair or stretcher if it is one")


def derive_stretcher_places(fleet: Table) -> None:
    """Give a vehicle with the skill `stretcher` a place for one, and the other way round."""
    for _, values, _ in fleet.records:
        skills = values.get("skills", [])
        if mobility.STRETCHER in skills:
            values.setdefault("stretchers", 1.0)
        elif values.get("stretchers"):
            values["skills"] = [*skills, mobility.STRETCHER]


def _minutes_by_level(stop_times: Mapping[str, float]) -> dict[str, float]:
    """Check the user's minutes at each stop, whose keys are words or codes for the levels."""
    by_level = {}
    for name, minutes in stop_times.items():
        level = mobility.level_of(name)
        if level is None:
            raise InputError(f"--stop-time: {name!r} is none of {', '.join(mobility.LEVELS)}")
        if not 0 <= minutes <= DAY:
            raise InputError(
                f"--stop-time: {name}: expected minutes from 0 to {DAY}, not {minutes}"
            )
        by_level[level] = float(minutes)
    return by_level


def apply_stop_times(trips: Table, stop_times: Mapping[str, float]) -> None:
    """Set each trip's missing service time to the user's minutes for its most demanding level."""
    minutes_by_level = _minutes_by_level(stop_times)
    for record in trips.records:
        if (minutes := minutes_by_level.get(_highest_level(record))) is not None:
            record.values.setdefault("service", minutes)


def _highest_level(trip: Record) -> str:
    levels = [level for level, unit in UNIT_OF_LEVEL.items() if trip.values.get(unit)]
    return max(levels, key=mobility.LEVELS.index, default=mobility.AMBULATORY)
