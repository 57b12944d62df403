"""Tells a spreadsheet of trips from the instance files that the solver reads by itself."""

import re
from pathlib import Path

from darpmip.io.files import glimpse
from darpmip.io.pdptw import is_city, is_li_lim
from darpmip.office.workbooks.opening import is_workbook
from darpmip.problem.errors import InputError


def is_spreadsheet(path: Path, expected: bool) -> bool:
    head, text = glimpse(path)
    if is_workbook(head):
        return True
    start = text[:10_000]
    if re.search(r'"format"\s*:\s*"darpmip-', start) and not start.startswith("{"):
        raise InputError(f"{path}: line 1: not valid JSON: nothing may stand before the first {{")
    is_cordeau = re.match(r"([-+.\de]+[ \t]+){4}[-+.\de]+\s", start)
    if start.startswith("{") or is_cordeau or is_li_lim(start) or is_city(start):
        return False
    has_header = re.search(r"pick|lat(itude)?\b", start, re.IGNORECASE)
    return expected or bool(has_header and not start.startswith("["))
