"""The Excel workbook: a sheet for each driver that prints on one page, and the day's tables."""

import io
import math
from collections.abc import Sequence
from typing import Any

from darpmip.io.text_tables import xml_safe
from darpmip.office.report.manifest import Manifest, Table, schedule_table, sheet_heading
from darpmip.office.report.overview import trip_table, unserved_table, vehicle_table
from darpmip.office.report.schedules import safe_names
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

CELL_STYLE = "Table"  # To set a named style takes far less time than to format each cell.
MAX_COLUMN_WIDTH = 32  # characters
COLUMN_PADDING = 2  # characters
FILTER_BUTTON_WIDTH = 2  # characters
CHARACTER_WIDTH = 5.6  # points
LINE_HEIGHT = 15  # points
PAGE_MARGIN = 0.4  # inches
MAX_HEADING_LENGTH = 110  # Excel allows 255 characters, and an ampersand counts twice.


def as_workbook(instance: Instance, plan: Plan, fleet: Sequence[Manifest]) -> bytes:
    """Return the content of the workbook's .xlsx file."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Border, NamedStyle, Side
    from openpyxl.styles.fonts import DEFAULT_FONT

    workbook = Workbook()
    alignment = Alignment("left", "top", wrap_text=True)
    workbook.add_named_style(
        NamedStyle(
            CELL_STYLE, DEFAULT_FONT, alignment=alignment, border=Border(bottom=Side("hair"))
        )
    )
    workbook.remove(workbook.worksheets[0])
    names = safe_names(manifest.vehicle.id for manifest in fleet)
    for name, manifest in zip(names, fleet, strict=True):
        if manifest.stops:
            sheet = workbook.create_sheet(name)
            table = schedule_table(instance, manifest)
            widths = _write_table(sheet, table, padding=COLUMN_PADDING)
            heading = sheet_heading(instance, manifest.vehicle)
            _set_up_printing(sheet, heading, on_one_page=True, portrait=_is_tall(table, widths))
    overview = {
        "unserved": unserved_table(instance, plan),
        "all trips": trip_table(instance, plan),
        "all vehicles": vehicle_table(instance, fleet),
    }
    for name, table in overview.items():
        sheet = workbook.create_sheet(name)
        _write_table(sheet, table, padding=COLUMN_PADDING + FILTER_BUTTON_WIDTH)
        heading = f"{name.capitalize()} {instance.date or ''}".strip()
        _set_up_printing(sheet, heading, on_one_page=False, portrait=False)
        sheet.auto_filter.ref = sheet.dimensions
        sheet.print_title_rows = "1:1"
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()


def _write_table(sheet: Any, table: Table, padding: int) -> list[int]:
    """Write the table into the sheet, and return the width of each column in characters."""
    from openpyxl.styles import Font

    widths = []
    for column, values in enumerate(zip(table.header, *table.rows, strict=True), 1):
        for row, value in enumerate(values, 1):
            cell = sheet.cell(row, column, xml_safe(value) if isinstance(value, str) else value)
            cell.style = CELL_STYLE
            if isinstance(value, str):  # A text must not become a formula if it begins with "=".
                cell.data_type = "s"
                cell.quotePrefix = True
        title_cell = sheet.cell(1, column)
        title_cell.font = Font("Calibri", 11, bold=True)
        width = min(max(len(str(value)) for value in values), MAX_COLUMN_WIDTH) + padding
        sheet.column_dimensions[title_cell.column_letter].width = width
        widths.append(width)
    sheet.freeze_panes = "A2"
    return widths


def _is_tall(table: Table, widths: list[int]) -> bool:
    """Tell whether the table, with its text wrapped to these widths, is higher than it is wide."""
    lines = sum(
        max(math.ceil(len(str(cell)) / width) for cell, width in zip(row, widths, strict=True))
        for row in table.rows
    )
    return LINE_HEIGHT * lines > CHARACTER_WIDTH * sum(widths)


def _set_up_printing(sheet: Any, heading: str, *, on_one_page: bool, portrait: bool) -> None:
    """Make the sheet print one page wide, under its heading."""
    sheet.sheet_properties.pageSetUpPr.fitToPage = True
    sheet.page_setup.orientation = "portrait" if portrait else "landscape"
    sheet.page_setup.fitToWidth = 1
    sheet.page_setup.fitToHeight = 1 if on_one_page else 0  # 0 allows any number of pages.
    sheet.page_margins.left = sheet.page_margins.right = sheet.page_margins.bottom = PAGE_MARGIN
    # In a header, an ampersand begins a code. The two codes here mean 14 points and bold.
    text = " ".join(xml_safe(heading).split())[:MAX_HEADING_LENGTH].replace("&", "&&")
    sheet.oddHeader.left.text = f'&14&"-,Bold"{text}'
