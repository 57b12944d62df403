"""Plots how the best objective and the bound improved during a solve."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from darpmip.office.report.style import ALERT, MUTED, new_plot, plot_colour
from darpmip.problem.plan import History, Plan


def plot_convergence(plan: Plan) -> Figure:
    """Return a plot of the best objective and the bound over the run, from the plan's history."""
    figure, axes = new_plot(width=10, height=3)
    history = plan.history
    if not history or not history.steps:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "This plan has no record of its search.", ha="center", color=MUTED)
        return figure
    times = [time for time, _, _ in history.steps]
    objectives = [objective for _, objective, _ in history.steps]
    axes.step(
        [*times, history.end],
        [*objectives, objectives[-1]],
        where="post",
        color=plot_colour(0),
        label="best plan",
    )
    incomplete = [(time, objective) for time, objective, unserved in history.steps if unserved]
    if incomplete:
        label = "with required trips unserved"
        axes.plot(*zip(*incomplete, strict=True), "x", color=ALERT, label=label)
    if plan.bound is not None:
        _draw_bound(axes, history, plan.bound)
    axes.set(xlabel=history.unit, ylabel="objective", xlim=(0, None))
    axes.legend(frameon=False)
    return figure


def _draw_bound(axes: Axes, history: History, final_bound: float) -> None:
    """Draw the bound, and fit the vertical axis to the objectives and the final bound.

    The first bounds are far off, and would flatten all else, so they may lie outside the plot.
    """
    steps = [*(history.bounds or [(0.0, final_bound)]), (history.end, final_bound)]
    axes.step(*zip(*steps, strict=True), where="post", color=MUTED, linestyle="--", label="bound")
    shown = [final_bound, *(objective for _, objective, _ in history.steps)]
    low, high = min(shown), max(shown)
    margin = 0.3 * (high - low) or 0.05 * abs(final_bound) or 1.0  # the first that is not 0
    axes.set_ylim(low - margin, high + margin)
