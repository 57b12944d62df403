"""All the reports of a plan, in one folder."""

from pathlib import Path
from typing import Literal

from darpmip.io.files import FilePath
from darpmip.office.report.convergence import plot_convergence
from darpmip.office.report.courses import courses_of
from darpmip.office.report.geojson import as_geojson
from darpmip.office.report.manifest import manifests
from darpmip.office.report.ownership import replace_report
from darpmip.office.report.page import as_html
from darpmip.office.report.route_map import plot_map
from darpmip.office.report.schedules import as_csv, file_names
from darpmip.office.report.style import rendered
from darpmip.office.report.timeline import plot_timeline
from darpmip.office.report.workbook import as_workbook
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan


def write_report(
    instance: Instance,
    plan: Plan,
    folder: FilePath,
    *,
    plots: Literal["png", "svg"] | None = None,
    roads: FilePath | None = None,
    speed: float | None = None,
    osrm: str | None = None,
    tiles: str | None = None,
) -> list[Path]:
    """Write the page, the schedules and the GeoJSON in place of an earlier report's.

    Args:
        plots: The format in which to save the plots as well.
        roads: With `speed`, or else `osrm`, as for `read_instance`. The routes then follow them.
        tiles: The address of background tiles, with {z}, {x} and {y}, which the page then loads.

    Returns the files.
    """
    if plots not in (None, "png", "svg"):
        raise InputError(f"plots: expected png or svg, not {plots!r}")
    fleet = manifests(instance, plan)
    courses = courses_of(instance, fleet, Path(roads) if roads else None, speed, osrm)
    contents = [
        as_html(instance, plan, fleet, courses, tiles).encode(),
        as_workbook(instance, plan, fleet),
        as_geojson(instance, plan, fleet, courses).encode(),
        *(as_csv(instance, manifest).encode() for manifest in fleet),
    ]
    files = dict(zip(file_names(instance), contents, strict=True))
    if plots:
        figures = {
            "map": plot_map(instance, plan),
            "timeline": plot_timeline(instance, plan),
            "convergence": plot_convergence(plan),
        }
        files |= {f"{name}.{plots}": rendered(figure, plots) for name, figure in figures.items()}
    replace_report(Path(folder), files)
    return [Path(folder, name) for name in files]
