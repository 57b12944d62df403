"""`darpmip report`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import darpmip
from darpmip.cli import options
from darpmip.cli.source import Source, reads_instance


@reads_instance
def report(
    source: Source,
    plan_file: Annotated[Path, Argument(metavar="PLAN")],
    output: Annotated[Path, Option("--output", "-o", help="The folder to write.")] = Path("report"),
    plots: Annotated[Literal["png", "svg"] | None, Option(help="Also save the plots.")] = None,
    tiles: options.Tiles = None,
) -> None:
    """Write drivers' schedules, a map and an HTML page."""
    instance, plan = source.read(), darpmip.read_plan(plan_file)
    prepare(output, instance, (*source.files, plan_file), tiles)
    files = write(source, instance, plan, output, tiles, plots)
    print(f"Wrote {len(files)} files. Open {files[0]}.")


def write(
    source: Source,
    instance: "darpmip.Instance",
    plan: "darpmip.Plan",
    folder: Path,
    tiles: str | None,
    plots: Literal["png", "svg"] | None = None,
) -> list[Path]:
    roads, speed, osrm = source.roads, source.speed, source.osrm
    return darpmip.write_report(
        instance, plan, folder, plots=plots, roads=roads, speed=speed, osrm=osrm, tiles=tiles
    )


def prepare(
    folder: Path, instance: "darpmip.Instance", others: tuple[Path, ...], tiles: str | None
) -> None:
    """Make the folder, or fail before any long work. `others` are the command's own files."""
    from darpmip.office.report.ownership import require_room
    from darpmip.office.report.schedules import file_names

    if tiles:
        from darpmip.office.report.page import tile_origin

        tile_origin(tiles, instance)
    written = {(folder / name).resolve() for name in file_names(instance)}
    for path in (path for path in others if path.resolve() in written):
        raise darpmip.InputError(f"{folder}: a report here would overwrite {path.name}")
    require_room(folder, file_names(instance))
