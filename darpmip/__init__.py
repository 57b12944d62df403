"""darpmip is a matheuristic solver for dial-a-ride problems.

The names in `__all__` are the public API. Everything else may change without notice.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from darpmip.api import read_instance, solve
    from darpmip.heuristics.custom.workspace import Workspace
    from darpmip.io.instance_json import write_instance
    from darpmip.io.plan_json import read_plan, write_plan
    from darpmip.methods.monitor import Progress
    from darpmip.methods.proof_statistics import ProofStatistics
    from darpmip.methods.result import Result
    from darpmip.network.fixed_route import FixedRoute
    from darpmip.office.day.day import Day
    from darpmip.office.day.offers import Offer, Offers, StaleError
    from darpmip.office.day.proposal import Proposal
    from darpmip.office.day.reports import Arrival
    from darpmip.office.journal.entries import Entry, Outcome
    from darpmip.office.journal.journal import Journal
    from darpmip.office.report.convergence import plot_convergence
    from darpmip.office.report.folder import write_report
    from darpmip.office.report.route_map import plot_map
    from darpmip.office.report.timeline import plot_timeline
    from darpmip.problem.changes import Changes
    from darpmip.problem.checker import Verdict, Violation, check
    from darpmip.problem.errors import InputError, SolverError
    from darpmip.problem.instance import Break, Instance, Request, Stop, Vehicle
    from darpmip.problem.plan import Plan, PooledRoute, Route, Unserved
    from darpmip.problem.route_rule import RouteRule, RouteStop
    from darpmip.problem.travel import Travel
    from darpmip.problem.visit import Visit
    from darpmip.studies.cover import Cover, build_cover
    from darpmip.studies.generators import generate
    from darpmip.studies.milp import Milp, build_milp
    from darpmip.studies.slack.comparison import compare_slack, sample_plans
    from darpmip.studies.slack.report import SlackReport
    from darpmip.studies.slack.strategies import reschedule

# Each name is imported on first use, because Numba and Pyomo take a second to load.
_MODULES = {
    "api": ["read_instance", "solve"],
    "heuristics.custom.workspace": ["Workspace"],
    "io.instance_json": ["write_instance"],
    "io.plan_json": ["read_plan", "write_plan"],
    "methods.monitor": ["Progress"],
    "methods.proof_statistics": ["ProofStatistics"],
    "methods.result": ["Result"],
    "network.fixed_route": ["FixedRoute"],
    "office.day.day": ["Day"],
    "office.day.offers": ["Offer", "Offers", "StaleError"],
    "office.day.proposal": ["Proposal"],
    "office.day.reports": ["Arrival"],
    "office.journal.entries": ["Entry", "Outcome"],
    "office.journal.journal": ["Journal"],
    "office.report.convergence": ["plot_convergence"],
    "office.report.folder": ["write_report"],
    "office.report.route_map": ["plot_map"],
    "office.report.timeline": ["plot_timeline"],
    "problem.changes": ["Changes"],
    "problem.checker": ["Verdict", "Violation", "check"],
    "problem.errors": ["InputError", "SolverError"],
    "problem.instance": ["Break", "Instance", "Request", "Stop", "Vehicle"],
    "problem.plan": ["Plan", "PooledRoute", "Route", "Unserved"],
    "problem.route_rule": ["RouteRule", "RouteStop"],
    "problem.travel": ["Travel"],
    "problem.visit": ["Visit"],
    "studies.cover": ["Cover", "build_cover"],
    "studies.generators": ["generate"],
    "studies.milp": ["Milp", "build_milp"],
    "studies.slack.comparison": ["compare_slack", "sample_plans"],
    "studies.slack.report": ["SlackReport"],
    "studies.slack.strategies": ["reschedule"],
}

__version__ = "0.1.0"
__all__ = [
    "Arrival",
    "Break",
    "Changes",
    "Cover",
    "Day",
    "Entry",
    "FixedRoute",
    "InputError",
    "Instance",
    "Journal",
    "Milp",
    "Offer",
    "Offers",
    "Outcome",
    "Plan",
    "PooledRoute",
    "Progress",
    "ProofStatistics",
    "Proposal",
    "Request",
    "Result",
    "Route",
    "RouteRule",
    "RouteStop",
    "SlackReport",
    "SolverError",
    "StaleError",
    "Stop",
    "Travel",
    "Unserved",
    "Vehicle",
    "Verdict",
    "Violation",
    "Visit",
    "Workspace",
    "build_cover",
    "build_milp",
    "check",
    "compare_slack",
    "generate",
    "plot_convergence",
    "plot_map",
    "plot_timeline",
    "read_instance",
    "read_plan",
    "reschedule",
    "sample_plans",
    "solve",
    "write_instance",
    "write_plan",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"darpmip.{module}"), name)
    raise AttributeError(f"module 'darpmip' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
