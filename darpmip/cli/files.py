"""The commands that read or write a file without solving anything."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import darpmip
from darpmip.cli import options
from darpmip.problem import Problem


def check(
    instance_file: options.InstanceFile,
    plan_file: Annotated[Path, Argument(metavar="PLAN")],
    problem: options.ReadAs = None,
) -> None:
    """Say which rules a plan breaks, where and by how much."""
    from darpmip.tables import printable

    instance = darpmip.read_instance(instance_file, problem)
    verdict = darpmip.check(instance, darpmip.read_plan(plan_file))
    print(printable(str(verdict)))
    if not verdict.ok:
        raise Exit(options.FAILED)


def generate(
    output: options.JsonOutput = None,
    problem: Annotated[Problem, Option(help="The kind of instance.")] = "darp",
    requests: Annotated[int, Option(help="How many.")] = 30,
    vehicles: Annotated[int | None, Option(help="Default: as many as suit the requests.")] = None,
    seed: options.Seed = 0,
) -> None:
    """Make a random instance. The same options give the same one."""
    _emit(darpmip.generate(problem, requests=requests, vehicles=vehicles, seed=seed), output)


def convert(
    instance_file: options.InstanceFile,
    output: options.JsonOutput = None,
    problem: options.ReadAs = None,
) -> None:
    """Turn any instance into JSON."""
    from darpmip.io.files import require_writable

    if output:
        require_writable(output, inputs=(instance_file,))
    _emit(darpmip.read_instance(instance_file, problem), output)


def export(
    instance_file: options.InstanceFile,
    output: Annotated[Path, Option("--output", "-o", help="A file ending in .lp or .mps.")],
    problem: options.ReadAs = None,
    formulation: options.FormulationOption = None,
) -> None:
    """Write the MILP of an instance for another solver."""
    from darpmip.io.files import require_writable
    from darpmip.modelling import model_format

    model_format(output)
    require_writable(output, inputs=(instance_file,))
    milp = darpmip.build_milp(darpmip.read_instance(instance_file, problem), formulation)
    milp.write(output)
    print(f"{milp} is in {output}.")


def _emit(instance: "darpmip.Instance", output: Path | None) -> None:
    from darpmip.io.instance_json import format_instance

    if output:
        darpmip.write_instance(instance, output)
    else:
        print(format_instance(instance), end="")
