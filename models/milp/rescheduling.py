"""Choose good times for the routes of a solved MILP.

The slack LP does this for other plans. It cannot be used here, because the MILP may have
constraints of a user's own, which the times must keep.
"""

import pyomo.environ as pyo

from darpmip.models.milp.formulation import Formulation
from darpmip.models.solvers import optimise

RELATIVE_COST_TOLERANCE = 1e-9
RIDE_TIME_WEIGHT = 2  # Duration weighs 1, so ride time comes first.


def reschedule_in_model(milp: Formulation) -> None:
    """Keep the routes and the objective's value, and minimise ride time and then duration.

    The integer variables are rounded and fixed meanwhile, so that no big-M can carry the solver's
    tolerance into the times. Afterwards only the values of the variables have changed.
    """
    model, time, n = milp.model, milp.builder.time, milp.network.requests
    tours = [tour for tour in milp.tours() if tour]
    if not tours:
        return
    ride_time = sum(time(stop + n) - time(stop) for tour in tours for stop in tour if stop < n)
    duration = sum(time(tour[-1]) - time(tour[0]) for tour in tours)
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    integers = [
        variable
        for variable in model.component_data_objects(pyo.Var)
        if variable.is_integer() and not variable.fixed and variable.value is not None
    ]
    model.darpmip_rescheduling = block = pyo.Block()
    try:
        for variable in integers:
            variable.fix(round(variable.value))
        if optimise(model).objective is not None:
            objective.deactivate()
            optimum = objective()
            worsening = int(objective.sense) * (objective.expr - optimum)
            tolerance = RELATIVE_COST_TOLERANCE * (1 + abs(optimum))
            block.keep_cost = pyo.Constraint(expr=worsening <= tolerance)
            block.secondary_objective = pyo.Objective(expr=RIDE_TIME_WEIGHT * ride_time + duration)
            optimise(model)
    finally:
        model.del_component(block)
        objective.activate()
        for variable in integers:
            variable.unfix()
