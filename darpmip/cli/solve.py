"""`darpmip solve`."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import darpmip
from darpmip.cli import options
from darpmip.cli import report as reporting
from darpmip.cli.source import Source, named_number, reads_instance
from darpmip.methods.choices import Method

MAX_TRIPS_PRINTED = 100


@reads_instance
def solve(
    source: Source,
    output: Annotated[Path | None, Option("--output", "-o", help="The plan file to write.")] = None,
    method: Annotated[
        Method, Option(help="The search with the covering model, the search alone, or a proof.")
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
    cancel: Annotated[
        list[str] | None, Option(metavar="TRIP", help="With --now: not wanted.")
    ] = None,
    no_show: Annotated[
        list[str] | None, Option(metavar="TRIP", help="With --now: did not come.")
    ] = None,
    out_of_service: Annotated[
        list[str] | None, Option(metavar="VEHICLE", help="With --now: fetches nobody any more.")
    ] = None,
    late: Annotated[
        list[str] | None, Option(metavar="VEHICLE=MIN", help="With --now: is behind its plan.")
    ] = None,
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

    instance = source.read()
    start_plan = darpmip.read_plan(start) if start else None
    if report:
        reporting.prepare(report, instance, (*source.files, *filter(None, [output, start])), tiles)
    elif tiles:
        raise darpmip.InputError("--tiles goes with --report")
    if output:
        require_writable(output, inputs=source.files)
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
            late=dict(named_number("--late", each) for each in late or ()),
        )
        if output:
            result.save(output)
    if instance.travel.is_geographic and len(instance.requests) <= MAX_TRIPS_PRINTED:
        _print_schedules(result)
    print(result.summary(verbose), flush=True)
    for warning in result.warnings:
        logging.getLogger("darpmip").warning("warning: %s", warning)
    print(f"\nThe plan is in {output}." if output else "\nAdd -o PLAN.json to keep the plan.")
    if report and not result.interrupted:
        print(
            f"The report is in {reporting.write(source, instance, result.plan, report, tiles)[0]}."
        )
    if result.interrupted or not result.feasible:
        raise Exit(options.INTERRUPTED if result.interrupted else options.FAILED)


def _print_schedules(result: "darpmip.Result") -> None:
    from darpmip.office.report.manifest import manifests
    from darpmip.office.report.schedules import as_text

    fleet, changes = manifests(result.instance, result.plan), result.changes
    if text := as_text(
        result.instance, [m for m in fleet if not changes or m.vehicle.id in changes.drivers]
    ):
        print(text, end="\n\n")
