"""Writes all the files of a plan's report into one folder."""

from pathlib import Path
from typing import Literal

from darpmip.io.files import FilePath
from darpmip.office.report.convergence import plot_convergence
from darpmip.office.report.geojson import as_geojson
from darpmip.office.report.manifest import manifests
from darpmip.office.report.ownership import replace_report
from darpmip.office.report.page import as_html
from darpmip.office.report.road_shapes import find_road_shapes
from darpmip.office.report.route_map import plot_map
from darpmip.office.report.schedules import as_csv, file_names
from darpmip.office.report.style import render_figure
from darpmip.office.report.timeline import plot_timeline
from darpmip.office.report.workbook import as_workbook
from darpmip.problem.booked_trips import with_booked_trips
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
    """Write the page, the schedules and the GeoJSON in place of those of an earlier report.

    Args:
        plots: The format in which the plots are saved too. By default they are not saved.
        roads: A street file, as for `read_instance`. The routes on the map then follow its roads.
        speed: The speed on those roads, as for `read_instance`.
        osrm: The address of an OSRM server, which can supply the roads instead.
        tiles: The address of background tiles, with {z}, {x} and {y}, which the page then loads.

    Returns:
        The paths of the files that were written. The first is the page.
    """
    if plots not in (None, "png", "svg"):
        raise InputError(f"plots: expected png or svg, not {plots!r}")
    instance = with_booked_trips(instance, plan)
    fleet = manifests(instance, plan)
    road_file = Path(roads) if roads else None
    shapes = find_road_shapes(instance, fleet, roads=road_file, speed=speed, osrm=osrm)
    contents = [  # in the order of `file_names`
        as_html(instance, plan, fleet, shapes, tiles).encode(),
        as_workbook(instance, plan, fleet),
        as_geojson(instance, plan, fleet, shapes).encode(),
        *(as_csv(instance, manifest).encode() for manifest in fleet),
    ]
    files = dict(zip(file_names(instance), contents, strict=True))
    if plots:
        figures = {
            "map": plot_map(instance, plan),
            "timeline": plot_timeline(instance, plan),
            "convergence": plot_convergence(plan),
        }
        for name, figure in figures.items():
            files[f"{name}.{plots}"] = render_figure(figure, plots)
    replace_report(Path(folder), files)
    return [Path(folder, name) for name in files]
