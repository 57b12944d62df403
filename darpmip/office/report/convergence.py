"""How the best plan and the bound improved during the solve."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from darpmip.office.report.style import ALERT, MUTED, colour, new_plot
from darpmip.problem.plan import History, Plan


def plot_convergence(plan: Plan) -> Figure:
    """The best objective and the bound over the run, from the history in the plan."""
    figure, axes = new_plot(10, 3)
    if not plan.history or not plan.history.steps:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "This plan has no record of its search.", ha="center", color=MUTED)
        return figure
    steps = [*plan.history.steps, (plan.history.end, *plan.history.steps[-1][1:])]
    axes.step(*list(zip(*steps, strict=True))[:2], where="post", color=colour(0), label="best plan")
    if incomplete := [step[:2] for step in steps[:-1] if step[2]]:
        axes.plot(
            *zip(*incomplete, strict=True), "x", color=ALERT, label="with required trips unserved"
        )
    if plan.bound is not None:
        _draw_bound(axes, plan.history, plan.bound)
    axes.set(xlabel=plan.history.unit, ylabel="objective", xlim=(0, None))
    axes.legend(frameon=False)
    return figure


def _draw_bound(axes: Axes, history: History, last: float) -> None:
    """The first bounds are far off, and would flatten all else. They are left outside the plot."""
    plans = [objective for _, objective, _ in history.steps]
    low, high = min(last, *plans), max(last, *plans)
    steps = [*(history.bounds or [(0.0, last)]), (history.end, last)]
    axes.step(*zip(*steps, strict=True), where="post", color=MUTED, linestyle="--", label="bound")
    margin = 0.3 * (high - low) or 0.05 * abs(last) or 1.0
    axes.set_ylim(low - margin, high + margin)
