"""The drivers' schedules as text, CSV and XLSX."""

import io
import re
from collections.abc import Iterable, Sequence

from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.report.manifest import Manifest, schedule_table, unserved_table
from darpmip.tables import csv_table, printable, text_table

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


def as_text(instance: Instance, fleet: Sequence[Manifest]) -> str:
    sections = []
    for manifest in (manifest for manifest in fleet if manifest.calls):
        header, rows = schedule_table(instance, manifest)
        shown = [at for at, title in enumerate(header[:-2]) if at not in (3, 4)]
        cells = [[" ".join(str(row[at]).split()) for at in shown] for row in rows]
        table = text_table([header[at] for at in shown], cells, left=True)
        sections.append(f"{manifest.vehicle.id}\n{table}")
    return printable("\n\n".join(sections))


def as_csv(instance: Instance, manifest: Manifest) -> str:
    """With a byte-order mark, without which Excel misreads UTF-8."""
    return "\ufeff" + csv_table(*schedule_table(instance, manifest))


def as_workbook(instance: Instance, plan: Plan, fleet: Sequence[Manifest]) -> bytes:
    """A sheet for each driver who has a route, and one for the unserved trips."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Font

    names = safe_names(manifest.vehicle.id for manifest in fleet)
    tables = {n: schedule_table(instance, m) for n, m in zip(names, fleet, strict=True) if m.calls}
    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for name, (header, rows) in (tables | {"unserved": unserved_table(instance, plan)}).items():
        sheet = workbook.create_sheet(name)
        for column, values in enumerate(zip(header, *rows, strict=True), 1):
            for row, value in enumerate(values, 1):
                if isinstance(value, str):
                    cell = sheet.cell(row, column, ILLEGAL_CHARACTERS_RE.sub(" ", value))
                    cell.data_type, cell.quotePrefix = "s", True  # text, even after "="
                else:
                    sheet.cell(row, column, value)
            (title := sheet.cell(1, column)).font = Font(bold=True)
            width = max(len(str(value)) for value in values)
            sheet.column_dimensions[title.column_letter].width = min(width, 50) + 2
        sheet.freeze_panes, sheet.page_setup.orientation = "A2", "landscape"
    workbook.save(content := io.BytesIO())
    return content.getvalue()
