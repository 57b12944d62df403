"""The command `darpmip report`, and the two steps of it that `darpmip solve --report` shares."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import darpmip
from darpmip.cli import options
from darpmip.cli.source import InstanceSource, reads_instance


@reads_instance
def report(
    source: InstanceSource,
    plan_file: Annotated[Path, Argument(metavar="PLAN")],
    output: Annotated[Path, Option("--output", "-o", help="The folder to write.")] = Path("report"),
    plots: Annotated[Literal["png", "svg"] | None, Option(help="Also save the plots.")] = None,
    tiles: options.Tiles = None,
) -> None:
    """Write drivers' schedules, a map and an HTML page."""
    instance, plan = source.read_with_plan(plan_file)
    prepare_report_folder(output, instance, protected=(*source.files, plan_file), tiles=tiles)
    files = write_report_files(source, instance, plan, folder=output, tiles=tiles, plots=plots)
    print(f"Wrote {len(files)} files. Open {files[0]}.")


def write_report_files(
    source: InstanceSource,
    instance: "darpmip.Instance",
    plan: "darpmip.Plan",
    *,
    folder: Path,
    tiles: str | None,
    plots: Literal["png", "svg"] | None = None,
) -> list[Path]:
    """Write the report, and return the paths of its files, beginning with the HTML page."""
    return darpmip.write_report(
        instance,
        plan,
        folder,
        plots=plots,
        roads=source.roads,
        speed=source.speed,
        osrm=source.osrm,
        tiles=tiles,
    )


def prepare_report_folder(
    folder: Path, instance: "darpmip.Instance", *, protected: tuple[Path, ...], tiles: str | None
) -> None:
    """Make the report's folder, or raise an InputError before any long work is done.

    `protected` are the command's other files, which the report must not overwrite.
    """
    from darpmip.office.report.ownership import prepare_report_folder
    from darpmip.office.report.schedules import file_names

    if tiles:
        from darpmip.office.report.page_parts import tile_origin

        tile_origin(tiles, instance)  # refuses an address that cannot be used
    written = {(folder / name).resolve() for name in file_names(instance)}
    for path in protected:
        if path.resolve() in written:
            raise darpmip.InputError(f"{folder}: a report here would overwrite {path.name}")
    prepare_report_folder(folder, file_names(instance))
