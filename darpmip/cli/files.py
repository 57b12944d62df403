"""The commands `check`, `generate`, `convert` and `export`, which handle files without solving."""

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import darpmip
from darpmip.cli import options
from darpmip.cli.output import write_or_print
from darpmip.cli.source import InstanceSource, reads_instance
from darpmip.problem import Problem


@reads_instance
def check(
    source: InstanceSource,
    plan_file: Annotated[Path, Argument(metavar="PLAN")],
) -> None:
    """Say which rules a plan breaks, where and by how much."""
    from darpmip.io.text_tables import printable
    from darpmip.office.day.stranded import notes_on_unserved

    instance, plan = source.read_with_plan(plan_file)
    verdict = darpmip.check(instance, plan)
    print(printable("\n".join([str(verdict), *notes_on_unserved(instance, plan)])))
    if not verdict.ok:
        raise Exit(options.FAILED)


def generate(
    output: options.OutputFile = None,
    problem: Annotated[Problem, Option(help="The kind of instance.")] = "darp",
    requests: Annotated[int, Option(help="The number of requests.")] = 30,
    vehicles: Annotated[int | None, Option(help="Default: as many as suit the requests.")] = None,
    seed: options.Seed = 0,
    one_way: Annotated[float | None, Option(help="darpt: the share from region A to B.")] = None,
    max_ride: Annotated[float | None, Option(help="darpt: the ride limit, or inf.")] = None,
    min_transfer: Annotated[float | None, Option(help="darpt: the time to change.")] = None,
    realistic: Annotated[
        bool, Option("--realistic", help="darp: clinics, returns, wheelchairs and breaks.")
    ] = False,
) -> None:
    """Make a random instance. The same options give the same one."""
    instance = darpmip.generate(
        problem,
        requests=requests,
        vehicles=vehicles,
        seed=seed,
        one_way=one_way,
        max_ride=max_ride,
        min_transfer=min_transfer,
        realistic=realistic,
    )
    write_or_print(_as_json(instance), output)


@reads_instance
def convert(
    source: InstanceSource,
    output: options.OutputFile = None,
    places: Annotated[
        bool, Option("--places", help="Instead list the places, in the order of a matrix.")
    ] = False,
    route_list: Annotated[
        Path | None,
        Option(metavar="PLAN", help="Instead write this plan as Li and Lim's list of routes."),
    ] = None,
) -> None:
    """Turn any instance into JSON."""
    from darpmip.io.files import require_writable
    from darpmip.io.pdptw import format_route_list
    from darpmip.office.roads.places import format_places
    from darpmip.office.sheets.recognition import is_spreadsheet

    if places and route_list:
        raise darpmip.InputError("give either --places or --route-list")
    if source.route_rule and not route_list:
        raise darpmip.InputError("--route-rule: no file holds such a rule; give it to solve")
    if output:
        plan_files = [route_list] if route_list else []
        require_writable(output, inputs=(*source.files, *plan_files))
    if places and _is_sheet_without_travel_times(source):
        source = dataclasses.replace(source, speed=1.0)  # the places do not depend on the speed
    if places and is_spreadsheet(source.file, expected=bool(source.fleet)):
        source = dataclasses.replace(source, with_completed=True)  # A matrix keeps their places.
    instance = source.read()
    if route_list:
        text = format_route_list(instance, darpmip.read_plan(route_list), source.file.stem)
    elif places:
        text = format_places(instance)
    else:
        text = _as_json(instance)
    write_or_print(text, output)


def _is_sheet_without_travel_times(source: InstanceSource) -> bool:
    is_sheet = bool(source.fleet) or source.file.suffix.lower() in (".xlsx", ".xls", ".ods")
    return is_sheet and not (source.speed or source.matrix or source.roads or source.osrm)


@reads_instance
def export(
    source: InstanceSource,
    output: Annotated[Path, Option("--output", "-o", help="A file ending in .lp or .mps.")],
    formulation: options.CompactOption = None,
) -> None:
    """Write the MILP of an instance for another solver."""
    from darpmip.io.files import require_writable
    from darpmip.studies.milp import model_format

    model_format(output)  # refuses an unknown suffix before the model is built
    require_writable(output, inputs=source.files)
    milp = darpmip.build_milp(source.read(), formulation)
    milp.write(output)
    print(f"{milp} is in {output}.")


def _as_json(instance: "darpmip.Instance") -> str:
    from darpmip.io.instance_json import format_instance

    return format_instance(instance)
