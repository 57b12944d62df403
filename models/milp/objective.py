"""Scale the objective of a MILP, so that a solver's absolute tolerances do no harm.

The solver sees all costs divided by a *unit*, which is a power of two. The first three constants
below are measured in that unit.
"""

import math

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from darpmip.models.milp.formulation import Formulation

TARGET_OBJECTIVE = 1e3  # the size that the optimum should have
SOLVER_TOLERANCE = 2e-6  # the difference within which a solver takes two objectives for equal
MAX_COEFFICIENT = 1e7

# The unit in use is kept while the ideal unit is within these multiples of it.
MIN_UNIT_RATIO = 1 / 16
MAX_UNIT_RATIO = 1024

ZERO_BOUND = 1e-9  # A solver's bound that is smaller than this in size counts as 0.


class ScaledObjective:
    """A ScaledObjective rewrites `model.cost` in a suitable unit, and converts bounds back.

    It also caps the coefficients of integer variables, such as an arc that costs more than any good
    plan. Lowering a cost keeps every lower bound valid.
    """

    def __init__(self, milp: Formulation) -> None:
        self.model = milp.model
        self.unit = math.nan  # No unit is chosen yet.
        linear = generate_standard_repn(milp.model.cost.expr)
        self._terms = list(zip(linear.linear_coefs, linear.linear_vars, strict=True))
        self._constant = linear.constant
        # Prizes and the prices of continuous variables must stay below the cap without being cut.
        uncapped = (
            abs(coefficient)
            for coefficient, variable in self._terms
            if coefficient < 0 or not variable.is_integer()
        )
        self._min_unit = max(uncapped, default=0.0) / MAX_COEFFICIENT
        self.rescale(milp.network.cost_unit)

    def rescale(self, cost: float) -> None:
        """Choose a unit for plans of about this cost, unless the present unit will do."""
        if not 0 < abs(cost) < math.inf:
            return
        unit = 2.0 ** math.ceil(math.log2(max(abs(cost) / TARGET_OBJECTIVE, self._min_unit)))
        if MIN_UNIT_RATIO <= unit / self.unit <= MAX_UNIT_RATIO:
            return
        self.unit = unit
        terms = (
            min(coefficient / unit, MAX_COEFFICIENT) * variable
            for coefficient, variable in self._terms
        )
        self.model.cost.set_value(self._constant / unit + pyo.quicksum(terms))

    def safe_bound(self, solver_bound: float) -> float:
        """Return a solver's lower bound as a cost, less the solver's tolerance.

        A bound of 0, as when no request is worth serving, is taken as exact.
        """
        if abs(solver_bound) > ZERO_BOUND:
            return self.unit * (solver_bound - SOLVER_TOLERANCE)
        return 0.0
