"""The set-covering model: the cheapest plan that can be put together from given pieces.

A piece is a whole route, or a part of one that others have to continue.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from darpmip.models.cover.terms import CoverTerms
from darpmip.models.solvers import Model
from darpmip.network.fragments import Piece


def covering_model(terms: CoverTerms, columns: Sequence[Piece], *, relaxed: bool) -> Model:
    model = pyo.ConcreteModel("covering")
    requests = range(len(terms.prizes))
    covering, driving = defaultdict(list), defaultdict(list)
    passing: defaultdict[tuple[int, ...], list[Any]] = defaultdict(list)
    model.use = pyo.Var(range(len(columns)), within=pyo.NonNegativeReals if relaxed else pyo.Binary)
    for column, use in zip(columns, model.use.values(), strict=True):
        if column.tail:
            passing[column.tail].append(use)
        else:
            driving[column.kind].append(use)
        if column.head:
            passing[column.head].append(-use)
        for duty in terms.duties_of(column):
            covering[duty].append(use)

    # A request counts once towards prizes and the minimum, however often it is covered.
    all_required = terms.required == sum(terms.weights) and not terms.shortfall
    model.served = pyo.Var(requests, bounds=(int(all_required), 1))
    model.shortfall = pyo.Var(bounds=(0, terms.shortfall))

    @model.Constraint(terms.duties_of(Piece(0, tuple(range(2 * len(requests))), 0.0)))
    def cover(_: Model, duty: int) -> object:
        surplus = pyo.quicksum(covering[duty]) - model.served[duty % len(requests)]
        return surplus >= 0 if terms.allow_repeats else surplus == 0

    @model.Constraint(list(driving))
    def fleet(_: Model, kind: int) -> object:
        return pyo.quicksum(driving[kind]) <= terms.fleet[kind]

    @model.Constraint(list(passing))
    def continuity(_: Model, *junction: int) -> object:
        return pyo.quicksum(passing[junction]) == 0

    @model.Constraint([r for r in requests if terms.bookings[r] != r and not all_required])
    def booking(_: Model, request: int) -> object:
        return model.served[request] == model.served[terms.bookings[request]]

    weight = pyo.quicksum(terms.weights[r] * model.served[r] for r in requests)
    model.coverage = pyo.Constraint(expr=weight + model.shortfall >= terms.required)
    model.conflicts = pyo.ConstraintList()
    model.cost = pyo.Objective(
        expr=pyo.quicksum(terms.extra_cost(c) * model.use[i] for i, c in enumerate(columns))
        - pyo.quicksum(prize * model.served[r] for r, prize in enumerate(terms.prizes) if prize)
        + terms.penalty * model.shortfall
    )
    return model
