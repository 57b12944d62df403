"""Run HiGHS or SCIP on a Pyomo model, with a time limit, a warm start and callbacks.

`optimise` solves a model once. A `PersistentLp` solves one LP many times.
"""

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
"""A Pyomo model."""

RELATIVE_GAP = 5e-7
INFEASIBLE = (TerminationCondition.provenInfeasible, TerminationCondition.infeasibleOrUnbounded)
FAILED = (TerminationCondition.error, TerminationCondition.unknown, TerminationCondition.unbounded)


@dataclass(frozen=True)
class Outcome:
    """An Outcome is what a solver found. Its best solution is in the model's variables."""

    objective: float | None  # of the best solution, or None if there is none
    bound: float  # a lower bound, which is infinite if the model is infeasible
    finished: bool  # whether the solver proved the optimum, or that there is no solution
    log: str = ""  # the solver's output

    @property
    def infeasible(self) -> bool:
        return self.finished and self.objective is None


@dataclass(frozen=True)
class Listener:
    """A Listener holds the functions that a running solver calls."""

    on_solution: Callable[[], None]  # for each better solution, once it is in the model's variables
    on_bound: Callable[[float], None]  # with the current lower bound


def optimise(
    model: Model,
    solver: str = "highs",
    *,
    seconds_left: Callable[[], float] = lambda: math.inf,
    node_limit: int | None = None,
    warm_start: bool = False,
    listener: Listener | None = None,
) -> Outcome:
    """Minimise a bounded model on one thread. A failure of the solver raises a SolverError.

    `seconds_left` is called for the time limit once Pyomo has translated the model. With
    `warm_start`, the solver starts from the values that the integer variables hold.
    """
    interface: Any = _INTERFACES[solver]()
    interface.seconds_left = seconds_left
    interface.listener = listener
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
    termination = results.termination_condition
    if termination in INFEASIBLE:
        return Outcome(objective=None, bound=math.inf, finished=True, log=results.solver_log)
    if termination in FAILED and results.incumbent_objective is None:
        raise SolverError(f"{solver} ended with the status {termination.name}")
    if results.incumbent_objective is not None:
        results.solution_loader.load_vars()
    has_bound = results.objective_bound is not None and termination not in FAILED
    return Outcome(
        objective=results.incumbent_objective,
        bound=results.objective_bound if has_bound else -math.inf,
        finished=termination == TerminationCondition.convergenceCriteriaSatisfied,
        log=results.solver_log,
    )


def optimise_within(
    model: Model, solver: str, time_limit: float | None, warm_start: bool
) -> Outcome:
    """Call `optimise` with a user's choice of solver, which is checked, and limit in seconds."""
    if solver not in _INTERFACES:
        raise InputError(f"solver: expected one of {tuple(_INTERFACES)}")
    seconds = math.inf if time_limit is None else time_limit
    return optimise(model, solver, seconds_left=lambda: seconds, warm_start=warm_start)


class PersistentLp:
    """A PersistentLp stays in HiGHS, to be solved again with other bounds on its variables.

    Pyomo translates the model once. After that HiGHS is called directly, since going through Pyomo
    would take longer than each solve. A variable is known by its index in `variables`.
    """

    def __init__(
        self, model: Model, variables: Sequence[Any], seconds_left: Callable[[], float]
    ) -> None:
        interface = Highs()
        interface.set_instance(model)
        self._highs = interface._solver_model
        self._seconds_left = seconds_left
        # The column of each variable in HiGHS. A removed variable has -1, and so reads the item
        # that `solve` and `reduced_costs` append to the solver's arrays.
        column_of = interface._pyomo_var_to_solver_var_map
        self._columns = np.array([column_of[id(variable)] for variable in variables])
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")

    def solve(self) -> Floats | None:
        """Return the optimal values of the variables, or None if there are none or time is up."""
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

    def set_bounds(self, index: int, lower: float, upper: float) -> None:
        if self._columns[index] >= 0:
            self._highs.changeColBounds(int(self._columns[index]), lower, upper)

    def remove(self, indices: Sequence[int] | np.ndarray) -> None:
        """Remove variables for good. Their value is then 0, and their reduced cost infinite."""
        removed = np.sort(self._columns[indices])
        self._highs.deleteCols(len(removed), removed.astype(np.int32))
        self._columns -= np.searchsorted(removed, self._columns)
        self._columns[indices] = -1


# Pyomo has no callbacks for either solver, and starts the clock only after it has translated
# the model. The two subclasses step in between the translation and the solve.


class _Highs(Highs):
    """This is Pyomo's interface to HiGHS, with a time limit and a listener added."""

    NODE_LIMIT = "mip_max_nodes"
    seconds_left: Callable[[], float]
    listener: Listener | None

    def _solve(self) -> Any:
        highs, listener = self._solver_model, self.listener
        highs.setOptionValue("time_limit", max(self.seconds_left(), 0.0))
        if listener:

            def on_solution(event: Any) -> None:
                values = event.data_out.mip_solution
                for key, column in self._pyomo_var_to_solver_var_map.items():
                    self._vars[key][0].set_value(float(values[column]), skip_validation=True)
                listener.on_solution()

            highs.cbMipImprovingSolution += on_solution
            highs.cbMipInterrupt += lambda event: listener.on_bound(event.data_out.mip_dual_bound)
        # HiGHS allows one size of thread pool for each calling thread, and the user's may differ.
        with ThreadPoolExecutor(1) as thread:
            try:
                return thread.submit(super()._solve).result()
            except KeyboardInterrupt:
                highs.cancelSolve()
                raise


class _Scip(ScipDirect):
    """This is Pyomo's interface to SCIP, with a time limit and a listener added."""

    NODE_LIMIT = "limits/totalnodes"
    seconds_left: Callable[[], float]
    listener: Listener | None

    def _mipstart(self) -> None:
        """Pass the warm start. Pyomo's own method fails if an integer variable has no value."""
        start = self._solver_model.createPartialSol()
        for variable, scip_variable in self._pyomo_var_to_solver_var_map.items():
            if variable.is_integer() and variable.value is not None:
                start[scip_variable] = variable.value
        self._solver_model.addSol(start)

    def _create_solver_model(self, model: Model, config: Any) -> Any:
        from pyscipopt import SCIP_EVENTTYPE

        created = super()._create_solver_model(model, config)
        scip, listener = self._solver_model, self.listener
        scip.setParam("limits/time", min(max(self.seconds_left(), 0.0), scip.infinity()))
        # By default SCIP drops a start in which most variables, here the times, are unknown.
        scip.setParam("heuristics/completesol/maxunknownrate", 1.0)
        if listener:
            # SCIP raises events even while the garbage collector frees it. `optimise` has cleared
            # `self.listener` by then, so both callbacks test it.
            def on_solution(*_: Any) -> None:
                if not self.listener:
                    return
                best = scip.getBestSol()
                for variable, scip_variable in self._pyomo_var_to_solver_var_map.items():
                    variable.set_value(scip.getSolVal(best, scip_variable), skip_validation=True)
                listener.on_solution()

            def on_bound(*_: Any) -> None:
                if self.listener and abs(bound := scip.getDualbound()) < scip.infinity():
                    listener.on_bound(bound)

            scip.attachEventHandlerCallback(on_solution, [SCIP_EVENTTYPE.BESTSOLFOUND])
            scip.attachEventHandlerCallback(on_bound, [SCIP_EVENTTYPE.DUALBOUNDIMPROVED])
        return created


_INTERFACES = {"highs": _Highs, "scip": _Scip}
