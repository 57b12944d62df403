"""All the reports of a plan, in one folder."""

from pathlib import Path
from typing import Literal

from darpmip.io.files import FilePath, make_folder, require_writable, write_bytes
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.report import schedules
from darpmip.report.convergence import plot_convergence
from darpmip.report.geojson import as_geojson
from darpmip.report.manifest import manifests
from darpmip.report.page import as_html
from darpmip.report.route_map import plot_map
from darpmip.report.style import rendered
from darpmip.report.timeline import plot_timeline


def write_report(
    instance: Instance, plan: Plan, folder: FilePath, *, plots: Literal["png", "svg"] | None = None
) -> list[Path]:
    """Write the page, the schedules and the GeoJSON, and the plots if asked. Returns the files."""
    if plots not in (None, "png", "svg"):
        raise InputError(f"plots: expected png or svg, not {plots!r}")
    fleet = manifests(instance, plan)
    figures = {
        "map": plot_map(instance, plan),
        "timeline": plot_timeline(instance, plan),
        "convergence": plot_convergence(plan),
    }
    images = {name: rendered(figure, "svg") for name, figure in figures.items()}
    files = {
        "report.html": as_html(instance, plan, fleet, images).encode(),
        "schedules.xlsx": schedules.as_workbook(instance, plan, fleet),
        "routes.geojson": as_geojson(instance, plan, fleet).encode(),
    }
    # An idle driver gets an empty schedule, which replaces that of an earlier plan.
    for name, manifest in zip(
        schedules.safe_names(m.vehicle.id for m in fleet), fleet, strict=True
    ):
        files[f"schedules/{name}.csv"] = schedules.as_csv(instance, manifest).encode()
    if plots:
        files |= {f"{name}.{plots}": rendered(figure, plots) for name, figure in figures.items()}

    make_folder(Path(folder, "schedules"))
    paths = {Path(folder, name): content for name, content in files.items()}
    for path in paths:
        require_writable(path)
    for path, content in paths.items():
        write_bytes(path, content)
    return list(paths)
