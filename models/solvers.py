"""One way to run HiGHS or SCIP on a Pyomo model."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import pyomo.environ  # noqa: F401  (registers the components that the interfaces need)
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect

from darpmip.network.matrices import Floats
from darpmip.problem.errors import InputError, SolverError

Model = Any

RELATIVE_GAP = 5e-7
INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
FAILED = (TerminationCondition.error, TerminationCondition.unknown, TerminationCondition.unbounded)


@dataclass(frozen=True)
class Outcome:
    """What a solver found for a minimisation. A solution is loaded into the model."""

    objective: float | None
    bound: float
    finished: bool  # it proved the optimum, or that there is no solution
    log: str = ""

    @property
    def infeasible(self) -> bool:
        return self.finished and self.objective is None


@dataclass(frozen=True)
class Listener:
    """Hears from a running solver. Before `on_solution`, the solution is loaded into the model."""

    on_solution: Callable[[], None]
    on_bound: Callable[[float], None]


def optimise(
    model: Model,
    solver: str = "highs",
    *,
    seconds_left: Callable[[], float] = lambda: math.inf,
    node_limit: int | None = None,
    warm_start: bool = False,
    listener: Listener | None = None,
) -> Outcome:
    """Minimise a bounded model on one thread. A warm start is in its integer variables."""
    interface: Any = _INTERFACES[solver]()
    interface.seconds_left, interface.listener = seconds_left, listener
    limits = {} if node_limit is None else {interface.NODE_LIMIT: node_limit}
    results = interface.solve(
        model,
        threads=1,
        rel_gap=RELATIVE_GAP,
        abs_gap=0.0,
        warmstart_discrete_vars=warm_start,
        solver_options=limits,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    interface.listener = None
    ending = results.termination_condition
    if ending in INFEASIBLE:
        return Outcome(None, math.inf, True, results.solver_log)
    if ending in FAILED and results.incumbent_objective is None:
        raise SolverError(f"{solver} ended with the status {ending.name}")
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    has_bound = results.objective_bound is not None and ending not in FAILED
    bound = results.objective_bound if has_bound else -math.inf
    finished = ending == TerminationCondition.convergenceCriteriaSatisfied
    return Outcome(results.incumbent_objective, bound, finished, results.solver_log)


def optimise_within(
    model: Model, solver: str, time_limit: float | None, warm_start: bool
) -> Outcome:
    """With a user's own choice of solver and limit."""
    if solver not in _INTERFACES:
        raise InputError(f"solver: expected one of {tuple(_INTERFACES)}")
    seconds = math.inf if time_limit is None else time_limit
    return optimise(model, solver, seconds_left=lambda: seconds, warm_start=warm_start)


class Relaxation:
    """An LP on HiGHS, re-solved many times with other bounds on some of its variables.

    It goes past Pyomo after the translation, which would cost more each time than the solve.
    Variables are known by their index in the list given.
    """

    def __init__(
        self, model: Model, variables: Sequence[Any], seconds_left: Callable[[], float]
    ) -> None:
        interface = Highs()
        interface.set_instance(model)
        self._highs, self._seconds_left = interface._solver_model, seconds_left
        self._columns = np.array([interface._pyomo_var_to_solver_var_map[id(v)] for v in variables])
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")

    def solve(self) -> Floats | None:
        """The optimal values; None if there are none, or time is up."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + max(self._seconds_left(), 0.0))
        if highs.run() == highspy.HighsStatus.kError:
            raise SolverError("highs failed on an LP")
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        return np.append(highs.getSolution().col_value, 0.0)[self._columns]

    @property
    def objective(self) -> float:
        return self._highs.getObjectiveValue()

    def reduced_costs(self) -> Floats:
        return np.append(self._highs.getSolution().col_dual, np.inf)[self._columns]

    def bound(self, index: int, lower: float, upper: float) -> None:
        if self._columns[index] >= 0:
            self._highs.changeColBounds(int(self._columns[index]), lower, upper)

    def drop(self, indices: Sequence[int] | np.ndarray) -> None:
        """Remove variables for good. From then on they read as 0."""
        dropped = np.sort(self._columns[indices])
        self._highs.deleteCols(len(dropped), dropped.astype(np.int32))
        self._columns -= np.searchsorted(dropped, self._columns)
        self._columns[indices] = -1


# Pyomo offers no callbacks for either solver, and starts the clock only after it has translated
# the model. The two subclasses step in between the translation and the solve.


class _Highs(Highs):
    NODE_LIMIT = "mip_max_nodes"
    seconds_left: Callable[[], float]
    listener: Listener | None

    def _solve(self) -> Any:
        highs, listener = self._solver_model, self.listener
        highs.setOptionValue("time_limit", max(self.seconds_left(), 0.0))
        if listener:

            def found(event: Any) -> None:
                values = event.data_out.mip_solution
                for key, column in self._pyomo_var_to_solver_var_map.items():
                    self._vars[key][0].set_value(float(values[column]), skip_validation=True)
                listener.on_solution()

            highs.cbMipImprovingSolution += found
            highs.cbMipInterrupt += lambda event: listener.on_bound(event.data_out.mip_dual_bound)
        # HiGHS allows one size of thread pool for each calling thread, and the user's may differ.
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(super()._solve).result()
            except KeyboardInterrupt:
                highs.cancelSolve()
                raise


class _Scip(ScipDirect):
    NODE_LIMIT = "limits/totalnodes"
    seconds_left: Callable[[], float]
    listener: Listener | None

    def _mipstart(self) -> None:
        """Pyomo's own fails on an integer variable without a value, such as a user's."""
        start = self._solver_model.createPartialSol()
        for variable, twin in self._pyomo_var_to_solver_var_map.items():
            if variable.is_integer() and variable.value is not None:
                start[twin] = variable.value
        self._solver_model.addSol(start)

    def _create_solver_model(self, model: Model, config: Any) -> Any:
        from pyscipopt import SCIP_EVENTTYPE

        created = super()._create_solver_model(model, config)
        scip, listener = self._solver_model, self.listener
        scip.setParam("limits/time", min(max(self.seconds_left(), 0.0), scip.infinity()))
        # By default SCIP drops a start in which most variables, here the times, are unknown.
        scip.setParam("heuristics/completesol/maxunknownrate", 1.0)
        if listener:
            # SCIP raises events even as it is freed, whenever the garbage collector gets to it.
            def found(*_: Any) -> None:
                if not self.listener:
                    return
                best = scip.getBestSol()
                for variable, twin in self._pyomo_var_to_solver_var_map.items():
                    variable.set_value(scip.getSolVal(best, twin), skip_validation=True)
                listener.on_solution()

            def bounded(*_: Any) -> None:
                if self.listener and abs(bound := scip.getDualbound()) < scip.infinity():
                    listener.on_bound(bound)

            scip.attachEventHandlerCallback(found, [SCIP_EVENTTYPE.BESTSOLFOUND])
            scip.attachEventHandlerCallback(bounded, [SCIP_EVENTTYPE.DUALBOUNDIMPROVED])
        return created


_INTERFACES = {"highs": _Highs, "scip": _Scip}
