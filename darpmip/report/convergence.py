"""How the best plan improved during the solve."""

from matplotlib.figure import Figure

from darpmip.problem.plan import Plan
from darpmip.report.style import ALERT, MUTED, colour, new_plot


def plot_convergence(plan: Plan) -> Figure:
    """The best objective over the run, from the history that a solve leaves in its plan."""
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
        axes.axhline(plan.bound, color=MUTED, linestyle="--", label="bound")
    axes.set(xlabel=plan.history.unit, ylabel="objective", xlim=(0, None))
    axes.legend(frameon=False)
    return figure
