"""Each vehicle's day: driving, service, waiting, load, windows and transfers."""

from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MultipleLocator

from darpmip.office.report.lanes import TICKS
from darpmip.office.report.manifest import Manifest, manifests
from darpmip.office.report.style import MUTED, colour, label, new_plot
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan
from darpmip.problem.rides import format_clock

WAITING, BREAK, TRANSFER = "#f6dd8f", "#7fd1c7", "#30363d"
# A lane is one unit high, and the axis points down.
LOAD_HEIGHT, BAR, WINDOW_STEP, WINDOW_LANES = 0.42, 0.13, 0.07, 4


def plot_timeline(instance: Instance, plan: Plan) -> Figure:
    """One lane for each vehicle that drives."""
    lanes = [
        (k, manifest) for k, manifest in enumerate(manifests(instance, plan)) if manifest.calls
    ]
    figure, axes = new_plot(11, min(1.4 + 0.7 * len(lanes), 200))
    first = min((manifest.calls[0].time for _, manifest in lanes), default=0.0)
    last = max(first + 1, *(manifest.calls[-1].time for _, manifest in lanes), 0)
    margin = (last - first) / 50
    for lane, (k, manifest) in enumerate(lanes):
        _draw_load(axes, lane, manifest, colour(k))
        _draw_activity(axes, lane, manifest, colour(k))
        _draw_windows(axes, lane, manifest, last + margin)
    _draw_transfers(axes, [manifest for _, manifest in lanes])

    axes.set(xlim=(first - margin, last + margin), ylim=(max(len(lanes), 1) - 0.45, -0.55))
    axes.set_yticks(range(len(lanes)), [label(m.vehicle.id) for _, m in lanes], parse_math=False)
    if step := next((step for step in TICKS if (last - first) / step <= 11), None):
        axes.xaxis.set_major_locator(MultipleLocator(step))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda minutes, _: format_clock(minutes)))
    axes.grid(axis="x", color="#e8eaed")
    axes.set_axisbelow(True)
    key = [
        Patch(color=MUTED, alpha=0.35, linewidth=0, label="load, as a share of capacity"),
        Patch(color=MUTED, label="driving"),
        Patch(color="black", label="service"),
        Patch(color=WAITING, label="waiting"),
        Line2D([], [], color=MUTED, linewidth=1, marker=".", label="window and stop"),
    ]
    if any(call.kind == "break" for _, manifest in lanes for call in manifest.calls):
        key.insert(-1, Patch(color=BREAK, label="break"))
    if instance.hub is not None:
        key.append(Line2D([], [], color=TRANSFER, linestyle="--", linewidth=1, label="transfer"))
    figure.legend(handles=key, loc="outside upper center", ncols=len(key), frameon=False)
    return figure


def _draw_load(axes: Axes, lane: int, manifest: Manifest, shade: Any) -> None:
    def share(load: dict[str, float], room: dict[str, float]) -> float:
        used = (amount / (room.get(unit) or 1e-9) for unit, amount in load.items() if amount)
        return max(used, default=0.0)

    layouts = manifest.vehicle.layouts
    shares = [min(share(call.load, room) for room in layouts) for call in manifest.calls]
    times, tops = [call.time for call in manifest.calls], [lane - LOAD_HEIGHT * s for s in shares]
    axes.fill_between(times, lane, tops, step="post", color=shade, alpha=0.35, linewidth=0)


def _draw_activity(axes: Axes, lane: int, manifest: Manifest, shade: Any) -> None:
    calls = manifest.calls
    driving = [(a.time, b.arrival - a.time) for a, b in pairwise(calls)]
    waiting = [(call.arrival, call.time - call.arrival) for call in calls]
    service = [(call.time, call.site.service) for call in calls]
    breaks = [(call.time, call.site.service) for call in calls if call.kind == "break"]
    for spans, fill in ((driving, shade), (waiting, WAITING), (service, "black"), (breaks, BREAK)):
        axes.broken_barh(
            [span for span in spans if span[1] > 1e-6], (lane, BAR), color=fill, linewidth=0
        )


def _draw_windows(axes: Axes, lane: int, manifest: Manifest, horizon: float) -> None:
    """Windows that span the vehicle's whole day say nothing, and are left out."""
    calls = manifest.calls
    stops = [
        (call.time, window)
        for call in calls
        if call.kind not in ("start", "end") and (window := call.site.window)
        if window[0] > calls[0].time or window[1] < calls[-1].time
    ]
    heights = [lane + BAR + WINDOW_STEP * (1 + at % WINDOW_LANES) for at in range(len(stops))]
    opens, closes = [w[0] for _, w in stops], [min(w[1], horizon) for _, w in stops]
    axes.hlines(heights, opens, closes, color=MUTED, linewidth=0.9)
    axes.plot([time for time, _ in stops], heights, ".", color=TRANSFER, markersize=2.5)


def _draw_transfers(axes: Axes, lanes: list[Manifest]) -> None:
    at_hub = {
        (call.kind, call.request.id): (call.time, lane + BAR / 2)
        for lane, manifest in enumerate(lanes)
        for call in manifest.calls
        if call.request and call.kind.startswith("hub")
    }
    for arrival, departure in {
        (at_hub["hub_dropoff", r], at_hub["hub_pickup", r]) for _, r in at_hub
    }:
        style = {"arrowstyle": "->", "color": TRANSFER, "linestyle": "--", "linewidth": 0.8}
        axes.annotate("", departure, arrival, arrowprops=style)
