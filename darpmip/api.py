"""This module holds `solve` and `read_instance`, which choose between solver and office.

The office (`darpmip.office`) replans a day that is under way and reads spreadsheets. Each function
imports what it needs when it is called, so that reading a file does not load the solver.
"""

from __future__ import annotations

import datetime as dt
import logging
from collections.abc import Callable, Collection, Mapping, Sequence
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
from darpmip.problem.route_rule import RouteRule
from darpmip.problem.rules_of_plan import warn_of_missing_rules

if TYPE_CHECKING:
    from darpmip.heuristics.custom.workspace import SearchFunction
    from darpmip.methods.monitor import Progress
    from darpmip.methods.result import Result
    from darpmip.office.day.reports import Arrival


def solve(
    instance: Instance,
    *,
    method: Method = "matheuristic",
    heuristic: str | SearchFunction = "lns",
    parameters: Overrides = None,
    route_rules: Sequence[RouteRule] | None = None,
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
    arrivals: Sequence[Arrival] = (),
    ready: Mapping[str, float | str] | None = None,
    reinstated: Collection[str] = (),
    unbooked: Collection[str] = (),
    back_in_service: Collection[str] = (),
    moves: Mapping[str, str] | None = None,
    lock_trips: Collection[str] = (),
    unlock_trips: Collection[str] = (),
    lock_routes: Collection[str] = (),
    unlock_routes: Collection[str] = (),
    change_price: float = 0.0,
) -> Result:
    """Find a plan for `instance`. Ctrl-C ends the solve and returns the best plan so far.

    Args:
        method: "matheuristic" for a search with the covering model and column generation,
            "heuristic" for the search alone, or "exact".
        heuristic: The search that runs alone, fills the pool or makes the warm start. Give its
            name, or your own search as a function of a `Workspace` or as "FILE.py:FUNCTION".
        parameters: Changes to the parameters of a published search, or a TOML file with them.
        route_rules: Rules of your own, which every route keeps. `Result.instance` carries them on.
        formulation: The exact method's formulation; by default the one that suits the instance.
        solver: The solver of the covering model and of the MILP.
        time_limit: The wall seconds for everything but first-time compilation. Without this limit
            and `iterations`, a search gets 0.2 s for each request (1 to 120 s in all) and the
            exact method is unlimited.
        iterations: The iterations of all workers together. If it is given, the same seed and
            number of workers give the same plan, unless the time limit ends the solve first.
        seed: The seed of all random choices.
        workers: The number of threads; by default one for each core.
        scheduler: The address of a Dask scheduler. Each Dask worker runs a search, with `workers`
            threads or else with its own number, and their plans and pools are merged here.
        start: A plan to begin from. Whatever no longer fits the instance is dropped from it.
        warm_start: Whether the exact method runs the search before and during its proof.
        on_progress: A function that is called with a `Progress` several times a second.
        now: The time of day, as a number or as text such as "10:30". What has happened in `start`
            by then stays as it is. All the following arguments need `now`.
        promise: The minutes by which the pickup of a request in `start` may move.
        cancelled: The ids of requests that are no longer wanted, though the instance has them.
        no_shows: The ids of requests whose rider did not come.
        out_of_service: The ids of vehicles that deliver their riders and pick up no others.
        late: By vehicle id, the minutes that the vehicle is behind its times in `start`. Negative
            minutes take back a delay that was reported earlier.
        arrivals: The stops that really began at another time than planned.
        ready: By request id, the time from which a rider who has called can be fetched.
        reinstated: The ids of requests that were cancelled or no-shows, and are wanted again.
        unbooked: The ids of requests that were booked into `start` by mistake.
        back_in_service: The ids of vehicles that were out of service, and can work again.
        moves: By request id, the vehicle that is to serve it. The request is then locked.
        lock_trips: The ids of requests that stay with their vehicles, until `unlock_trips`.
        lock_routes: The ids of vehicles that keep their requests in order and get no others, until
            `unlock_routes`.
        change_price: What a change must save for each driver who needs a new sheet, each request
            that changes its vehicle and each rider who has to be rung.
    """
    from darpmip.methods import solver_process

    solver_process.prestart()  # It imports Pyomo while this process imports Numba.
    instance = instance.with_route_rules(route_rules)
    if start:
        warn_of_missing_rules(instance, start)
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
    reports: dict[str, Any] = {
        "cancelled": cancelled,
        "no_shows": no_shows,
        "out_of_service": out_of_service,
        "late": late,
        "arrivals": arrivals,
        "ready": ready,
        "reinstated": reinstated,
        "unbooked": unbooked,
        "back_in_service": back_in_service,
        "moves": moves,
        "lock_trips": lock_trips,
        "unlock_trips": unlock_trips,
        "lock_routes": lock_routes,
        "unlock_routes": unlock_routes,
        "change_price": change_price,
    }
    if now is not None:
        from darpmip.office.day.replanning import replan

        return replan(instance, start, now=now, promise=promise, **reports, **options)
    if promise is not None or any(reports.values()):
        raise InputError("a promise, a lock and the day's mishaps need the time of day: give now")
    if start and (start.replanned or start.booked):
        logging.getLogger("darpmip").warning(
            "warning: without now, the day is planned afresh from the instance alone, and what was"
            " reported or booked in the start plan is not kept."
        )
    from darpmip.methods.solving import solve_instance

    return solve_instance(instance, start=start, **options)


def read_instance(
    path: FilePath,
    problem: Problem | None = None,
    *,
    rules: Mapping[str, float] | None = None,
    fleet: FilePath | None = None,
    speed: float | None = None,
    speeds: str | None = None,
    matrix: FilePath | None = None,
    distances: FilePath | None = None,
    matrix_unit: Literal["seconds", "minutes", "hours"] | None = None,
    roads: FilePath | None = None,
    hub: tuple[float, float] | None = None,
    encoding: str | None = None,
    osrm: str | None = None,
    osrm_reply: FilePath | None = None,
    address_book: FilePath | None = None,
    nominatim: str | None = None,
    sheet: str | None = None,
    fleet_sheet: str | None = None,
    date: str | dt.date | None = None,
    columns: Mapping[str, str] | None = None,
    arrive_within: float | None = None,
    arrive_ahead: float | None = None,
    pickup_within: float | None = None,
    pickup_early: float | None = None,
    pickup_late: float | None = None,
    stop_times: Mapping[str, float] | None = None,
    with_completed: bool = False,
) -> Instance:
    """Read an instance in any format, which is recognised from the content.

    Args:
        problem: The problem that a spreadsheet poses. "sarp" also converts a Cordeau file. Any
            other file states its problem itself.
        rules: Values that replace those of the problem's rules, and a `fixed_cost` for the
            vehicles that have none.
        fleet: The file of vehicles for a spreadsheet of trips, unless they are a sheet of the same
            workbook. This and all the following arguments are meant for spreadsheets.
        speed: The speed in km/h, either as the crow flies or on the roads that state no speed.
        speeds: The share of normal speed by time of day, such as "7:00-9:00=0.6, 16:00-18:00=0.7".
        matrix: A file of travel times, as CSV or as a reply of OSRM's table service.
        distances: A file of kilometres to go with a CSV matrix.
        matrix_unit: The unit of time of a CSV matrix; minutes by default.
        roads: A road network, as an extract of OpenStreetMap or as GraphML.
        hub: The latitude and the longitude of the hub of a "darpt".
        encoding: The code page of files that are not Unicode.
        osrm: The address of an OSRM server, to which the places are sent.
        osrm_reply: The file in which that server's reply is kept for reuse; by default it lies
            beside the trips.
        address_book: The sheet in which addresses are looked up first, and to which those found
            elsewhere are added; by default `address-book.csv` beside the trips.
        nominatim: The URL of a Nominatim server. It is sent the addresses that neither the book
            nor the map of `roads` has exactly.
        sheet: The name of the workbook's sheet with the trips, if several sheets hold trips.
        fleet_sheet: The name of the sheet with the vehicles, if several sheets hold vehicles.
        date: The day to plan, if the sheets have several days.
        columns: Our column names by the sheets' headers, such as {"Afspraak": "appointment"}.
        arrive_within: The minutes before an appointment in which to arrive; 30 by default.
        arrive_ahead: The minutes before an appointment by which to have arrived; 0 by default.
        pickup_within: The minutes by which a pickup may differ from its time; 15 by default.
        pickup_early: The minutes by which a pickup may be early, in place of `pickup_within`.
        pickup_late: The minutes by which a pickup may be late, in place of `pickup_within`.
        stop_times: The minutes at each stop by level of service, such as {"wheelchair": 7}, for
            the trips that state none.
        with_completed: Whether to plan the trips that the sheet marks as completed.
    """
    from darpmip.office.sheets.recognition import is_spreadsheet

    path = Path(path)
    if problem not in (None, *get_args(Problem)):
        raise InputError(
            f"problem: expected one of {', '.join(get_args(Problem))}, not {problem!r}"
        )
    travel: dict[str, Any] = {
        "speed": speed,
        "matrix": _path(matrix),
        "distances": _path(distances),
        "matrix_unit": matrix_unit,
        "roads": _path(roads),
        "osrm": osrm,
        "osrm_reply": _path(osrm_reply),
    }
    options: dict[str, Any] = {
        "fleet": _path(fleet),
        "hub": (hub[1], hub[0]) if hub else None,  # A place has its longitude first.
        "sheet": sheet,
        "fleet_sheet": fleet_sheet,
        "date": date,
        "speeds": speeds,
        "columns": columns or None,
        "arrive_within": arrive_within,
        "arrive_ahead": arrive_ahead,
        "pickup_within": pickup_within,
        "pickup_early": pickup_early,
        "pickup_late": pickup_late,
        "stop_times": stop_times or None,
        "with_completed": with_completed or None,
    }
    all_options = options | travel | {"address_book": address_book, "nominatim": nominatim}
    sheet_arguments = [name for name, value in all_options.items() if value is not None]
    rules = dict(rules or {})
    fixed_cost = rules.pop("fixed_cost", None)
    if is_spreadsheet(path, expected=bool(sheet_arguments)):
        from darpmip.office.addresses.sources import AddressSources, book_path
        from darpmip.office.roads.source import TravelSource
        from darpmip.office.sheets.instance import read_sheets
        from darpmip.office.sheets.options import SheetOptions

        chosen = problem or ("darpt" if hub else "darp")
        book = book_path(path, _path(address_book), _path(fleet))
        addresses = AddressSources(book, _path(roads), nominatim, encoding)
        instance = read_sheets(
            path,
            chosen,
            rules,
            SheetOptions(**options),
            TravelSource(**travel),
            addresses,
            encoding,
        )
    elif sheet_arguments:
        raise InputError(f"{path}: is not a spreadsheet, so {sheet_arguments[0]} does not apply")
    else:
        instance = read_instance_file(path, problem, rules, encoding)
    return instance if fixed_cost is None else with_fixed_cost(instance, fixed_cost, path)


def _path(name: FilePath | None) -> Path | None:
    return None if name is None else Path(name)
