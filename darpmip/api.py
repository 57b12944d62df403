"""The two public functions that choose between the solver and the office.

Each imports what it needs when it is called, so that reading a file does not load the solver.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from darpmip.io.files import FilePath
from darpmip.io.parameters import Overrides
from darpmip.io.reading import read_instance_file, with_fixed_cost
from darpmip.methods.choices import Formulation, Method, Solver
from darpmip.problem import Problem
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

if TYPE_CHECKING:
    from darpmip.heuristics.custom.workspace import SearchFunction
    from darpmip.methods.monitor import Progress
    from darpmip.methods.result import Result


def solve(
    instance: Instance,
    *,
    method: Method = "matheuristic",
    heuristic: str | SearchFunction = "lns",
    parameters: Overrides = None,
    formulation: Formulation | None = None,
    solver: Solver = "highs",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    start: Plan | None = None,
    warm_start: bool = True,
    on_progress: Callable[[Progress], None] | None = None,
    now: float | str | None = None,
    promise: float | None = None,
    cancelled: Collection[str] = (),
    no_shows: Collection[str] = (),
    out_of_service: Collection[str] = (),
    late: Mapping[str, float] | None = None,
) -> Result:
    """Find a plan for `instance`. Ctrl-C ends the solve and returns the best plan so far.

    Args:
        method: The search with the covering model, the search alone, or the exact method.
        heuristic: The search that runs alone, fills the pool or makes the warm start: its name,
            or your own as a function of a `Workspace` or as "FILE.py:FUNCTION".
        parameters: Changes to those of a published search, or a TOML file with them.
        formulation: That of the exact method; by default the one that suits the instance.
        solver: The solver of the covering model and of the MILP.
        time_limit: Wall seconds for everything but first-time compilation. With neither limit,
            a search gets 0.2 s for each request (1 to 120 s) and the exact method is unlimited.
        iterations: For all workers together. With it, the same seed and number of workers give
            the same plan, unless the time limit cuts in.
        workers: Threads; by default one for each core.
        scheduler: The address of a Dask scheduler. Each of its workers runs a search, with
            `workers` threads or else its own, and their plans and pools are merged here.
        start: A plan to begin from. Whatever no longer fits the instance is dropped from it.
        warm_start: Whether the exact method runs the search, first and beside its proof.
        on_progress: Called several times a second.
        now: The time of day, as a number or such as "10:30". What has happened in `start` by then
            stays as it is. The following arguments need it.
        promise: The minutes by which the pickup of a trip in `start` may move.
        cancelled: Trips that are no longer wanted, though the instance still has them.
        no_shows: Trips whose rider did not come.
        out_of_service: Vehicles that deliver their riders and fetch no others.
        late: By vehicle, the minutes that it is behind `start`.
    """
    options: dict[str, Any] = {
        "method": method,
        "heuristic": heuristic,
        "parameters": parameters,
        "formulation": formulation,
        "solver": solver,
        "time_limit": time_limit,
        "iterations": iterations,
        "seed": seed,
        "workers": workers,
        "warm_start": warm_start,
        "scheduler": scheduler,
        "on_progress": on_progress,
    }
    if now is not None:
        from darpmip.office.day.replanning import replan

        return replan(
            instance,
            start,
            now=now,
            promise=promise,
            cancelled=cancelled,
            no_shows=no_shows,
            out_of_service=out_of_service,
            late=late,
            **options,
        )
    if promise is not None or any((cancelled, no_shows, out_of_service, late)):
        raise InputError("a promise and the day's mishaps need the time of day: give now")
    from darpmip.methods.solving import solve_instance

    return solve_instance(instance, start=start, **options)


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
    from darpmip.office.roads.source import TravelSource
    from darpmip.office.sheets.instance import SheetOptions, read_sheets
    from darpmip.office.sheets.recognition import is_spreadsheet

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
    if is_spreadsheet(path, expected=bool(for_sheets)):
        chosen = problem or ("darpt" if hub else "darp")
        instance = read_sheets(path, chosen, rules, options, travel, encoding)
    elif for_sheets:
        raise InputError(f"{path}: is not a spreadsheet, so {for_sheets[0]} does not apply")
    else:
        instance = read_instance_file(path, problem, rules, encoding)
    return instance if fixed_cost is None else with_fixed_cost(instance, fixed_cost, path)


def _path(name: FilePath | None) -> Path | None:
    return None if name is None else Path(name)
