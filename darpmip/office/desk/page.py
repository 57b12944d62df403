"""Serves the desk's page, and the report's map, timeline and drivers' sheets for it.

The page itself is the same for every day, and needs no token. Its scripts fetch all the rest.
"""

import itertools
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from fastapi import APIRouter, Response

from darpmip.office.journal.journal import Journal
from darpmip.office.report import page_parts
from darpmip.office.report.manifest import Manifest, manifests
from darpmip.office.report.page_parts import leaflet_file, office_file, templates
from darpmip.office.report.page_timeline import build_timeline
from darpmip.office.report.road_shapes import RoadShapes
from darpmip.office.report.style import page_colour
from darpmip.problem.travel import Travel

if TYPE_CHECKING:
    from darpmip.office.journal.road_paths import RoadPaths

# One drawing of the map spends this long on finding the roads between consecutive stops. A leg for
# which no time is left is drawn as a straight line, until a later drawing gets to it.
SECONDS_FOR_NEW_LEGS = 0.3
# These are joined into one script, in this order.
SCRIPTS = ("common", "drawing", "finding", "booking", "reporting", "attention", "desk")
MEDIA_TYPES = {
    "/": "text/html",
    "/desk.css": "text/css",
    "/desk.js": "text/javascript",
    "/leaflet.js": "text/javascript",
}


def page_routes(
    journal: Journal, shapes: RoadShapes, roads: "RoadPaths | None", tiles: str | None
) -> APIRouter:
    """Return the page's endpoints. `tiles` is the address of the map's background images."""
    router = APIRouter(include_in_schema=False)
    for path, text in _static_files().items():
        router.get(path)(_constant(text, MEDIA_TYPES[path]))
    macros: Any = templates().get_template("report/parts.html").module

    @router.get("/page/background")
    def get_background() -> dict[str, Any]:
        instance = journal.day().instance
        colours = macros.colour_rules([page_colour(k) for k in range(len(instance.vehicles))])
        return page_parts.map_background(instance, shapes, tiles) | {"colours": str(colours)}

    @router.get("/page/drawing")
    def get_drawing() -> dict[str, Any]:
        day = journal.day()
        fleet = manifests(day.instance, day.plan)
        if roads and shapes.legs:
            _add_new_legs(shapes, roads, day.instance.travel, fleet)
        timeline = build_timeline(fleet)
        # A vehicle without trips gets a lane too, since the dispatcher looks for room.
        lanes = {number: timeline.lanes.get(number, []) for number in range(len(fleet))}
        names = [manifest.vehicle.id for manifest in fleet]
        return page_parts.map_routes(day.instance, day.plan, fleet, shapes) | {
            "timeline": str(macros.timeline_lanes(timeline._replace(lanes=lanes), names)),
            "span": timeline.span,
        }

    @router.get("/page/sheets")
    def get_sheets() -> str:
        day = journal.day()
        sheets = page_parts.driver_sheets(day.instance, manifests(day.instance, day.plan))
        return str(macros.driver_sheets(sheets))

    return router


def _add_new_legs(
    shapes: RoadShapes, roads: "RoadPaths", travel: Travel, fleet: Sequence[Manifest]
) -> None:
    """Add to `shapes` the road shapes of the plan's legs that it lacks, as far as time allows."""
    deadline = time.monotonic() + SECONDS_FOR_NEW_LEGS
    for manifest in fleet:
        points: list[Any] = [travel.point(stop.site.at) for stop in manifest.stops]
        for leg in itertools.pairwise(points):
            if leg not in shapes.legs and leg[0] != leg[1] and time.monotonic() < deadline:
                shapes.legs[leg] = roads.leg_shape(*leg)


def _static_files() -> dict[str, str]:
    styles = [office_file("report/parts.css"), office_file("desk/desk.css")]
    scripts = [office_file("report/parts.js"), *(office_file(f"desk/{n}.js") for n in SCRIPTS)]
    return {
        "/": templates().get_template("desk/desk.html").render(),
        "/desk.css": "\n".join([leaflet_file("leaflet.css"), *styles]),
        "/desk.js": "\n".join(scripts),
        "/leaflet.js": leaflet_file("leaflet.js"),
    }


def _constant(text: str, media_type: str) -> Any:
    """Return an endpoint that always answers with this text."""
    return lambda: Response(text, media_type=media_type)
