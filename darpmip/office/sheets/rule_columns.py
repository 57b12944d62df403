"""The columns of the operating rules."""

from typing import Any

from darpmip.office.sheets import cells, times
from darpmip.office.sheets.table import Entry, Table
from darpmip.problem.operating_rules import OPERATING_RULES

UNITS = ("seats", "wheelchairs")
LAYOUTS = [tuple(f"{unit}_{number}" for unit in UNITS) for number in (2, 3, 4)]
BREAKS = [
    tuple(f"{name}_{part}" for part in ("earliest", "latest", "duration"))
    for name in ("break", "break_2", "break_3")
]
TRIP_COLUMNS: dict[str, Any] = {
    "needs": cells.words,
    "vehicles": cells.names,
    "private": cells.yes_or_no,
    "priority": cells.weight,
    "booking": cells.text,
    **dict.fromkeys(("setup", "pickup_setup", "dropoff_setup"), times.duration),
}
FLEET_COLUMNS: dict[str, Any] = {
    "fixed_cost": cells.money,
    "skills": cells.words,
    "returns": cells.yes_or_no,
    **{column: cells.count for layout in LAYOUTS for column in layout},
    **{column: times.moment for rest in BREAKS for column in rest[:2]},
    **{rest[2]: times.duration for rest in BREAKS},
}
RULE_OF = (
    {column: "breaks" for rest in BREAKS for column in rest}
    | {column: "capacity" for layout in LAYOUTS for column in layout}
    | {"pickup_setup": "setup", "dropoff_setup": "setup"}
)
UNUSED = {"returns": True, "priority": 1}


def check_rules(trips: Table, fleet: Table, problem: str, absent: list[str]) -> None:
    """The faults that no single cell shows. The `absent` vehicles are out of service."""
    known = {entry.values.get("id") for entry in fleet.entries}
    for table in (trips, fleet):
        faulty = {row for row, _ in table.faults}
        for row, values, _ in table.entries:
            for column, value in values.items():
                rule = OPERATING_RULES.get(RULE_OF.get(column, column))
                if rule and value != UNUSED.get(column, 0) and problem not in rule.problems:
                    table.fault(row, column, f"has no meaning with --problem {problem}")
            for name in (name for name in values.get("vehicles", ()) if name not in known):
                if name not in absent or known.isdisjoint(values["vehicles"]):
                    cause = "in service" if name in absent else "in the fleet"
                    table.fault(row, "vehicles", f"there is no vehicle {name!r} {cause}")
            if "vehicles" in values:
                values["vehicles"] = [name for name in values["vehicles"] if name in known]
            if values.get("returns") is False and "end_lat" in values:
                table.fault(row, "end_lat", "leave it empty, since the vehicle does not return")
            for columns in BREAKS if row not in faulty else ():
                given = [column for column in columns if column in values]
                for column in (column for column in columns if given and column not in given):
                    table.fault(row, column, f"is empty, but {given[0]} is not")


def rules_of_trip(entry: Entry) -> dict[str, Any]:
    names = ("needs", "vehicles", "private", "priority", "booking")
    return {name: entry.values[name] for name in names if name in entry.values}


def rules_of_vehicle(entry: Entry) -> dict[str, Any]:
    values = entry.values
    layouts = [
        {
            unit: values[column]
            for unit, column in zip(UNITS, columns, strict=True)
            if values.get(column)
        }
        for columns in (UNITS, *LAYOUTS)
        if any(column in values for column in columns)
    ]
    return {
        "capacity": layouts if layouts[1:] else layouts[0],
        "breaks": [
            {"window": (values[opens], values[closes]), "duration": values[duration]}
            for opens, closes, duration in BREAKS
            if duration in values
        ],
        **{name: values[name] for name in ("fixed_cost", "skills", "returns") if name in values},
    }
