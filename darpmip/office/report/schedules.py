"""The drivers' schedules as text and as CSV, and the names of their files."""

import re
from collections.abc import Iterable, Sequence

from darpmip.io.text_tables import csv_table, printable, text_table
from darpmip.office.report.manifest import Manifest, driver_sheet, schedule_table, sheet_heading
from darpmip.problem.instance import Instance

MAX_NAME_LENGTH = 26  # Excel allows 31 characters in a sheet's name, and a number may be added.
# Windows reserves the names of devices, Excel "history", and our workbook "unserved".
RESERVED_NAME = re.compile(r"con|prn|aux|nul|com\d|lpt\d|history|unserved", re.IGNORECASE)


def safe_names(names: Iterable[str]) -> list[str]:
    """Return for each name a distinct one that any file system and any workbook accepts."""
    by_folded_case: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", name)[:MAX_NAME_LENGTH].strip("-")
        if not stem or RESERVED_NAME.fullmatch(stem):
            stem = f"_{stem}"
        candidate = stem
        number = 1
        while candidate.casefold() in by_folded_case:
            number += 1
            candidate = f"{stem}_{number}"
        by_folded_case[candidate.casefold()] = candidate
    return list(by_folded_case.values())


def file_names(instance: Instance) -> list[str]:
    """Return the relative paths of a report's files, apart from the plots.

    Every vehicle has a schedule. That of an unused vehicle has no rows.
    """
    names = safe_names(vehicle.id for vehicle in instance.vehicles)
    schedules = [f"schedules/{name}.csv" for name in names]
    return ["report.html", "schedules.xlsx", "routes.geojson", *schedules]


def as_text(instance: Instance, fleet: Sequence[Manifest]) -> str:
    """Return the schedules of the vehicles that are used, for printing in a terminal."""
    sections = []
    for manifest in fleet:
        if not manifest.stops:
            continue
        sheet = driver_sheet(instance, manifest)
        one_line_cells = [[" ".join(str(cell).split()) for cell in row] for row in sheet.rows]
        table = text_table(sheet.header, one_line_cells, left=True)
        sections.append(f"{sheet_heading(instance, manifest.vehicle)}\n{table}")
    return printable("\n\n".join(sections))


def as_csv(instance: Instance, manifest: Manifest) -> str:
    """Return a schedule as CSV with a byte-order mark, without which Excel misreads UTF-8."""
    return "\ufeff" + csv_table(*schedule_table(instance, manifest))
