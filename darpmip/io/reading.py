"""Tells the formats of instances apart."""

import datetime as dt
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, get_args

from darpmip.io.cordeau import parse_cordeau
from darpmip.io.files import FilePath, decode, glimpse, read_bytes
from darpmip.io.instance_json import parse_instance
from darpmip.io.pdptw import is_city, is_li_lim, parse_city, parse_li_lim
from darpmip.io.sheets.instance import SheetOptions, read_sheets
from darpmip.io.travel.source import TravelSource
from darpmip.io.validation import validated
from darpmip.io.workbooks.opening import is_workbook
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance

logger = logging.getLogger("darpmip")


def read_instance(
    path: FilePath,
    problem: Problem | None = None,
    *,
    rules: Mapping[str, float] | None = None,
    fleet: FilePath | None = None,
    speed: float | None = None,
    matrix: FilePath | None = None,
    distances: FilePath | None = None,
    matrix_unit: Literal["seconds", "minutes", "hours"] | None = None,
    roads: FilePath | None = None,
    hub: tuple[float, float] | None = None,
    encoding: str | None = None,
    osrm: str | None = None,
    osrm_reply: FilePath | None = None,
    sheet: str | None = None,
    fleet_sheet: str | None = None,
    date: str | dt.date | None = None,
    columns: Mapping[str, str] | None = None,
    arrive_within: float | None = None,
    pickup_within: float | None = None,
) -> Instance:
    """Read an instance in any format, which is recognised from the content.

    Args:
        problem: Which problem a spreadsheet poses; "sarp" also converts a Cordeau file. Any other
            file says so itself.
        rules: Values that replace those of the problem's rules, and a `fixed_cost` for the
            vehicles that have none.
        fleet: The vehicles for a spreadsheet of trips, unless they are a sheet of the same
            workbook. This and all the following are for spreadsheets only.
        speed: In km/h: as the crow flies, or on roads that state none.
        matrix: Travel times, as CSV or as a reply of OSRM's table service.
        distances: Kilometres to go with a CSV matrix.
        matrix_unit: Of a CSV matrix; minutes by default.
        roads: A road network: an extract of OpenStreetMap, or GraphML.
        hub: Latitude and longitude of the hub of a "darpt".
        encoding: The code page of CSV files that are not Unicode.
        osrm: The address of an OSRM server, which is sent the places.
        osrm_reply: Where its reply is kept for reuse; by default beside the trips.
        sheet: The workbook's sheet with the trips, if several hold some.
        fleet_sheet: Likewise for the vehicles.
        date: The day to plan, of those in the sheets.
        columns: Our names for the sheets' headers, such as {"Afspraak": "appointment"}.
        arrive_within: Minutes before an appointment in which to arrive; 30 by default.
        pickup_within: Minutes by which a pickup may differ from its time; 15 by default.
    """
    path = Path(path)
    if problem not in (None, *get_args(Problem)):
        raise InputError(
            f"problem: expected one of {', '.join(get_args(Problem))}, not {problem!r}"
        )
    travel = TravelSource(
        speed, _path(matrix), _path(distances), matrix_unit, _path(roads), osrm, _path(osrm_reply)
    )
    point = (hub[1], hub[0]) if hub else None
    options = SheetOptions(
        _path(fleet), point, sheet, fleet_sheet, date, columns or None, arrive_within, pickup_within
    )
    for_sheets = [
        n for n, value in (options._asdict() | travel._asdict()).items() if value is not None
    ]
    rules = dict(rules or {})
    fixed_cost = rules.pop("fixed_cost", None)
    if _is_spreadsheet(path, expected=bool(for_sheets)):
        chosen = problem or ("darpt" if hub else "darp")
        instance = read_sheets(path, chosen, rules, options, travel, encoding)
    elif for_sheets:
        raise InputError(f"{path}: is not a spreadsheet, so {for_sheets[0]} does not apply")
    else:
        instance = _parse(decode(read_bytes(path), path, encoding), path, problem)
        if rules:
            changed = dict(instance) | {"rules": dict(instance.rules) | rules}
            instance = validated(Instance, changed, path)
    return instance if fixed_cost is None else _with_fixed_cost(instance, fixed_cost, path)


def _parse(text: str, path: Path, problem: Problem | None) -> Instance:
    if text.lstrip().startswith(("{", "[")):
        instance = parse_instance(text, path)
    elif is_city(text):
        instance = parse_city(text, path)
    elif is_li_lim(text):
        instance = parse_li_lim(text, path)
    else:
        instance = parse_cordeau(text, path, share_a_ride=problem == "sarp")
    if problem not in (None, instance.problem):
        raise InputError(f"{path}: this is a {instance.problem} instance, not a {problem} one")
    return instance


def _with_fixed_cost(instance: Instance, fixed_cost: float, path: Path) -> Instance:
    if instance.problem != "darp":
        raise InputError(f'{path}: rules.fixed_cost: only the problem "darp" has it')
    if all(vehicle.fixed_cost is not None for vehicle in instance.vehicles):
        logger.warning("%s: the rule fixed_cost is unused: every vehicle has its own.", path)
    vehicles = [
        dict(vehicle) | {"fixed_cost": fixed_cost} if vehicle.fixed_cost is None else vehicle
        for vehicle in instance.vehicles
    ]
    changed = dict(instance) | {"vehicles": vehicles}
    return validated(Instance, changed, path, lambda _: "rules.fixed_cost")


def _path(name: FilePath | None) -> Path | None:
    return None if name is None else Path(name)


def _is_spreadsheet(path: Path, expected: bool) -> bool:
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
