"""Find the faults that no single cell shows, such as a duplicate id or a reversed time window.

The checks run after the times have been converted to minutes, and add their faults to the table.
"""

from darpmip.office.sheets.compound_cells import PLACES
from darpmip.office.sheets.rule_columns import BREAKS, NEUTRAL_VALUES, RULE_OF_COLUMN
from darpmip.office.sheets.table import Record, Table
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.operating_rules import OPERATING_RULES

# In each of these pairs of columns, the first time must not be later than the second.
ORDERED_TIMES = [
    ("pickup_earliest", "pickup_latest"),
    ("dropoff_earliest", "dropoff_latest"),
    ("pickup_earliest", "dropoff_latest"),
    ("shift_start", "shift_end"),
    *((columns.earliest, columns.latest) for columns in BREAKS),
]
# Each of these columns has a meaning in only one problem.
PROBLEM_OF_COLUMN = {
    "region": "darpt",
    "pickup_region": "darpt",
    "dropoff_region": "darpt",
    "arrive_by": "darpdp",
}


def check_rows(trips: Table, fleet: Table, problem: str) -> None:
    """Check both tables."""
    for table in (trips, fleet):
        # A cell that could not be parsed looks empty, so a row that already has a fault is not
        # checked for empty cells.
        faulty_rows = table.faulty_rows()
        _check_ids(table)
        for record in table.records:
            _check_times(table, record)
            _check_places(table, record, problem)
            _check_problem_columns(table, record, problem)
            if record.row not in faulty_rows:
                _check_complete(table, record, ("end_lat", "end_lon"))

        faulty_rows = table.faulty_rows()
        for record in table.records:
            _check_operating_rules(table, record, problem)
            if record.row not in faulty_rows:
                for columns in BREAKS:
                    _check_complete(table, record, columns)


def _check_ids(table: Table) -> None:
    first_rows: dict[str, int] = {}
    for row, values, _ in table.records:
        if "id" in values:
            first_row = first_rows.setdefault(values["id"], row)
            if first_row != row:
                cause = f"duplicate id {values['id']!r}, also in row {first_row}"
                table.add_fault(row, "id", cause)


def _check_times(table: Table, record: Record) -> None:
    row, values, _ = record
    for earlier, later in ORDERED_TIMES:
        if values.get(earlier, 0) > values.get(later, NO_LIMIT):
            table.add_fault(row, later, f"lies before {earlier}")
    if values.get("max_duration") == 0:
        table.add_fault(row, "max_duration", "must be more than 0, or empty")


def _check_places(table: Table, record: Record, problem: str) -> None:
    row, values, _ = record
    for place in PLACES:
        if record.point(place) == (0, 0):
            table.add_fault(row, f"{place}_lat", "0, 0 is no address; was the place not found?")
    for column in ("start_lat", "end_lat"):
        if problem == "darpt" and column in values:
            cause = "leave it empty, since every trip starts and ends at the hub"
            table.add_fault(row, column, cause)


def _check_problem_columns(table: Table, record: Record, problem: str) -> None:
    """Add a fault for each value that belongs to another problem."""
    for column, value in record.values.items():
        is_parcel = column == "kind" and value == "parcel"
        own_problem = "sarp" if is_parcel else PROBLEM_OF_COLUMN.get(column)
        if own_problem not in (None, problem):
            table.add_fault(record.row, column, f"has a meaning only with --problem {own_problem}")


def _check_complete(table: Table, record: Record, columns: tuple[str, ...]) -> None:
    """Require that the row fills in either all of the columns or none."""
    given = [column for column in columns if column in record.values]
    for column in columns:
        if given and column not in given:
            table.add_fault(record.row, column, f"is empty, but {given[0]} is not")


def _check_operating_rules(table: Table, record: Record, problem: str) -> None:
    """Add a fault for each operating rule that the problem lacks or that the row contradicts."""
    row, values, _ = record
    for column, value in values.items():
        rule = OPERATING_RULES.get(RULE_OF_COLUMN.get(column, column))
        if rule and value != NEUTRAL_VALUES.get(column, 0) and problem not in rule.problems:
            table.add_fault(row, column, f"has no meaning with --problem {problem}")
    if values.get("returns") is False and "end_lat" in values:
        table.add_fault(row, "end_lat", "leave it empty, since the vehicle does not return")
