"""The report's HTML page, which shows a plan with its map, its timeline and its sheets.

The template `page.html` is filled here. The styles, the script and the map library Leaflet are
copied into it, so the page needs no other file, and no network unless map tiles are asked for.
"""

import base64
import hashlib
from collections.abc import Sequence

from markupsafe import Markup

from darpmip.io.text_tables import day_figures, key_figures
from darpmip.office.report.convergence import plot_convergence
from darpmip.office.report.manifest import Manifest
from darpmip.office.report.overview import trip_table, unserved_table, vehicle_table
from darpmip.office.report.page_parts import (
    driver_sheets,
    leaflet_file,
    map_background,
    map_routes,
    office_file,
    templates,
    tile_origin,
)
from darpmip.office.report.page_timeline import build_timeline
from darpmip.office.report.road_shapes import RoadShapes
from darpmip.office.report.rough_addresses import rough_addresses
from darpmip.office.report.style import page_colour, render_figure
from darpmip.problem.checker import check
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import ride_warnings


def as_html(
    instance: Instance, plan: Plan, fleet: Sequence[Manifest], shapes: RoadShapes, tiles: str | None
) -> str:
    """Return the page. `tiles` is the address of the map's background tiles, if it has any."""
    figures = check(instance, plan).figures
    script = office_file("report/parts.js") + office_file("report/page.js")
    scripts = [leaflet_file("leaflet.js"), script]
    styles = [
        leaflet_file("leaflet.css"),
        office_file("report/parts.css"),
        office_file("report/page.css"),
    ]
    policy = _content_security_policy(scripts, tile_origin(tiles, instance) if tiles else None)
    convergence = None
    if plan.history:
        convergence = base64.b64encode(render_figure(plot_convergence(plan), "svg")).decode()
    broken_limits = plan.replanned.broken if plan.replanned else ()
    template = templates().get_template("report/page.html")
    return template.render(
        date=instance.date,
        policy=policy,
        styles=map(Markup, styles),
        scripts=map(Markup, scripts),
        colours=[page_colour(number) for number in range(len(fleet))],
        headline_figures=[("status", plan.status), *day_figures(instance, plan, figures)],
        figures=key_figures(instance, plan, figures),
        warnings=[*broken_limits, *ride_warnings(instance, plan), *rough_addresses(instance)],
        vehicles=vehicle_table(instance, fleet),
        trips=trip_table(instance, plan),
        unserved=unserved_table(instance, plan),
        timeline=build_timeline(fleet),
        names=[manifest.vehicle.id for manifest in fleet],
        sheets=driver_sheets(instance, fleet),
        convergence=convergence,
        map_data=map_background(instance, shapes, tiles)
        | map_routes(instance, plan, fleet, shapes),
    )


def _content_security_policy(scripts: list[str], image_origin: str | None) -> str:
    """Return a policy that lets the page run only `scripts`, and load only from `image_origin`."""
    digests = [hashlib.sha256(script.encode()).digest() for script in scripts]
    hashes = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    images = f"data: {image_origin}" if image_origin else "data:"
    return f"default-src 'none'; img-src {images}; style-src 'unsafe-inline'; script-src {hashes}"
