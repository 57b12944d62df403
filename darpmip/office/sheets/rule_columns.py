"""Define the columns of the operating rules, and turn them into fields of requests and vehicles.

The operating rules, such as breaks, skills and folding seats, are described in docs/rules.md.
"""

from typing import Any, NamedTuple

from darpmip.office.sheets import cells, prices, times
from darpmip.office.sheets.table import Record


class BreakColumns(NamedTuple):
    """BreakColumns names the three columns of one break: its window and its duration."""

    earliest: str
    latest: str
    duration: str


LOAD_UNITS = ("seats", "wheelchairs", "stretchers")
# A vehicle with folding seats has further seating layouts, in `seats_2`, `wheelchairs_2` and so on.
EXTRA_LAYOUTS = [tuple(f"{unit}_{number}" for unit in LOAD_UNITS) for number in (2, 3, 4)]
BREAKS = [
    BreakColumns(f"{name}_earliest", f"{name}_latest", f"{name}_duration")
    for name in ("break", "break_2", "break_3")
]
TRIP_PARSERS: dict[str, Any] = {
    "needs": cells.skills,
    "vehicles": cells.names,
    "private": cells.yes_or_no,
    "priority": cells.priority,
    "booking": cells.text,
    "setup": times.duration,
    "pickup_setup": times.duration,
    "dropoff_setup": times.duration,
    "group": cells.text,
    "apart_from": cells.names,
    "follows": cells.text,
    "stay": times.duration,
    "same_vehicle_as": cells.text,
    "same_vehicle": cells.yes_or_no,
    "outsourcing_cost": cells.money,
}
FLEET_PARSERS: dict[str, Any] = {
    "fixed_cost": cells.money,
    "skills": cells.skills,
    "returns": cells.yes_or_no,
    "max_distance": prices.kilometres,
    "max_miles": prices.miles,
    "max_trips": cells.limit_on_count,
    "last_in_first_out": cells.yes_or_no,
    "break_within": times.duration,
    "distance_cost": prices.per_km,
    "cost_per_km": prices.per_km,
    "cost_per_mile": prices.per_mile,
    "duration_cost": prices.per_minute,
    "cost_per_hour": prices.per_hour,
    **{column: cells.count for layout in EXTRA_LAYOUTS for column in layout},
    **{name: times.moment for columns in BREAKS for name in (columns.earliest, columns.latest)},
    **{columns.duration: times.duration for columns in BREAKS},
}
# This gives the operating rule of each column that is not named after its rule.
RULE_OF_COLUMN = {
    **{column: "breaks" for columns in BREAKS for column in columns},
    **{column: "capacity" for layout in EXTRA_LAYOUTS for column in layout},
    "break_within": "breaks",
    "stay": "follows",
    "same_vehicle": "same_vehicle_as",
    "pickup_setup": "setup",
    "dropoff_setup": "setup",
}
# A column with this value does not use its rule. For any other column that value is 0.
NEUTRAL_VALUES = {
    "returns": True,
    "priority": 1,
    **dict.fromkeys(("distance_cost", "duration_cost", "outsourcing_cost"), None),
}
# These columns go as they are to the fields of the same names.
REQUEST_FIELDS = (
    "needs",
    "vehicles",
    "private",
    "priority",
    "booking",
    "group",
    "apart_from",
    "follows",
    "same_vehicle_as",
    "outsourcing_cost",
)
VEHICLE_FIELDS = (
    "fixed_cost",
    "skills",
    "returns",
    "max_distance",
    "max_trips",
    "last_in_first_out",
    "distance_cost",
    "duration_cost",
)


def request_rules(record: Record) -> dict[str, Any]:
    """Return the fields of a `Request` that state its operating rules."""
    names = (*REQUEST_FIELDS, "stay") if "follows" in record.values else REQUEST_FIELDS
    return {name: record.values[name] for name in names if name in record.values}


def vehicle_rules(record: Record) -> dict[str, Any]:
    """Return the fields of a `Vehicle` that state its capacity and its operating rules."""
    values = record.values
    layouts = []
    for layout in (LOAD_UNITS, *EXTRA_LAYOUTS):
        if any(column in values for column in layout):
            pairs = zip(LOAD_UNITS, layout, strict=True)
            layouts.append({unit: values[column] for unit, column in pairs if values.get(column)})
    breaks = [
        {"window": (values[earliest], values[latest]), "duration": values[duration]}
        for earliest, latest, duration in BREAKS
        if duration in values
    ]
    if "break_after_work" in values:
        breaks.append(values["break_after_work"])
    return {
        "capacity": layouts if len(layouts) > 1 else layouts[0],
        "breaks": breaks,
        **{name: values[name] for name in VEHICLE_FIELDS if name in values},
    }
