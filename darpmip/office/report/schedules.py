"""The drivers' schedules as text and as CSV."""

import re
from collections.abc import Iterable, Sequence

from darpmip.io.text_tables import csv_table, printable, text_table
from darpmip.office.report.manifest import Manifest, driver_sheet, heading_of, schedule_table
from darpmip.problem.instance import Instance

LONGEST_NAME = 26  # Excel allows 31 characters in the name of a sheet
RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|history|unserved", re.IGNORECASE)


def safe_names(names: Iterable[str]) -> list[str]:
    """Distinct names that any file system and any workbook accepts."""
    taken: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", name)[:LONGEST_NAME].strip("-")
        stem = f"_{stem}" if not stem or RESERVED.fullmatch(stem) else stem
        candidate, count = stem, 1
        while candidate.casefold() in taken:
            candidate = f"{stem}_{(count := count + 1)}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())


def file_names(instance: Instance) -> list[str]:
    """Those of every report. An idle driver has a schedule too, which says so by being empty."""
    schedules = (f"schedules/{name}.csv" for name in safe_names(v.id for v in instance.vehicles))
    return ["report.html", "schedules.xlsx", "routes.geojson", *schedules]


def as_text(instance: Instance, fleet: Sequence[Manifest]) -> str:
    sections = []
    for manifest in (manifest for manifest in fleet if manifest.calls):
        header, rows, _ = driver_sheet(instance, manifest)
        cells = [[" ".join(str(cell).split()) for cell in row] for row in rows]
        table = text_table(header, cells, left=True)
        sections.append(f"{heading_of(instance, manifest.vehicle)}\n{table}")
    return printable("\n\n".join(sections))


def as_csv(instance: Instance, manifest: Manifest) -> str:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    return "\ufeff" + csv_table(*schedule_table(instance, manifest))
