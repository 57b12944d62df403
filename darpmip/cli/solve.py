"""The command `darpmip solve`, which plans an instance, or with `--now` replans a running day."""

import logging
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import darpmip
from darpmip.cli import options
from darpmip.cli.report import prepare_report_folder, write_report_files
from darpmip.cli.source import InstanceSource, parse_named_number, reads_instance
from darpmip.methods.choices import Method

MAX_REQUESTS_PRINTED = 100  # the drivers' schedules of a larger day are not printed


@reads_instance
def solve(
    source: InstanceSource,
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
        list[str] | None, Option(metavar="TRIP", help="With --now: a cancelled trip.")
    ] = None,
    no_show: Annotated[
        list[str] | None,
        Option(metavar="TRIP", help="With --now: a trip whose rider did not come."),
    ] = None,
    out_of_service: Annotated[
        list[str] | None,
        Option(metavar="VEHICLE", help="With --now: a vehicle that makes no more pickups."),
    ] = None,
    late: Annotated[
        list[str] | None,
        Option(metavar="VEHICLE=MIN", help="With --now: a vehicle that is behind its plan."),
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
        plan_files = [path for path in (output, start) if path]
        prepare_report_folder(report, instance, protected=(*source.files, *plan_files), tiles=tiles)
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
            late=dict(parse_named_number("--late", text) for text in late or ()),
        )
        if output:
            result.save(output)

    if instance.travel.is_geographic and len(instance.requests) <= MAX_REQUESTS_PRINTED:
        _print_schedules(result)
    print(result.summary(verbose), flush=True)
    for warning in result.warnings:
        logging.getLogger("darpmip").warning("warning: %s", warning)
    print(f"\nThe plan is in {output}." if output else "\nAdd -o PLAN.json to keep the plan.")
    if result.interrupted:
        raise Exit(options.INTERRUPTED)
    if report:
        files = write_report_files(source, instance, result.plan, folder=report, tiles=tiles)
        print(f"The report is in {files[0]}.")
    if not result.feasible:
        raise Exit(options.FAILED)


def _print_schedules(result: "darpmip.Result") -> None:
    """Print the drivers' schedules. After replanning, print only those that have changed."""
    from darpmip.office.report.manifest import manifests
    from darpmip.office.report.schedules import as_text

    shown = manifests(result.instance, result.plan)
    if result.changes:
        shown = [manifest for manifest in shown if manifest.vehicle.id in result.changes.drivers]
    if text := as_text(result.instance, shown):
        print(text, end="\n\n")
