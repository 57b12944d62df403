"""The objective of a MILP, in a unit at which a solver's absolute tolerances do no harm."""

import math

import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from darpmip.models.milp.formulation import Formulation

SIZE = 1e3  # that the optimum should have, in the unit
TOLERANCE = 2e-6  # within which a solver takes two objectives for equal, in the unit
LARGEST = 1e7  # coefficient, in the unit


class ScaledObjective:
    """An arc that is dearer than any good plan is made cheaper, which keeps bounds valid."""

    def __init__(self, milp: Formulation) -> None:
        self.model, terms = milp.model, generate_standard_repn(milp.model.cost.expr)
        self._terms = list(zip(terms.linear_coefs, terms.linear_vars, strict=True))
        self._constant, self.unit = terms.constant, math.nan
        fixed = (abs(c) for c, variable in self._terms if c < 0 or not variable.is_integer())
        self._finest = max(fixed, default=0.0) / LARGEST
        self.fit(milp.network.cost_unit)

    def fit(self, cost: float) -> bool:
        """Choose the unit for plans of about this cost. Returns whether it had to change."""
        if not 0 < abs(cost) < math.inf:
            return False
        unit = 2.0 ** math.ceil(math.log2(max(abs(cost) / SIZE, self._finest)))
        if 1 / 16 <= unit / self.unit <= 1024:
            return False
        self.unit = unit
        terms = (min(c / unit, LARGEST) * variable for c, variable in self._terms)
        self.model.cost.set_value(self._constant / unit + pyo.quicksum(terms))
        return True

    def bound(self, claimed: float) -> float:
        """What a solver's bound is worth. That nothing earns anything needs no margin."""
        return self.unit * (claimed - TOLERANCE) if abs(claimed) > 1e-9 else 0.0
