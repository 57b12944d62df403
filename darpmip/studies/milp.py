"""The public `Milp`: the Pyomo model of an instance, for users to extend and solve.

The model itself is built in `darpmip.models.milp`. This module translates between its variables
and the ids and plans that users know.
"""

import contextlib
import functools
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.util import IncompatibleModelError

from darpmip.io.files import FilePath, write_text
from darpmip.methods.choices import Compact, Solver
from darpmip.models.milp.formulation import formulate
from darpmip.models.milp.rescheduling import reschedule_in_model
from darpmip.models.milp.size import require_buildable
from darpmip.models.slack_lp import schedule_tours
from darpmip.models.solvers import optimise_within
from darpmip.network.breaks import driven_routes
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours, tours_of
from darpmip.network.matrices import Floats
from darpmip.network.network import Network, Tour, Tours
from darpmip.network.relaxations import initial_idle_period, without_idle_periods
from darpmip.network.unserved.in_plan import why_left_out_by_a_model
from darpmip.problem.errors import InputError, SolverError
from darpmip.problem.instance import Instance
from darpmip.problem.plan import Plan

MAX_TIME_CHANGE = 1e-6  # how far a stop may move from the model's time when breaks are placed


def build_milp(
    instance: Instance, formulation: Compact | None = None, *, break_symmetry: bool = False
) -> "Milp":
    """Return the MILP of an instance, by default in the formulation that suits the instance.

    `break_symmetry` speeds up the three-index model, but is wrong once a constraint of yours
    tells two equal vehicles apart.
    """
    if formulation not in (None, *get_args(Compact)):
        raise InputError(f"formulation: expected one of {get_args(Compact)}, which are one MILP")
    return Milp(instance, formulation, break_symmetry)


def model_format(path: FilePath) -> str:
    """Return the suffix of a model file, which must be ".lp" or ".mps"."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps"):
        raise InputError(f"{path}: the name of a model file must end in .lp or .mps")
    return suffix


class Milp:
    """A Milp is a compact model of an instance, to which you can add variables and constraints.

    Attributes:
        instance: The instance.
        formulation: Either "event" or "three-index".
        model: The Pyomo model. It minimises `model.cost`, which for the SARP is minus the profit.
    """

    def __init__(self, instance: Instance, formulation: str | None, break_symmetry: bool) -> None:
        self._network = network = build_network(instance)
        if network.breaks.size and formulation == "event":
            raise InputError("breaks: the event formulation does not model them; three-index does")
        require_buildable(network, formulation)
        # If the day begins long after time 0, the model counts time from just before the day.
        idle = initial_idle_period(network)
        self._time_origin = idle.surplus
        self._milp = formulate(without_idle_periods(network, [idle]), formulation, break_symmetry)
        self._has_warm_start = False
        self.instance = instance
        self.formulation = self._milp.name
        self.model = self._milp.model

    def __repr__(self) -> str:
        sizes = f"{self.model.nvariables():,} variables, {self.model.nconstraints():,} constraints"
        return f"The {self.formulation} model ({sizes})"

    def served(self, request: str) -> Any:
        """Return the variable that is 1 if a request is served."""
        return self._milp.builder.served(self._number("requests", request))

    def serves(self, vehicle: str, request: str) -> Any:
        """Return the expression that is 1 if this vehicle serves this request.

        A request with a transfer is served by two vehicles, and the expression is 1 for both.
        """
        if self.formulation != "three-index":
            raise InputError("only the three-index formulation tells vehicles apart")
        builder = self._milp.builder
        r = self._number("requests", request)
        k = self._number("vehicles", vehicle)
        stops = [r, r + self._network.requests] if self._network.transfers[r] else [r]
        # The zero term keeps the result an expression where the vehicle cannot serve the request.
        return sum(builder.visits(k, stop) for stop in stops) + 0 * builder.served(r)

    def time(self, request: str, stop: Literal["pickup", "dropoff"]) -> Any:
        """Return the variable for the start of service at a stop."""
        number = self._number("requests", request)
        if stop not in ("pickup", "dropoff"):
            raise InputError(f'stop: expected "pickup" or "dropoff", not {stop!r}')
        if number not in self._milp.graph.requests:
            raise InputError(f"request {request} has no times, because no plan can serve it")
        node = number if stop == "pickup" else number + self._network.requests
        return self._clock[node] if self._time_origin else self._milp.builder.time(node)

    @functools.cached_property
    def _clock(self) -> dict[int, Any]:
        """Add and return a variable for each stop's time, counted from 0 as in the instance."""
        builder, stops = self._milp.builder, self._milp.graph.stops
        clock = builder.add_node_variables("clock", dict.fromkeys(stops, (0, None)))
        builder.add_constraints(
            "set_clock",
            {builder.names(i): clock[i] == builder.time(i) + self._time_origin for i in stops},
        )
        for stop in stops:
            if builder.time(stop).value is not None:
                clock[stop].value = builder.time(stop).value + self._time_origin
        return clock

    def set_start(self, plan: Plan) -> None:
        """Set every integer variable to describe `plan`, as a warm start."""
        self._has_warm_start = self._milp.set_tours(tours_of(self._network, plan))
        if not self._has_warm_start:
            raise InputError("the start is not a feasible plan of this instance")

    def solve(self, solver: Solver = "highs", time_limit: float | None = None) -> Plan:
        """Solve the model as it stands. For another solver, call it yourself and then `plan`."""
        outcome = optimise_within(self.model, solver, time_limit, self._has_warm_start)
        if outcome.objective is None:
            raise SolverError("the model is infeasible" if outcome.finished else "no plan in time")
        return self.plan()

    def plan(self) -> Plan:
        """Return the checked plan in the variables, with times that keep your constraints.

        It claims neither optimality nor a bound, because the model may have been changed.
        """
        network = self._network
        if any(variable.value is None for variable in self.model.idle.values()):
            raise SolverError("the model holds no solution")
        # If HiGHS cannot handle a user's constraint, the times stay as their solver left them.
        with contextlib.suppress(IncompatibleModelError):
            reschedule_in_model(self._milp)
        tours = self._milp.tours()
        if network.breaks.size:
            network = self._with_times_fixed(tours)
            schedules = schedule_tours(network, tours) or {}
        else:
            schedules = {k: self._schedule(k, tours[k]) for k in driven_routes(network, tours)}
        plan, verdict = plan_from_tours(
            network,
            tours,
            schedules,
            functools.partial(why_left_out_by_a_model, network),
        )
        if not verdict.ok:
            raise SolverError(f"the model's solution is not a valid plan. {verdict}")
        return plan

    def write(self, path: FilePath) -> None:
        """Save the model as an LP or MPS file, by the suffix of `path`."""
        with tempfile.TemporaryDirectory() as folder:
            draft = Path(folder, "model" + model_format(path))
            self.model.write(str(draft), io_options={"symbolic_solver_labels": True})
            write_text(path, draft.read_text())

    def _schedule(self, vehicle: int, tour: Tour) -> Floats:
        """Return a tour's times in the model, with the latest departure and earliest return."""
        network, leg = self._network, self._milp.graph.timing.leg
        start, end = network.start(vehicle), network.end(vehicle)
        if not tour:
            return network.earliest[start] + np.array([0.0, leg[start][end]])
        times = [self._time_origin + pyo.value(self._milp.builder.time(stop)) for stop in tour]
        return np.array([times[0] - leg[start][tour[0]], *times, times[-1] + leg[tour[-1]][end]])

    def _with_times_fixed(self, tours: Tours) -> Network:
        """Return the network with each window narrowed to the model's time at that stop.

        Scheduling the tours in that network only places the breaks.
        """
        network = self._network
        stops = [stop for tour in tours for stop in tour]
        times = self._time_origin + np.array([pyo.value(self._milp.builder.time(i)) for i in stops])
        earliest, latest = network.earliest.copy(), network.latest.copy()
        earliest[stops] = np.maximum(earliest[stops], times - MAX_TIME_CHANGE)
        latest[stops] = np.minimum(latest[stops], times + MAX_TIME_CHANGE)
        return replace(network, earliest=earliest, latest=latest)

    def _number(self, collection: str, name: str) -> int:
        """Return the position of an id among the instance's "requests" or "vehicles"."""
        for number, item in enumerate(getattr(self.instance, collection)):
            if item.id == name:
                return number
        raise InputError(f"none of the {collection} has the id {name!r}")
