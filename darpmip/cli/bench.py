"""The command `darpmip bench`, which runs a benchmark of `studies.bench` and prints its summary."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from darpmip.cli import options


def bench(
    instance_files: Annotated[list[Path], Argument(metavar="INSTANCE...")],
    output: Annotated[
        Path, Option("--output", "-o", help="The folder for the plans and the tables.")
    ],
    problem: options.ProblemOption = None,
    method: Annotated[
        list[str] | None,
        Option(help="matheuristic (default), heuristic or exact. May be repeated."),
    ] = None,
    heuristic: options.Heuristic = "lns",
    parameters: options.ParameterFile = None,
    formulation: options.FormulationOption = None,
    solver: options.SolverOption = "highs",
    time_limit: options.TimeLimit = None,
    iterations: options.Iterations = None,
    seeds: Annotated[int, Option(min=1, help="Run the seeds 0, 1, ... up to this many.")] = 1,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    reference: Annotated[
        Path | None, Option(help="A CSV with the columns problem, file and objective.")
    ] = None,
) -> None:
    """Solve many instances. Run it again to resume."""
    from darpmip.api import read_instance
    from darpmip.studies.bench.runs import Benchmark
    from darpmip.studies.bench.tables import read_references, write_tables

    references = read_references(reference) if reference else {}
    solve_options = {
        "heuristic": heuristic,
        "parameters": parameters,
        "formulation": formulation,
        "solver": solver,
        "time_limit": time_limit,
        "iterations": iterations,
        "workers": workers,
    }
    benchmark = Benchmark(
        folder=output,
        files=instance_files,
        read=lambda file: read_instance(file, problem),
        methods=method or ["matheuristic"],
        seeds=seeds,
        options=solve_options,
    )
    runs = []
    for run in benchmark.run(scheduler):
        runs.append(run)
        print(f"[{len(runs)}/{len(benchmark)}] {run}", file=sys.stderr)
    print(write_tables(output, runs, references), end="")
    if len(runs) < len(benchmark):
        raise Exit(options.INTERRUPTED)
    if any(not run.is_feasible for run in runs):
        raise Exit(options.FAILED)
