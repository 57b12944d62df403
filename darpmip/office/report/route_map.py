"""The routes, seen from above."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from darpmip.office.report.manifest import manifests
from darpmip.office.report.style import ALERT, MUTED, colour, label, new_plot
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.travel import Travel

MARKERS = {"pickup": "^", "dropoff": "v", "start": "s", "end": "s"}
MAX_IN_LEGEND = 20


def plot_map(instance: Instance, plan: Plan) -> Figure:
    """Each route in its colour, with straight lines between the stops."""
    figure, axes = new_plot(10, 6.5)
    locate = locator(instance.travel)
    size = max(3.0, 7 - len(instance.requests) / 75)
    key: dict[Line2D, str] = {}
    for k, (vehicle, calls) in enumerate(manifests(instance, plan)):
        if not calls:
            continue
        points = np.array([locate(call.site.at) for call in calls])
        key[axes.plot(*points.T, color=colour(k), linewidth=size / 4.5)[0]] = label(vehicle.id)
        for kind, marker in MARKERS.items():
            chosen = points[[call.kind == kind for call in calls]]
            depot = marker == "s"
            axes.plot(
                *chosen.T,
                marker,
                color="black" if depot else colour(k),
                markersize=size,
                zorder=3 + depot,
            )
    if len(key) > MAX_IN_LEGEND:
        key = {}

    depot_name = "start or end" if instance.hub is None else "hub"
    for name, marker in (("pickup", "^"), ("drop-off", "v"), (depot_name, "s")):
        key[
            Line2D([], [], marker=marker, linestyle="", color="black" if marker == "s" else MUTED)
        ] = name
    unserved = {entry.request for entry in plan.unserved}
    for request in (request for request in instance.requests if request.id in unserved):
        ends = np.array([locate(request.pickup.at), locate(request.dropoff.at)])
        axes.plot(*ends.T, "x:", color=ALERT, linewidth=1, markersize=size)
    if unserved:
        key[Line2D([], [], marker="x", linestyle=":", color=ALERT)] = "unserved"
    legend = figure.legend(list(key), ["." for _ in key], loc="outside right upper", frameon=False)
    for text, name in zip(legend.get_texts(), key.values(), strict=True):
        text.set(text=name, parse_math=False)

    aspect = 1.0
    if instance.travel.is_geographic:
        axes.set(xlabel="longitude", ylabel="latitude")
        aspect = 1 / max(math.cos(math.radians(sum(axes.get_ylim()) / 2)), 0.05)
    elif instance.travel.metric is None:
        axes.set(xticks=[], yticks=[], xlabel="schematic: places are laid out by travel time")
    axes.set_aspect(aspect, adjustable="datalim")
    axes.ticklabel_format(useOffset=False)
    return figure


def locator(travel: Travel) -> Callable[[Any], Any]:
    if not travel.time or travel.coordinates:
        return travel.point
    # Classical multidimensional scaling
    times = np.array(travel.time, float)
    squares = np.nan_to_num(np.fmin(times, times.T), nan=np.nan_to_num(times).max()) ** 2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    points = np.pad(vectors * np.sqrt(np.maximum(values, 0)), ((0, 0), (1, 0)))[:, :-3:-1]
    return points.__getitem__
