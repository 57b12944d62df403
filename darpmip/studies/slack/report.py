"""The outcome of a comparison of slack strategies, as a table, CSV or JSON."""

import json
from dataclasses import asdict, dataclass, fields

from darpmip.io.text_tables import csv_table, printable, text_table
from darpmip.problem.plan import Route


@dataclass(frozen=True)
class WorstRoute:
    """A route with the LP's times, and the strategy's `times` for all but its hub stops."""

    plan: int  # counted from 1
    route: Route
    times: tuple[float, ...] | None
    loss: float | None  # None if the strategy's schedule is infeasible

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
    """Gaps are in per cent, over the plans in which the strategy scheduled every route."""

    strategy: str
    plans_scheduled: int
    mean_gap: float | None
    deviation: float | None
    worst_gap: float | None
    routes_missed: int
    seconds_per_route: float
    worst_route: WorstRoute | None  # the one that loses most
    missed_route: WorstRoute | None  # the first that it missed


@dataclass(frozen=True, repr=False)
class SlackReport:
    """One score for each strategy; `report["eight-step"]` looks one up."""

    measure: str
    plans: int
    routes: int
    lp_seconds_per_route: float
    scores: tuple[Score, ...]

    def __getitem__(self, strategy: str) -> Score:
        return {score.strategy: score for score in self.scores}[strategy]

    def table(self) -> str:
        rows = [
            (
                score.strategy,
                *(_gap(gap) for gap in (score.mean_gap, score.deviation, score.worst_gap)),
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
        names = [field.name for field in fields(Score) if field.type != WorstRoute | None]
        rows = [
            [*(getattr(score, name) for name in names), self.plans, self.routes]
            + ([worst.plan, worst.route.vehicle] if (worst := score.worst_route) else [None, None])
            for score in self.scores
        ]
        return csv_table([*names, "plans", "routes", "worst_plan", "worst_vehicle"], rows)

    def to_json(self) -> str:
        def plain(route: Route) -> object:
            return route.model_dump(mode="json", exclude_none=True)

        return json.dumps(asdict(self), indent=2, default=plain) + "\n"


def _gap(gap: float | None) -> str:
    return "-" if gap is None else f"{gap:z.4f}"
