"""The report's HTML page, from which a dispatcher can run the day.

The template `page.html` is filled here. The styles, the script and the map library Leaflet are
copied into it, so the page needs no other file, and no network unless map tiles are asked for.
"""

import base64
import hashlib
import re
from collections.abc import Sequence
from importlib import metadata, resources
from itertools import pairwise
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from darpmip.io.text_tables import day_figures, key_figures, xml_safe
from darpmip.office.report.convergence import plot_convergence
from darpmip.office.report.manifest import (
    Manifest,
    ManifestStop,
    describe_action,
    driver_sheet,
    sheet_heading,
)
from darpmip.office.report.overview import trip_table, unserved_table, vehicle_table
from darpmip.office.report.page_timeline import build_timeline
from darpmip.office.report.road_shapes import RoadShapes
from darpmip.office.report.route_map import place_locator
from darpmip.office.report.style import page_colour, render_figure
from darpmip.problem.checker import check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock, ride_warnings

TILE_ADDRESS = re.compile(
    r"(?P<scheme>https?://)(?P<subdomain>\{s\}\.)?(?P<host>[\w.-]+(?::\d+)?)/\S*", re.ASCII
)
COORDINATE_DECIMALS = 6


def as_html(
    instance: Instance, plan: Plan, fleet: Sequence[Manifest], shapes: RoadShapes, tiles: str | None
) -> str:
    """Return the page. `tiles` is the address of the map's background tiles, if it has any."""
    figures = check(instance, plan).figures
    scripts = [_leaflet_file("leaflet.js"), _package_file("page.js")]
    policy = _content_security_policy(scripts, tile_origin(tiles, instance) if tiles else None)
    convergence = None
    if plan.history:
        convergence = base64.b64encode(render_figure(plot_convergence(plan), "svg")).decode()
    broken_limits = plan.replanned.broken if plan.replanned else ()
    sheets = {
        number: (sheet_heading(instance, manifest.vehicle), driver_sheet(instance, manifest))
        for number, manifest in enumerate(fleet)
        if manifest.stops
    }
    environment = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else xml_safe(value),
    )
    return environment.from_string(_package_file("page.html")).render(
        date=instance.date,
        policy=policy,
        styles=[Markup(_leaflet_file("leaflet.css")), Markup(_package_file("page.css"))],
        scripts=map(Markup, scripts),
        colours=[page_colour(number) for number in range(len(fleet))],
        headline_figures=[("status", plan.status), *day_figures(instance, plan, figures)],
        figures=key_figures(instance, plan, figures),
        warnings=[*broken_limits, *ride_warnings(instance, plan)],
        vehicles=vehicle_table(instance, fleet),
        trips=trip_table(instance, plan),
        unserved=unserved_table(instance, plan),
        timeline=build_timeline(fleet),
        sheets=sheets,
        convergence=convergence,
        map_data=_map_data(instance, plan, fleet, shapes) | {"tiles": tiles},
    )


def tile_origin(tiles: str, instance: Instance) -> str:
    """Return the scheme and the host of a tile address. Raise an InputError if it is unusable."""
    address = TILE_ADDRESS.fullmatch(tiles)
    if not address or any(field not in tiles for field in ("{z}", "{x}", "{y}")):
        raise InputError("--tiles: expected an address such as https://host/{z}/{x}/{y}.png")
    if not instance.travel.is_geographic:
        raise InputError("--tiles: the places of this instance are not on the globe")
    wildcard = "*." if address["subdomain"] else ""
    return address["scheme"] + wildcard + address["host"]


def _content_security_policy(scripts: list[str], image_origin: str | None) -> str:
    """Return a policy that lets the page run only `scripts`, and load only from `image_origin`."""
    digests = [hashlib.sha256(script.encode()).digest() for script in scripts]
    hashes = " ".join(f"'sha256-{base64.b64encode(digest).decode()}'" for digest in digests)
    images = f"data: {image_origin}" if image_origin else "data:"
    return f"default-src 'none'; img-src {images}; style-src 'unsafe-inline'; script-src {hashes}"


def _map_data(
    instance: Instance, plan: Plan, fleet: Sequence[Manifest], shapes: RoadShapes
) -> dict[str, Any]:
    """Return the data from which `page.js` draws the map. That file describes the fields."""
    locate = place_locator(instance.travel)
    routes = []
    for vehicle, stops in fleet:
        points: list[Any] = [tuple(locate(stop.site.at)) for stop in stops]
        markers = [
            {"at": point, "kind": stop.kind, "trip": stop.request_id, "text": _tooltip(stop)}
            for stop, point in zip(stops, _leaflet_points(points), strict=True)
        ]
        legs = [_leaflet_points(shapes.between(*ends)) for ends in pairwise(points)]
        routes.append({"name": xml_safe(vehicle.id), "stops": markers, "legs": legs})
    requests = {request.id: request for request in instance.requests}
    unserved = []
    for entry in plan.unserved:
        request = requests[entry.request]
        ends = [locate(request.pickup.at), locate(request.dropoff.at)]
        unserved.append([request.id, _leaflet_points(ends)])
    return {
        "geographic": instance.travel.is_geographic,
        "routes": routes,
        "unserved": unserved,
        "streets": [_leaflet_points(street) for street in shapes.streets],
        "onRoads": bool(shapes.legs),
    }


def _tooltip(stop: ManifestStop) -> str:
    text = f"{format_clock(stop.time)} {describe_action(stop)}"
    return xml_safe(f"{text} {stop.request.id}" if stop.request else text)


def _leaflet_points(points: Any) -> list[list[float]]:
    """Return the points rounded, and with the northward coordinate first, as Leaflet takes them."""
    return [
        [round(float(north), COORDINATE_DECIMALS), round(float(east), COORDINATE_DECIMALS)]
        for east, north in points
    ]


def _package_file(name: str) -> str:
    return resources.files("darpmip.office.report").joinpath(name).read_text(encoding="utf-8")


def _leaflet_file(name: str) -> str:
    """Return the text of one of Leaflet's files, without its link to a source map."""
    file = metadata.distribution("XStatic-Leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    return Path(str(file)).read_text(encoding="utf-8").split("//# sourceMappingURL")[0]
