"""`darpmip solve`."""

from pathlib import Path
from typing import Annotated

from typer import Exit, Option

import darpmip
from darpmip.choices import Heuristic, Method
from darpmip.cli import options


def solve(
    instance_file: options.InstanceFile,
    output: Annotated[Path | None, Option("--output", "-o", help="The plan file to write.")] = None,
    problem: options.ReadAs = None,
    method: Annotated[
        Method, Option(help="The search with the covering model, the search alone, or a MILP.")
    ] = "matheuristic",
    heuristic: Annotated[Heuristic, Option(help="The search.")] = "lns",
    formulation: options.FormulationOption = None,
    solver: options.SolverOption = "highs",
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seed: options.Seed = 0,
    workers: options.Workers = None,
    start: Annotated[Path | None, Option(metavar="PLAN", help="A plan to begin from.")] = None,
    warm_start: Annotated[bool, Option(help="Give the MILP a plan to begin from.")] = True,
) -> None:
    """Find a plan. Ctrl-C stops early and keeps the best one."""
    from darpmip.cli.progress import progress_display
    from darpmip.io.files import require_writable

    instance = darpmip.read_instance(instance_file, problem)
    start_plan = darpmip.read_plan(start) if start else None
    if output:
        require_writable(output, inputs=(instance_file,))
    with progress_display() as show:
        result = darpmip.solve(
            instance,
            method=method,
            heuristic=heuristic,
            formulation=formulation,
            solver=solver,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            workers=workers,
            start=start_plan,
            warm_start=warm_start,
            on_progress=show,
        )
    if output:
        result.save(output)
    print(result)
    print(f"\nThe plan is in {output}." if output else "\nAdd -o PLAN.json to keep the plan.")
    if result.interrupted or not result.feasible:
        raise Exit(options.INTERRUPTED if result.interrupted else options.FAILED)
