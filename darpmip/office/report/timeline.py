"""Plots each vehicle's day: driving, service, waiting, load, windows and transfers.

Time runs to the right, and each vehicle has a horizontal lane that is one unit high. The vertical
axis points down. In lane number k, the load rises from height k, the bar of activities lies just
below it, and the time windows are below that bar.
"""

from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from darpmip.office.report.manifest import Manifest, manifests
from darpmip.office.report.style import MUTED, TICK_STEPS, new_plot, plot_colour, short_label
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock

WAITING_COLOUR = "#f6dd8f"
BREAK_COLOUR = "#7fd1c7"
MARK_COLOUR = "#30363d"  # of transfers, and of the dot for a stop in its window
GRID_COLOUR = "#e8eaed"
FULL_LOAD_HEIGHT = 0.42
BAR_HEIGHT = 0.13
WINDOW_ROWS = 4  # Successive windows are drawn in different rows, since they overlap.
WINDOW_ROW_HEIGHT = 0.07
MAX_TICKS = 11
MAX_FIGURE_HEIGHT = 200  # inches
MIN_BAR_DURATION = 1e-6
MIN_CAPACITY = 1e-9  # This stands in for a capacity of 0 in a division.


def plot_timeline(instance: Instance, plan: Plan) -> Figure:
    """Return a timeline with one lane for each vehicle that is used."""
    fleet = manifests(instance, plan)
    lanes = [manifest for manifest in fleet if manifest.stops]
    colours = [plot_colour(number) for number, manifest in enumerate(fleet) if manifest.stops]
    figure, axes = new_plot(width=11, height=min(1.4 + 0.7 * len(lanes), MAX_FIGURE_HEIGHT))
    first = min((manifest.stops[0].time for manifest in lanes), default=0.0)
    last = max([first + 1, *(manifest.stops[-1].time for manifest in lanes)])
    margin = (last - first) / 50
    for lane, (manifest, colour) in enumerate(zip(lanes, colours, strict=True)):
        _draw_load(axes, lane, manifest, colour)
        _draw_activities(axes, lane, manifest, colour)
        _draw_windows(axes, lane, manifest, right_edge=last + margin)
    _draw_transfers(axes, lanes)

    axes.set(xlim=(first - margin, last + margin), ylim=(max(len(lanes), 1) - 0.45, -0.55))
    names = [short_label(manifest.vehicle.id) for manifest in lanes]
    axes.set_yticks(range(len(lanes)), names, parse_math=False)
    if step := next((step for step in TICK_STEPS if (last - first) / step <= MAX_TICKS), None):
        axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: format_clock(minutes)))
    axes.grid(axis="x", color=GRID_COLOUR)
    axes.set_axisbelow(True)
    has_breaks = any(stop.kind == "break" for manifest in lanes for stop in manifest.stops)
    _draw_legend(figure, has_breaks=has_breaks, has_hub=instance.hub is not None)
    return figure


def _draw_legend(figure: Figure, *, has_breaks: bool, has_hub: bool) -> None:
    entries: list[Patch | Line2D] = [
        Patch(color=MUTED, alpha=0.35, linewidth=0, label="load, as a share of capacity"),
        Patch(color=MUTED, label="driving"),
        Patch(color="black", label="service"),
        Patch(color=WAITING_COLOUR, label="waiting"),
    ]
    if has_breaks:
        entries.append(Patch(color=BREAK_COLOUR, label="break"))
    entries.append(Line2D([], [], color=MUTED, linewidth=1, marker=".", label="window and stop"))
    if has_hub:
        entries.append(
            Line2D([], [], color=MARK_COLOUR, linestyle="--", linewidth=1, label="transfer")
        )
    figure.legend(handles=entries, loc="outside upper center", ncols=len(entries), frameon=False)


def _draw_load(axes: Axes, lane: int, manifest: Manifest, colour: Any) -> None:
    """Draw how full the vehicle is, in the layout of its seats that suits each load best."""
    tops = []
    for stop in manifest.stops:
        share = min(_share_of_capacity(stop.load, layout) for layout in manifest.vehicle.layouts)
        tops.append(lane - FULL_LOAD_HEIGHT * share)
    times = [stop.time for stop in manifest.stops]
    axes.fill_between(times, lane, tops, step="post", color=colour, alpha=0.35, linewidth=0)


def _share_of_capacity(load: dict[str, float], capacity: dict[str, float]) -> float:
    """Return the share that the load takes of the capacity, in the unit that is fullest."""
    shares = (load[unit] / (capacity.get(unit) or MIN_CAPACITY) for unit in load if load[unit])
    return max(shares, default=0.0)


def _draw_activities(axes: Axes, lane: int, manifest: Manifest, colour: Any) -> None:
    """Draw the bar of activities. A span is a start and a duration; later ones cover earlier."""
    stops = manifest.stops
    driving = [(stop.time, following.arrival - stop.time) for stop, following in pairwise(stops)]
    waiting = [(stop.arrival, stop.time - stop.arrival) for stop in stops]
    service = [(stop.time, stop.site.service) for stop in stops]
    breaks = [(stop.time, stop.site.service) for stop in stops if stop.kind == "break"]
    layers = (
        (driving, colour),
        (waiting, WAITING_COLOUR),
        (service, "black"),
        (breaks, BREAK_COLOUR),
    )
    for spans, fill in layers:
        visible = [(start, duration) for start, duration in spans if duration > MIN_BAR_DURATION]
        axes.broken_barh(visible, (lane, BAR_HEIGHT), color=fill, linewidth=0)


def _draw_windows(axes: Axes, lane: int, manifest: Manifest, right_edge: float) -> None:
    """Draw each window as a line with a dot at its stop's time, unless it spans the whole route."""
    stops = manifest.stops
    times, left_ends, right_ends = [], [], []
    for stop in stops:
        if stop.kind in ("start", "end") or not stop.site.window:
            continue
        opens, closes = stop.site.window
        if opens > stops[0].time or closes < stops[-1].time:
            times.append(stop.time)
            left_ends.append(opens)
            right_ends.append(min(closes, right_edge))
    rows = [1 + index % WINDOW_ROWS for index in range(len(times))]
    heights = [lane + BAR_HEIGHT + WINDOW_ROW_HEIGHT * row for row in rows]
    axes.hlines(heights, left_ends, right_ends, color=MUTED, linewidth=0.9)
    axes.plot(times, heights, ".", color=MARK_COLOUR, markersize=2.5)


def _draw_transfers(axes: Axes, lanes: list[Manifest]) -> None:
    """Draw an arrow from each drop-off at the hub to the same rider's pickup there."""
    arrivals, departures = {}, {}
    for lane, manifest in enumerate(lanes):
        for stop in manifest.stops:
            point = (stop.time, lane + BAR_HEIGHT / 2)
            if stop.kind == "hub_dropoff":
                arrivals[stop.request_id] = point
            elif stop.kind == "hub_pickup":
                departures[stop.request_id] = point
    style = {"arrowstyle": "->", "color": MARK_COLOUR, "linestyle": "--", "linewidth": 0.8}
    # Riders who change between the same two vehicles share one arrow.
    for arrival, departure in {(arrivals[rider], departures[rider]) for rider in arrivals}:
        axes.annotate("", departure, arrival, arrowprops=style)
