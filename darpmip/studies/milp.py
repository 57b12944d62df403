"""The public `Milp`: the Pyomo model of an instance, for users to extend and solve.

The model itself is built in `darpmip.models.milp`. This module translates between its variables
and the ids and plans that users know.
"""

import contextlib
import functools
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.util import IncompatibleModelError

from darpmip.io.files import FilePath, write_text
from darpmip.methods.choices import Compact
from darpmip.models.milp.formulation import formulate
from darpmip.models.milp.graph import Arc
from darpmip.models.milp.rescheduling import reschedule_in_model
from darpmip.models.milp.size import require_buildable
from darpmip.models.slack_lp import schedule_tours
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
from darpmip.studies.user_model import StopName, UserModel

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


class MilpArc(NamedTuple):
    """A MilpArc is a direct drive that the model allows, with its binary `variable`.

    Attributes:
        vehicles: The ids of the vehicles that may drive it. The event model has one arc for all
            vehicles of a type.
        aboard: The ids of the requests that are aboard during the drive. Only the event model knows
            them; otherwise it is None.
        distance: The length of the drive.
        time: The travel time, with the time to park.
    """

    variable: Any
    vehicles: tuple[str, ...]
    origin: StopName
    destination: StopName
    aboard: tuple[str, ...] | None
    distance: float
    time: float


class Milp(UserModel):
    """A Milp is a compact model of an instance, to which you can add variables and constraints.

    Attributes:
        instance: The instance.
        formulation: Either "event" or "three-index".
        model: The Pyomo model. It minimises `model.cost`, which for the SARP is minus the profit.
        status, bound, gap: The outcome of the last `solve`, as `UserModel` describes it.
    """

    scope = "for this model with your changes"
    _infeasible_message = "the model is infeasible"

    def __init__(self, instance: Instance, formulation: str | None, break_symmetry: bool) -> None:
        network = build_network(instance)
        if network.breaks.size and formulation == "event":
            raise InputError("breaks: the event formulation does not model them; three-index does")
        require_buildable(network, formulation)
        # If the day begins long after time 0, the model counts time from just before the day.
        idle = initial_idle_period(network)
        self._time_origin = idle.surplus
        self._milp = formulate(without_idle_periods(network, [idle]), formulation, break_symmetry)
        super().__init__(network, self._milp.model)
        self.formulation = self._milp.name

    def __repr__(self) -> str:
        sizes = f"{self.model.nvariables():,} variables, {self.model.nconstraints():,} constraints"
        return f"The {self.formulation} model ({sizes}){self._outcome_text()}"

    def served(self, request: str) -> Any:
        """Return the variable that is 1 if a request is served."""
        return self._milp.builder.served(self._request_number(request))

    def serves(self, vehicle: str, request: str) -> Any:
        """Return the expression that is 1 if this vehicle serves this request.

        A request with a transfer is served by two vehicles, and the expression is 1 for both.
        """
        if self.formulation != "three-index":
            raise InputError("only the three-index formulation tells vehicles apart")
        builder = self._milp.builder
        r = self._request_number(request)
        k = self._vehicle_number(vehicle)
        stops = [r, r + self._network.requests] if self._network.transfers[r] else [r]
        # The zero term keeps the result an expression where the vehicle cannot serve the request.
        return sum(builder.visits(k, stop) for stop in stops) + 0 * builder.served(r)

    @functools.cached_property
    def arcs(self) -> tuple[MilpArc, ...]:
        """All arcs of the model. A drive that no feasible route makes may be missing."""
        network, instance, graph = self._network, self.instance, self._milp.graph
        fleet = {k: tuple(instance.vehicles[v].id for v in ids) for k, ids in graph.layers.items()}
        distance_per_length = instance.travel.speed or 1.0
        arcs = []
        for arc, variable in self._milp.builder.drive.items():
            aboard = tuple(instance.requests[request].id for request, _ in arc.tail.aboard)
            nodes = arc.tail.node, arc.head.node
            arcs.append(
                MilpArc(
                    variable=variable,
                    vehicles=fleet[arc.layer],
                    origin=self._name_of(arc.tail.node),
                    destination=self._name_of(arc.head.node),
                    aboard=aboard if self.formulation == "event" else None,
                    distance=distance_per_length * float(network.length[nodes]),
                    time=float(network.time[nodes]),
                )
            )
        return tuple(arcs)

    def drives(self, origin: StopName, destination: StopName, vehicle: str | None = None) -> Any:
        """Return the expression that is 1 if this vehicle, or any, drives from stop to stop."""
        between = self._milp.graph.between
        pairs = product(self._nodes_named(origin), self._nodes_named(destination))
        return self._driven([arc for pair in pairs for arc in between.get(pair, ())], vehicle)

    def visits(self, stop: StopName, vehicle: str | None = None) -> Any:
        """Return the expression that is 1 if this vehicle, or any, makes a stop.

        For "start" and "end" it counts the vehicles that serve anyone.
        """
        graph = self._milp.graph
        arcs_at = graph.entering if stop == "end" else graph.leaving
        arcs = [arc for node in self._nodes_named(stop) for arc in arcs_at[node]]
        return self._driven(arcs, vehicle)

    def _driven(self, arcs: list[Arc], vehicle: str | None) -> Any:
        """Return how many of the arcs a vehicle drives, or all vehicles if it is None."""
        if vehicle is not None:
            k = self._vehicle_number(vehicle)
            if self._milp.graph.layers.get(k) != [k]:
                cause = f"the event formulation does not tell {vehicle} from its equals"
                raise InputError(f"{cause}; three-index does")
            arcs = [arc for arc in arcs if arc.layer == k]
        # The zero term keeps the result an expression where there is no arc.
        return self._milp.builder.arc_sum(arcs) + 0 * self.model.idle[1]

    def time(self, request: str, stop: Literal["pickup", "dropoff"]) -> Any:
        """Return the variable for the start of service at a stop."""
        node = self._stop_node(request, stop)
        if node not in self._milp.graph.stops:
            raise InputError(f"request {request} has no times, because no plan can serve it")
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

    def plan(self) -> Plan:
        """Return the checked plan in the variables, with times that keep your constraints.

        The plan itself claims neither optimality nor a bound, because those of a changed model do
        not hold for the instance.
        """
        network = self._network
        if any(variable.value is None for variable in self.model.idle.values()):
            raise SolverError("the model holds no solution")
        # If HiGHS cannot handle a user's constraint, the times stay as their solver left them.
        with contextlib.suppress(IncompatibleModelError):
            reschedule_in_model(self._milp)
        tours = self._milp.tours()
        if network.breaks.size or network.hub_can_overflow:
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

        Scheduling the tours in that network only places the breaks, or orders the trips at the hub.
        """
        network = self._network
        stops = [stop for tour in tours for stop in tour]
        times = self._time_origin + np.array([pyo.value(self._milp.builder.time(i)) for i in stops])
        earliest, latest = network.earliest.copy(), network.latest.copy()
        earliest[stops] = np.maximum(earliest[stops], times - MAX_TIME_CHANGE)
        latest[stops] = np.minimum(latest[stops], times + MAX_TIME_CHANGE)
        return replace(network, earliest=earliest, latest=latest)
