"""Writes a plan as GeoJSON, with routes as lines and stops as points, for any map viewer."""

import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from darpmip.office.report.manifest import Manifest
from darpmip.office.report.road_shapes import RoadShapes
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock


def as_geojson(
    instance: Instance, plan: Plan, fleet: Sequence[Manifest], shapes: RoadShapes
) -> str:
    """Return a collection with a feature for each route, each stop and each unserved request."""
    features = []
    for vehicle, stops in fleet:
        if not stops:
            continue
        points: list[Any] = [instance.travel.point(stop.site.at) for stop in stops]
        line = points[:1]
        for origin, destination in pairwise(points):
            line += shapes.between(origin, destination)[1:]
        features.append(_feature(line, kind="route", vehicle=vehicle.id, info=vehicle.info))
        for stop, point in zip(stops, points, strict=True):
            feature = _feature(
                [point],
                kind=stop.kind,
                vehicle=vehicle.id,
                request=stop.request_id,
                time=format_clock(stop.time),
                info=stop.request.info if stop.request else None,
            )
            features.append(feature)
    requests = {request.id: request for request in instance.requests}
    for entry in plan.unserved:
        request = requests[entry.request]
        line = [instance.travel.point(end.at) for end in (request.pickup, request.dropoff)]
        features.append(_feature(line, kind="unserved", request=request.id, reason=entry.reason))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


def _feature(points: list[Any], **properties: Any) -> dict[str, Any]:
    """Return a point or a line. It has no geometry if the places have no coordinates."""
    if not points[0]:
        geometry = None
    elif len(points) == 1:
        geometry = {"type": "Point", "coordinates": points[0]}
    else:
        geometry = {"type": "LineString", "coordinates": points}
    return {"type": "Feature", "geometry": geometry, "properties": properties}
