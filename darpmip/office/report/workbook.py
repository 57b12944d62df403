"""The workbook: a sheet for each driver that prints on one page, and the day's tables."""

import io
import math
from collections.abc import Sequence
from typing import Any

from darpmip.io.text_tables import legible
from darpmip.office.report.manifest import Manifest, Table, heading_of, schedule_table
from darpmip.office.report.overview import trip_table, unserved_table, vehicle_table
from darpmip.office.report.schedules import safe_names
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

WIDEST_COLUMN, LINE_HEIGHT = 32, 15  # in characters and in points
LONGEST_HEADING = 110  # Excel allows 255 characters, and an ampersand counts twice


def as_workbook(instance: Instance, plan: Plan, fleet: Sequence[Manifest]) -> bytes:
    from openpyxl import Workbook

    workbook = Workbook()
    workbook.remove(workbook.worksheets[0])
    for name, manifest in zip(safe_names(m.vehicle.id for m in fleet), fleet, strict=True):
        if manifest.calls:
            table, heading = (
                schedule_table(instance, manifest),
                heading_of(instance, manifest.vehicle),
            )
            _fill(workbook.create_sheet(name), table, heading, pages=1)
    overview = {
        "unserved": unserved_table(instance, plan),
        "all trips": trip_table(instance, plan),
        "all vehicles": vehicle_table(instance, fleet),
    }
    for name, table in overview.items():
        sheet = workbook.create_sheet(name)
        _fill(sheet, table, f"{name.capitalize()} {instance.date or ''}".strip(), pages=0)
        sheet.auto_filter.ref, sheet.print_title_rows = sheet.dimensions, "1:1"
    workbook.save(content := io.BytesIO())
    return content.getvalue()


def _fill(sheet: Any, table: Table, heading: str, pages: int) -> None:
    """It prints one page wide, and on as many `pages`; 0 is any number."""
    from openpyxl.styles import Alignment, Border, Font, Side

    header, rows = table
    wrapped, ruled = Alignment("left", "top", wrap_text=True), Border(bottom=Side("hair"))
    widths = []
    for column, values in enumerate(zip(header, *rows, strict=True), 1):
        for row, value in enumerate(values, 1):
            cell = sheet.cell(row, column, legible(value) if isinstance(value, str) else value)
            if isinstance(value, str):
                cell.data_type, cell.quotePrefix = "s", True  # text, even after "="
            cell.alignment, cell.border = wrapped, ruled
        (title := sheet.cell(1, column)).font = Font("Calibri", 11, bold=True)
        lengths = [len(str(text)) for text in values]
        widths.append(min(max(lengths, default=0), WIDEST_COLUMN) + 2 + 2 * (not pages))
        sheet.column_dimensions[title.column_letter].width = widths[-1]
    lines = sum(
        max(math.ceil(len(str(cell)) / width) for cell, width in zip(row, widths, strict=True))
        for row in rows
    )
    is_tall = pages and LINE_HEIGHT * lines > 5.6 * sum(widths)  # a character is 5.6 points wide
    sheet.freeze_panes, sheet.sheet_properties.pageSetUpPr.fitToPage = "A2", True
    sheet.page_setup.orientation = "portrait" if is_tall else "landscape"
    sheet.page_setup.fitToWidth, sheet.page_setup.fitToHeight = 1, pages
    sheet.page_margins.left = sheet.page_margins.right = sheet.page_margins.bottom = 0.4
    text = " ".join(legible(heading).split())[:LONGEST_HEADING].replace("&", "&&")
    sheet.oddHeader.left.text = f'&14&"-,Bold"{text}'
