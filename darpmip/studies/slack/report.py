"""The outcome of a comparison of slack strategies, as a table, CSV or JSON."""

import json
from dataclasses import asdict, dataclass, fields

from darpmip.io.text_tables import csv_table, printable, text_table
from darpmip.problem.plan import Route


@dataclass(frozen=True)
class WorstRoute:
    """A WorstRoute is an example of a route that a strategy scheduled badly or not at all."""

    plan: int  # the plan's position in the sample, counted from 1
    route: Route  # with the LP's times
    times: tuple[float, ...] | None  # the strategy's, without hub stops; None if it gave none
    loss: float | None  # in profit or ride time; None if the strategy's schedule is infeasible

    def __str__(self) -> str:
        outcome = "missed" if self.loss is None else f"loses {self.loss:.4f}"
        stops = [stop for stop in self.route.stops if not stop.kind.startswith("hub")]
        rows = [
            (f"{stop.kind} {stop.request or ''}", f"{stop.time:.2f}", f"{time:.2f}")
            for stop, time in zip(stops, self.times or (), strict=False)
        ]
        table = text_table(("stop", "lp", "strategy"), rows)
        return printable(f"plan {self.plan}, vehicle {self.route.vehicle}, {outcome}\n{table}")


@dataclass(frozen=True)
class Score:
    """A Score says how one strategy compares with the LP.

    The gaps are in per cent. They are taken over the plans in which the strategy found a feasible
    schedule for every route, and are None if there is no such plan.
    """

    strategy: str
    plans_scheduled: int  # the number of such plans
    mean_gap: float | None
    deviation: float | None  # the standard deviation of the gaps
    worst_gap: float | None
    routes_missed: int  # the routes for which only the LP found a feasible schedule
    seconds_per_route: float
    worst_route: WorstRoute | None  # the route with the largest loss
    missed_route: WorstRoute | None  # the first route that was missed


@dataclass(frozen=True, repr=False)
class SlackReport:
    """A SlackReport holds a score for each strategy. `report["eight-step"]` looks one up."""

    measure: str  # what the gaps are shares of: "profit" or "ride time"
    plans: int
    routes: int  # in all the plans together
    lp_seconds_per_route: float
    scores: tuple[Score, ...]

    def __getitem__(self, strategy: str) -> Score:
        return {score.strategy: score for score in self.scores}[strategy]

    def table(self) -> str:
        """Return the scores as a table of text."""
        rows = [
            (
                score.strategy,
                *(_format_gap(gap) for gap in (score.mean_gap, score.deviation, score.worst_gap)),
                f"{score.routes_missed} ({score.routes_missed / max(self.routes, 1):.1%})",
                f"{1e6 * score.seconds_per_route:,.1f}",
            )
            for score in self.scores
        ]
        rows.append(("(the LP)", "", "", "", "", f"{1e6 * self.lp_seconds_per_route:,.1f}"))
        header = ("strategy", "mean %", "deviation", "worst %", "routes missed", "us a route")
        title = (
            f"Gap to the LP in {self.measure}, over {self.plans} plans with {self.routes} routes"
        )
        return f"{title}\n\n{text_table(header, rows)}"

    def __repr__(self) -> str:
        routes = [
            f"Worst route of {score.strategy}: {worst}"
            for score in self.scores
            if (worst := score.worst_route or score.missed_route)
        ]
        return "\n\n".join([self.table(), *routes])

    def to_csv(self) -> str:
        """Return the scores as CSV, where a worst route is given by its plan and its vehicle."""
        examples = ("worst_route", "missed_route")
        names = [field.name for field in fields(Score) if field.name not in examples]
        rows = []
        for score in self.scores:
            figures = [getattr(score, name) for name in names]
            worst = score.worst_route
            worst_cells = [worst.plan, worst.route.vehicle] if worst else [None, None]
            rows.append([*figures, self.plans, self.routes, *worst_cells])
        return csv_table([*names, "plans", "routes", "worst_plan", "worst_vehicle"], rows)

    def to_json(self) -> str:
        """Return the whole report as JSON."""

        def route_as_json(route: Route) -> object:
            return route.model_dump(mode="json", exclude_none=True)

        return json.dumps(asdict(self), indent=2, default=route_as_json) + "\n"


def _format_gap(gap: float | None) -> str:
    return "-" if gap is None else f"{gap:z.4f}"
