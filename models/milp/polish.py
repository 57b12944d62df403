"""The slack LP's priorities, applied inside a MILP that may have constraints of a user's own."""

import pyomo.environ as pyo

from darpmip.models.milp.formulation import Formulation
from darpmip.models.solvers import optimise


def polish_times(milp: Formulation) -> None:
    """Keep the routes and the objective, and minimise ride time, then duration.

    With the integers rounded and fixed, no big-M can let the solver's tolerance into the times.
    """
    model, time, n = milp.model, milp.builder.time, milp.network.requests
    tours = [tour for tour in milp.tours() if tour]
    if not tours:
        return
    rides = sum(time(stop + n) - time(stop) for tour in tours for stop in tour if stop < n)
    durations = sum(time(tour[-1]) - time(tour[0]) for tour in tours)
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    variables = model.component_data_objects(pyo.Var)
    integers = [v for v in variables if v.is_integer() and not v.fixed and v.value is not None]
    model.polish = pyo.Block()
    try:
        for variable in integers:
            variable.fix(round(variable.value))
        if optimise(model).objective is not None:
            objective.deactivate()
            worsening = int(objective.sense) * (objective.expr - objective())
            model.polish.keep_cost = pyo.Constraint(expr=worsening <= 1e-9 * (1 + abs(objective())))
            model.polish.comfort = pyo.Objective(expr=2 * rides + durations)
            optimise(model)
    finally:
        model.del_component("polish")
        objective.activate()
        for variable in integers:
            variable.unfix()
