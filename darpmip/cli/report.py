"""`darpmip report`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import darpmip
from darpmip.cli.source import Source, reads_instance


@reads_instance
def report(
    source: Source,
    plan_file: Annotated[Path, Argument(metavar="PLAN")],
    output: Annotated[Path, Option("--output", "-o", help="The folder to write.")] = Path("report"),
    plots: Annotated[Literal["png", "svg"] | None, Option(help="Also save the plots.")] = None,
) -> None:
    """Write drivers' schedules, a map and an HTML page."""
    protect_inputs(output, (*source.files, plan_file))
    files = darpmip.write_report(source.read(), darpmip.read_plan(plan_file), output, plots=plots)
    print(f"Wrote {len(files)} files. Open {files[0]}.")


def protect_inputs(folder: Path, inputs: tuple[Path, ...]) -> None:
    """Refuse a folder in which the report could replace one of the files that it is made from."""
    for path in (path.resolve() for path in inputs):
        if (
            path.parent == (folder / "schedules").resolve()
            or path == (folder / "schedules.xlsx").resolve()
        ):
            raise darpmip.InputError(f"{folder}: a report here could overwrite {path.name}")
