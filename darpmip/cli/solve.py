"""The command `darpmip solve`, which plans an instance, or with `--now` replans a running day."""

import logging
import time
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import darpmip
from darpmip.cli import dispatch, options
from darpmip.cli.report import prepare_report_folder, write_report_files
from darpmip.cli.source import InstanceSource, parse_named_number, reads_instance
from darpmip.methods.choices import Method

MAX_REQUESTS_PRINTED = 100  # the drivers' schedules of a larger day are not printed
# The time limit pays for reading, though not for slow work on a small day, such as finding roads.
MAX_READING_SECONDS_PER_REQUEST = 0.0008
WRITING_SECONDS_PER_REQUEST = 0.0001  # for the plan file, the summary and the warnings


@reads_instance
def solve(
    source: InstanceSource,
    output: Annotated[Path | None, Option("--output", "-o", help="The plan file to write.")] = None,
    method: Annotated[
        Method, Option(help="The search with the MIP models, the search alone, or a proof.")
    ] = "matheuristic",
    heuristic: options.Heuristic = "lns",
    parameters: options.ParameterFile = None,
    formulation: options.FormulationOption = None,
    solver: options.SolverOption = "highs",
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    start: Annotated[Path | None, Option(metavar="PLAN", help="A plan to begin from.")] = None,
    now: options.Now = None,
    promise: options.Promise = None,
    cancel: dispatch.Cancel = None,
    no_show: dispatch.NoShow = None,
    out_of_service: dispatch.OutOfService = None,
    late: dispatch.Late = None,
    picked_up: dispatch.PickedUp = None,
    dropped_off: dispatch.DroppedOff = None,
    ready: dispatch.Ready = None,
    reinstate: dispatch.Reinstate = None,
    unbook: dispatch.Unbook = None,
    back_in_service: dispatch.BackInService = None,
    move: dispatch.Move = None,
    lock_trip: dispatch.LockTrip = None,
    unlock_trip: dispatch.UnlockTrip = None,
    lock_route: dispatch.LockRoute = None,
    unlock_route: dispatch.UnlockRoute = None,
    change_price: dispatch.ChangePrice = 0.0,
    warm_start: Annotated[bool, Option(help="Let the exact method search too.")] = True,
    report: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also write the schedules and the report.")
    ] = None,
    tiles: options.Tiles = None,
    verbose: Annotated[bool, Option("--verbose", help="Also show how the search went.")] = False,
) -> None:
    """Find a plan. Ctrl-C stops early and keeps the best one."""
    from darpmip.cli.progress import progress_display
    from darpmip.io.files import require_writable

    started = time.monotonic()
    instance = source.read()
    start_plan = darpmip.read_plan(start) if start else None
    ready_times = dispatch.parse_pairs("--ready", "TRIP=TIME", ready)
    if start_plan and now is not None:
        instance = dispatch.with_rules_for_the_day(
            source, instance, start_plan, ready_times, unbook
        )
    if report:
        plan_files = [path for path in (output, start) if path]
        prepare_report_folder(report, instance, protected=(*source.files, *plan_files), tiles=tiles)
    elif tiles:
        raise darpmip.InputError("--tiles goes with --report")
    if output:
        require_writable(output, inputs=source.files)
    time_limit = _time_for_solving(time_limit, time.monotonic() - started, len(instance.requests))

    with progress_display() as show:
        result = darpmip.solve(
            instance,
            method=method,
            heuristic=heuristic,
            parameters=parameters,
            formulation=formulation,
            solver=solver,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            workers=workers,
            scheduler=scheduler,
            start=start_plan,
            warm_start=warm_start,
            on_progress=show,
            now=now,
            promise=promise,
            cancelled=cancel or (),
            no_shows=no_show or (),
            out_of_service=out_of_service or (),
            late=dict(parse_named_number("--late", text) for text in late or ()),
            arrivals=dispatch.parse_arrivals(picked_up, dropped_off),
            ready=ready_times,
            reinstated=reinstate or (),
            unbooked=unbook or (),
            back_in_service=back_in_service or (),
            moves=dispatch.parse_pairs("--move", "TRIP=VEHICLE", move),
            lock_trips=lock_trip or (),
            unlock_trips=unlock_trip or (),
            lock_routes=lock_route or (),
            unlock_routes=unlock_route or (),
            change_price=change_price,
        )
        if output:
            result.save(output)

    if instance.travel.is_geographic and len(instance.requests) <= MAX_REQUESTS_PRINTED:
        _print_schedules(result)
    print(result.summary(verbose), flush=True)
    if start_plan and now is not None:
        dispatch.print_outcome(darpmip.Proposal(result, start_plan))
    for warning in result.warnings:
        logging.getLogger("darpmip").warning("warning: %s", warning)
    print(f"\nThe plan is in {output}." if output else "\nAdd -o PLAN.json to keep the plan.")
    if result.interrupted:
        raise Exit(options.INTERRUPTED)
    if report:
        files = write_report_files(source, result.instance, result.plan, folder=report, tiles=tiles)
        print(f"The report is in {files[0]}.")
    if not result.feasible:
        raise Exit(options.FAILED)


def _time_for_solving(time_limit: float | None, reading: float, requests: int) -> float | None:
    """Return the time limit less the seconds for reading and writing, but at least half of it."""
    if time_limit is None or time_limit <= 0:  # `solve` says what is wrong with such a limit.
        return time_limit
    reading = min(reading, MAX_READING_SECONDS_PER_REQUEST * requests)
    return max(time_limit - reading - WRITING_SECONDS_PER_REQUEST * requests, time_limit / 2)


def _print_schedules(result: "darpmip.Result") -> None:
    """Print the drivers' schedules. After replanning, print only those that have changed."""
    from darpmip.office.report.manifest import manifests
    from darpmip.office.report.schedules import as_text

    shown = manifests(result.instance, result.plan)
    if result.changes is not None:
        shown = [manifest for manifest in shown if manifest.vehicle.id in result.changes.drivers]
    if text := as_text(result.instance, shown):
        print(text, end="\n\n")
