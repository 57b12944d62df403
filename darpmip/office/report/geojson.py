"""Routes as lines and stops as points, for any map viewer."""

import json
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from darpmip.office.report.courses import Courses
from darpmip.office.report.manifest import Manifest
from darpmip.problem.fields import Place
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock


def as_geojson(instance: Instance, plan: Plan, fleet: Sequence[Manifest], courses: Courses) -> str:
    def feature(places: list[Place], **properties: Any) -> dict[str, Any]:
        points: list[Any] = [instance.travel.point(place) for place in places]
        if properties["kind"] == "route":
            points[1:] = [at for ends in pairwise(points) for at in courses.between(*ends)[1:]]
        shape = ("LineString", points) if len(points) > 1 else ("Point", points[0])
        geometry = dict(zip(("type", "coordinates"), shape, strict=True)) if points[0] else None
        return {"type": "Feature", "geometry": geometry, "properties": properties}

    features = []
    for vehicle, calls in (manifest for manifest in fleet if manifest.calls):
        line = [call.site.at for call in calls]
        features.append(feature(line, kind="route", vehicle=vehicle.id, info=vehicle.info))
        features += [
            feature(
                [call.site.at],
                kind=call.kind,
                vehicle=vehicle.id,
                request=call.request and call.request.id,
                time=format_clock(call.time),
                info=call.request and call.request.info,
            )
            for call in calls
        ]
    requests = {request.id: request for request in instance.requests}
    for entry in plan.unserved:
        request = requests[entry.request]
        line = [request.pickup.at, request.dropoff.at]
        features.append(feature(line, kind="unserved", request=request.id, reason=entry.reason))
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)
