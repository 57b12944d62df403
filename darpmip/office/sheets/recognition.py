"""Tell a spreadsheet of trips from an instance file in JSON or in a benchmark format."""

import re
from pathlib import Path

from darpmip.io.files import read_head
from darpmip.io.mixed_fleet import is_mixed_fleet
from darpmip.io.pdptw import is_city, is_li_lim
from darpmip.office.workbooks.opening import is_workbook
from darpmip.problem.errors import InputError

MAX_CHARACTERS_INSPECTED = 10_000
CORDEAU_FIRST_LINE = re.compile(r"([-+.\de]+[ \t]+){4}[-+.\de]+\s")  # five numbers


def is_spreadsheet(path: Path, expected: bool) -> bool:
    """Tell from its content whether the file is a workbook or a CSV file of trips.

    `expected` says that the user gave options for sheets. Any text that is in no other known format
    then counts as a spreadsheet.
    """
    first_bytes, text = read_head(path)
    if is_workbook(first_bytes):
        return True
    start = text[:MAX_CHARACTERS_INSPECTED]
    if start.startswith("{"):
        return False
    if re.search(r'"format"\s*:\s*"darpmip-', start):
        raise InputError(f"{path}: line 1: not valid JSON: nothing may stand before the first {{")
    if (
        CORDEAU_FIRST_LINE.match(start)
        or is_li_lim(start)
        or is_city(start)
        or is_mixed_fleet(start)
    ):
        return False
    has_header = re.search(r"pick|lat(itude)?\b", start, re.IGNORECASE)
    return expected or bool(has_header and not start.startswith("["))
