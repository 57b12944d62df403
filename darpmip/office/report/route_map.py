"""Plots the routes of a plan as a map."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from darpmip.office.report.manifest import ManifestStop, manifests
from darpmip.office.report.style import ALERT, MUTED, new_plot, plot_colour, short_label
from darpmip.problem.booked_trips import with_booked_trips
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.travel import Travel

DEPOT_MARKER = "s"
MARKERS = {"pickup": "^", "dropoff": "v"} | dict.fromkeys(("start", "depot", "end"), DEPOT_MARKER)
MAX_VEHICLES_IN_LEGEND = 20
MIN_LONGITUDE_SCALE = 0.05  # This keeps a map near a pole from being stretched without limit.

Locator = Callable[[Any], Any]  # gives the two coordinates at which a place is drawn


def plot_map(instance: Instance, plan: Plan) -> Figure:
    """Return a map with each route in its own colour, and straight lines between the stops."""
    figure, axes = new_plot(width=10, height=6.5)
    locate = place_locator(instance.travel)
    marker_size = max(3.0, 7 - len(instance.requests) / 75)  # smaller on a crowded map
    legend: dict[Line2D, str] = {}
    for number, (vehicle, stops) in enumerate(manifests(instance, plan)):
        if stops:
            line = _draw_route(axes, stops, locate, plot_colour(number), marker_size)
            legend[line] = short_label(vehicle.id)
    if len(legend) > MAX_VEHICLES_IN_LEGEND:
        legend = {}
    depot_name = "start or end" if instance.hub is None else "hub"
    legend[Line2D([], [], marker=MARKERS["pickup"], linestyle="", color=MUTED)] = "pickup"
    legend[Line2D([], [], marker=MARKERS["dropoff"], linestyle="", color=MUTED)] = "drop-off"
    legend[Line2D([], [], marker=DEPOT_MARKER, linestyle="", color="black")] = depot_name

    unserved = {entry.request for entry in plan.unserved}
    for request in with_booked_trips(instance, plan).requests:
        if request.id in unserved:
            ends = np.array([locate(request.pickup.at), locate(request.dropoff.at)])
            axes.plot(*ends.T, "x:", color=ALERT, linewidth=1, markersize=marker_size)
    if unserved:
        legend[Line2D([], [], marker="x", linestyle=":", color=ALERT)] = "unserved"
    _draw_legend(figure, legend)
    _format_axes(axes, instance.travel)
    return figure


def _draw_route(
    axes: Axes, stops: list[ManifestStop], locate: Locator, colour: Any, marker_size: float
) -> Line2D:
    """Draw a route and its stops, and return its line."""
    points = np.array([locate(stop.site.at) for stop in stops])
    (line,) = axes.plot(*points.T, color=colour, linewidth=marker_size / 4.5)
    for kind, marker in MARKERS.items():
        is_depot = marker == DEPOT_MARKER
        axes.plot(
            *points[[stop.kind == kind for stop in stops]].T,
            marker,
            color="black" if is_depot else colour,
            markersize=marker_size,
            zorder=4 if is_depot else 3,
        )
    return line


def _draw_legend(figure: Figure, names: dict[Line2D, str]) -> None:
    """Draw the legend with placeholders first, as Matplotlib would interpret "_" and "$"."""
    legend = figure.legend(
        list(names), ["."] * len(names), loc="outside right upper", frameon=False
    )
    for text, name in zip(legend.get_texts(), names.values(), strict=True):
        text.set(text=name, parse_math=False)


def _format_axes(axes: Axes, travel: Travel) -> None:
    """Label the axes, and give a distance the same length along both."""
    aspect = 1.0
    if travel.is_geographic:
        axes.set(xlabel="longitude", ylabel="latitude")
        latitude = sum(axes.get_ylim()) / 2
        aspect = 1 / max(math.cos(math.radians(latitude)), MIN_LONGITUDE_SCALE)
    elif travel.metric is None:
        axes.set(xticks=[], yticks=[], xlabel="schematic: places are laid out by travel time")
    axes.set_aspect(aspect, adjustable="datalim")
    axes.ticklabel_format(useOffset=False)


def place_locator(travel: Travel) -> Locator:
    """Return a function that gives the point at which a place is drawn.

    If there is only a matrix of travel times, the places are laid out by classical multidimensional
    scaling (Torgerson, 1952), so that their distances on the map resemble those times.
    """
    if not travel.time or travel.coordinates:
        return travel.point
    times = np.array(travel.time, float)
    longest_time = np.nan_to_num(times).max()  # This stands in where there is no road.
    squares = np.nan_to_num(np.fmin(times, times.T), nan=longest_time) ** 2
    centred = squares - squares.mean(0) - squares.mean(1)[:, None] + squares.mean()
    eigenvalues, eigenvectors = np.linalg.eigh(-centred / 2)  # in ascending order
    components = eigenvectors * np.sqrt(np.maximum(eigenvalues, 0))
    # Take the two largest components. The column of zeros is the second for a single place.
    points = np.pad(components, ((0, 0), (1, 0)))[:, [-1, -2]]
    return lambda place: points[place]
