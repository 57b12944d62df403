"""Tells the formats of instances apart."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal, get_args

from darpmip.io.cordeau import parse_cordeau
from darpmip.io.files import FilePath, NotUnicode, decode, read_bytes
from darpmip.io.instance_json import parse_instance
from darpmip.io.pdptw import is_city, is_li_lim, parse_city, parse_li_lim
from darpmip.io.sheets.grid import OLD_WORKBOOK, WORKBOOK
from darpmip.io.sheets.instance import read_sheets
from darpmip.io.travel_times import TravelSource
from darpmip.io.validation import validated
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
        roads: A road network in GraphML.
        hub: Latitude and longitude of the hub of a "darpt".
        encoding: The code page of CSV files that are not Unicode.
    """
    path = Path(path)
    if problem not in (None, *get_args(Problem)):
        raise InputError(
            f"problem: expected one of {', '.join(get_args(Problem))}, not {problem!r}"
        )
    travel = TravelSource(speed, _path(matrix), _path(distances), matrix_unit, _path(roads))
    for_sheets = [
        name
        for name, value in (("fleet", fleet), ("hub", hub), *travel._asdict().items())
        if value is not None
    ]
    rules = dict(rules or {})
    fixed_cost = rules.pop("fixed_cost", None)
    text = _unless_spreadsheet(path, encoding, expected=bool(for_sheets))
    if text is None:
        point = (hub[1], hub[0]) if hub else None
        chosen = problem or ("darpt" if hub else "darp")
        instance = read_sheets(path, _path(fleet), chosen, travel, rules, point, encoding)
    elif for_sheets:
        raise InputError(f"{path}: is not a spreadsheet, so {for_sheets[0]} does not apply")
    else:
        instance = _parse(text, path, problem)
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


def _unless_spreadsheet(path: Path, encoding: str | None, expected: bool) -> str | None:
    """The text of a file in any other format, or None."""
    content = read_bytes(path)
    if content.startswith((WORKBOOK, OLD_WORKBOOK)):
        return None
    try:
        text = decode(content, path, encoding)
    except NotUnicode:
        is_text = content.lstrip().startswith(b"{") or is_city(content[:999].decode("latin-1"))
        if expected or (b"pick" in content.lower() and not is_text):
            return None
        raise
    start = text.lstrip()[:10_000]
    if re.search(r'"format"\s*:\s*"darpmip-', start) and not start.startswith("{"):
        raise InputError(f"{path}: line 1: not valid JSON: nothing may stand before the first {{")
    is_cordeau = re.match(r"([-+.\de]+[ \t]+){4}[-+.\de]+\s", start)
    if start.startswith("{") or is_cordeau or is_li_lim(start) or is_city(start):
        return text
    return None if expected or ("pick" in start.lower() and not start.startswith("[")) else text
