"""One HTML page to run the day from. It needs no other file and no network."""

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

from darpmip.io.text_tables import day_figures, key_figures, legible
from darpmip.office.report.convergence import plot_convergence
from darpmip.office.report.courses import Courses
from darpmip.office.report.lanes import timeline_of
from darpmip.office.report.manifest import Manifest, driver_sheet, heading_of, manner_of
from darpmip.office.report.overview import trip_table, unserved_table, vehicle_table
from darpmip.office.report.route_map import locator
from darpmip.office.report.style import css_colour, rendered
from darpmip.problem.checker import check
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock, ride_warnings

POLICY = "default-src 'none'; img-src {images}; style-src 'unsafe-inline'; script-src {scripts}"
TILES = re.compile(r"(https?://)(\{s\}\.)?([\w.-]+(?::\d+)?)/\S*", re.ASCII)


def as_html(
    instance: Instance, plan: Plan, fleet: Sequence[Manifest], courses: Courses, tiles: str | None
) -> str:
    figures = check(instance, plan).figures
    scripts = [_leaflet("leaflet.js"), _own("page.js")]
    hashes = (base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts)
    sources = " ".join(f"'sha256-{digest}'" for digest in hashes)
    images = f"data: {tile_origin(tiles, instance)}" if tiles else "data:"
    convergence = plan.history and rendered(plot_convergence(plan), "svg")
    pages = jinja2.Environment(
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else legible(value),
    )
    return pages.from_string(_own("page.html")).render(
        date=instance.date,
        policy=POLICY.format(images=images, scripts=sources),
        styles=[Markup(_leaflet("leaflet.css")), Markup(_own("page.css"))],
        scripts=map(Markup, scripts),
        colours=[css_colour(k) for k in range(len(fleet))],
        cards=[("status", plan.status), *day_figures(instance, plan, figures)],
        figures=key_figures(instance, plan, figures),
        warnings=[
            *(plan.replanned.broken if plan.replanned else ()),
            *ride_warnings(instance, plan),
        ],
        vehicles=vehicle_table(instance, fleet),
        trips=trip_table(instance, plan),
        unserved=unserved_table(instance, plan),
        timeline=timeline_of(fleet),
        sheets={
            k: (heading_of(instance, each.vehicle), driver_sheet(instance, each))
            for k, each in enumerate(fleet)
            if each.calls
        },
        convergence=convergence and base64.b64encode(convergence).decode(),
        map=_map(instance, plan, fleet, courses) | {"tiles": tiles},
    )


def tile_origin(tiles: str, instance: Instance) -> str:
    """The only host that the page may load from."""
    if not (found := TILES.fullmatch(tiles)) or any(f"{{{axis}}}" not in tiles for axis in "zxy"):
        raise InputError("--tiles: expected an address such as https://host/{z}/{x}/{y}.png")
    if not instance.travel.is_geographic:
        raise InputError("--tiles: the places of this instance are not on the globe")
    return found[1] + "*." * bool(found[2]) + found[3]


def _map(
    instance: Instance, plan: Plan, fleet: Sequence[Manifest], courses: Courses
) -> dict[str, Any]:
    """With points as the map takes them: north first."""
    locate = locator(instance.travel)

    def line(points: Any) -> list[list[float]]:
        return [[round(float(north), 6), round(float(east), 6)] for east, north in points]

    routes = []
    for vehicle, calls in fleet:
        points: list[Any] = [tuple(locate(call.site.at)) for call in calls]
        stops = [
            {"at": at, "kind": call.kind, "trip": call.request and call.request.id}
            | {"text": legible(f"{format_clock(call.time)} {manner_of(call)}")}
            for call, at in zip(calls, line(points), strict=True)
        ]
        legs = [line(courses.between(*ends)) for ends in pairwise(points)]
        routes.append({"name": legible(vehicle.id), "stops": stops, "legs": legs})
    requests = {request.id: request for request in instance.requests}
    unserved = [requests[entry.request] for entry in plan.unserved]
    return {
        "geographic": instance.travel.is_geographic,
        "routes": routes,
        "unserved": [[r.id, line([locate(r.pickup.at), locate(r.dropoff.at)])] for r in unserved],
        "streets": list(map(line, courses.streets)),
        "onRoads": bool(courses.legs),
    }


def _own(name: str) -> str:
    return resources.files("darpmip.office.report").joinpath(name).read_text(encoding="utf-8")


def _leaflet(name: str) -> str:
    file = metadata.distribution("XStatic-Leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    return Path(str(file)).read_text(encoding="utf-8").split("//# sourceMappingURL")[0]
