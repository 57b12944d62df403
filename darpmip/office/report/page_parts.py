"""The parts that the report's page and the desk share: templates, the map and the drivers' sheets.

`parts.html`, `parts.css` and `parts.js` are their counterparts in the browser.
"""

import functools
import re
from collections.abc import Sequence
from importlib import metadata, resources
from itertools import pairwise
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from darpmip.io.text_tables import xml_safe
from darpmip.office.report.manifest import (
    DriverSheet,
    Manifest,
    ManifestStop,
    describe_action,
    driver_sheet,
    sheet_heading,
)
from darpmip.office.report.road_shapes import RoadShapes
from darpmip.office.report.route_map import place_locator
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock

TILE_ADDRESS = re.compile(
    r"(?P<scheme>https?://)(?P<subdomain>\{s\}\.)?(?P<host>[\w.-]+(?::\d+)?)/\S*", re.ASCII
)
COORDINATE_DECIMALS = 6


@functools.cache
def templates() -> jinja2.Environment:
    """Return the office's templates. They escape whatever they are filled with."""
    return jinja2.Environment(
        loader=jinja2.FunctionLoader(office_file),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else xml_safe(value),
    )


def driver_sheets(
    instance: Instance, fleet: Sequence[Manifest]
) -> dict[int, tuple[str, DriverSheet]]:
    """Return the heading and the sheet of each vehicle that is used, by its number."""
    return {
        number: (sheet_heading(instance, manifest.vehicle), driver_sheet(instance, manifest))
        for number, manifest in enumerate(fleet)
        if manifest.stops
    }


def tile_origin(tiles: str, instance: Instance) -> str:
    """Return the scheme and the host of a tile address. Raise an InputError if it is unusable."""
    address = TILE_ADDRESS.fullmatch(tiles)
    if not address or any(field not in tiles for field in ("{z}", "{x}", "{y}")):
        raise InputError("--tiles: expected an address such as https://host/{z}/{x}/{y}.png")
    if not instance.travel.is_geographic:
        raise InputError("--tiles: the places of this instance are not on the globe")
    wildcard = "*." if address["subdomain"] else ""
    return address["scheme"] + wildcard + address["host"]


def map_background(instance: Instance, shapes: RoadShapes, tiles: str | None) -> dict[str, Any]:
    """Return the data from which `parts.js` draws what lies under the routes."""
    return {
        "geographic": instance.travel.is_geographic,
        "streets": [_leaflet_points(street) for street in shapes.streets],
        "onRoads": bool(shapes.legs),
        "tiles": tiles,
    }


def map_routes(
    instance: Instance, plan: Plan, fleet: Sequence[Manifest], shapes: RoadShapes
) -> dict[str, Any]:
    """Return the data from which `parts.js` draws a plan. That file describes the fields."""
    locate = place_locator(instance.travel)
    routes = []
    for vehicle, stops in fleet:
        points: list[Any] = [tuple(locate(stop.site.at)) for stop in stops]
        markers = [
            _map_stop(stop, point)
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
    return {"routes": routes, "unserved": unserved}


def _map_stop(stop: ManifestStop, point: list[float]) -> dict[str, Any]:
    text = f"{format_clock(stop.time)} {describe_action(stop)}"
    return {
        "at": point,
        "kind": stop.kind,
        "trip": stop.request_id,
        "text": xml_safe(f"{text} {stop.request.id}" if stop.request else text),
        "begins": round(stop.time, 2),
        "setsOff": round(stop.sets_off, 2),
    }


def _leaflet_points(points: Any) -> list[list[float]]:
    """Return the points rounded, and with the northward coordinate first, as Leaflet takes them."""
    return [
        [round(float(north), COORDINATE_DECIMALS), round(float(east), COORDINATE_DECIMALS)]
        for east, north in points
    ]


def office_file(name: str) -> str:
    """Return the text of a file that ships with the office, such as "report/parts.js"."""
    return resources.files("darpmip.office").joinpath(name).read_text(encoding="utf-8")


def leaflet_file(name: str) -> str:
    """Return the text of one of Leaflet's files, without its link to a source map."""
    file = metadata.distribution("XStatic-Leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    return Path(str(file)).read_text(encoding="utf-8").split("//# sourceMappingURL")[0]
