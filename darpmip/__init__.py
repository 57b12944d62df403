"""A matheuristic solver for dial-a-ride problems.

The names in `__all__` are the public API. Everything else may change without notice.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from darpmip.covering import Cover, build_cover
    from darpmip.generators import generate
    from darpmip.heuristics.own.workspace import Workspace
    from darpmip.io.instance_json import write_instance
    from darpmip.io.plan_json import read_plan, write_plan
    from darpmip.io.reading import read_instance
    from darpmip.live.day import Day
    from darpmip.live.offers import Offer, Offers
    from darpmip.methods.monitor import Progress
    from darpmip.modelling import Milp, build_milp
    from darpmip.problem.changes import Changes
    from darpmip.problem.checker import Verdict, Violation, check
    from darpmip.problem.errors import InputError, SolverError
    from darpmip.problem.fixed_route import FixedRoute
    from darpmip.problem.instance import Break, Instance, Request, Stop, Vehicle
    from darpmip.problem.plan import Plan, PooledRoute, Route, Unserved, Visit
    from darpmip.problem.travel import Travel
    from darpmip.report.convergence import plot_convergence
    from darpmip.report.folder import write_report
    from darpmip.report.route_map import plot_map
    from darpmip.report.timeline import plot_timeline
    from darpmip.rescheduling.comparison import compare_slack, sample_plans
    from darpmip.rescheduling.report import SlackReport
    from darpmip.rescheduling.strategies import reschedule
    from darpmip.result import Result
    from darpmip.solving import solve

# Imported on first use, because Numba and Pyomo take a second to load.
_MODULES = {
    "covering": ["Cover", "build_cover"],
    "generators": ["generate"],
    "heuristics.own.workspace": ["Workspace"],
    "io.instance_json": ["write_instance"],
    "io.plan_json": ["read_plan", "write_plan"],
    "io.reading": ["read_instance"],
    "live.day": ["Day"],
    "live.offers": ["Offer", "Offers"],
    "methods.monitor": ["Progress"],
    "modelling": ["Milp", "build_milp"],
    "problem.changes": ["Changes"],
    "problem.checker": ["Verdict", "Violation", "check"],
    "problem.errors": ["InputError", "SolverError"],
    "problem.fixed_route": ["FixedRoute"],
    "problem.instance": ["Break", "Instance", "Request", "Stop", "Vehicle"],
    "problem.plan": ["Plan", "PooledRoute", "Route", "Unserved", "Visit"],
    "problem.travel": ["Travel"],
    "report.convergence": ["plot_convergence"],
    "report.folder": ["write_report"],
    "report.route_map": ["plot_map"],
    "report.timeline": ["plot_timeline"],
    "result": ["Result"],
    "rescheduling.comparison": ["compare_slack", "sample_plans"],
    "rescheduling.report": ["SlackReport"],
    "rescheduling.strategies": ["reschedule"],
    "solving": ["solve"],
}

__version__ = "0.1.0"
__all__ = [
    "Break",
    "Changes",
    "Cover",
    "Day",
    "FixedRoute",
    "InputError",
    "Instance",
    "Milp",
    "Offer",
    "Offers",
    "Plan",
    "PooledRoute",
    "Progress",
    "Request",
    "Result",
    "Route",
    "SlackReport",
    "SolverError",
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
