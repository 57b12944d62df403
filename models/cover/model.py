"""The set-covering model: the cheapest plan that can be put together from given columns.

A column is a whole route, or a part of one. A part begins at its `tail` and ends at its `head`.
These are *junctions*, at which parts of different routes can be joined, or None at the start and
the end of a route. See `darpmip.network.fragments`.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pyomo.environ as pyo

from darpmip.models.cover.terms import CoverTerms
from darpmip.models.solvers import Model
from darpmip.network.fragments import Piece


def covering_model(terms: CoverTerms, columns: Sequence[Piece], *, relaxed: bool) -> Model:
    """Return the model in which `use[i]` chooses `columns[i]`, or its LP if `relaxed` is set."""
    model = pyo.ConcreteModel("covering")
    n = len(terms.prizes)
    model.use = pyo.Var(range(len(columns)), within=pyo.NonNegativeReals if relaxed else pyo.Binary)
    covering_stop = defaultdict(list)
    routes_of_kind = defaultdict(list)
    net_outflow: defaultdict[tuple[int, ...], list[Any]] = defaultdict(list)
    for column, use in zip(columns, model.use.values(), strict=True):
        if column.tail:
            net_outflow[column.tail].append(use)
        else:
            routes_of_kind[column.kind].append(use)
        if column.head:
            net_outflow[column.head].append(-use)
        for stop in terms.stops_to_cover(column.tour):
            covering_stop[stop].append(use)

    # Through `served`, a request earns its prize and counts once, however often it is covered.
    all_required = terms.required == sum(terms.weights) and not terms.shortfall
    model.served = pyo.Var(
        range(n), bounds=lambda _, r: (int(all_required and terms.weights[r] > 0), 1)
    )
    model.shortfall = pyo.Var(bounds=(0, terms.shortfall))

    @model.Constraint(terms.stops_to_cover(range(2 * n)))
    def cover(_: Model, stop: int) -> object:
        surplus = pyo.quicksum(covering_stop[stop]) - model.served[stop % n]
        return surplus >= 0 if terms.allow_repeats else surplus == 0

    @model.Constraint(list(routes_of_kind))
    def fleet(_: Model, kind: int) -> object:
        return pyo.quicksum(routes_of_kind[kind]) <= terms.fleet[kind]

    @model.Constraint(list(net_outflow))
    def continuity(_: Model, *junction: int) -> object:
        return pyo.quicksum(net_outflow[junction]) == 0

    @model.Constraint([r for r in range(n) if terms.bookings[r] != r and not all_required])
    def booking(_: Model, request: int) -> object:
        served, first_served = model.served[request], model.served[terms.bookings[request]]
        return served == first_served if terms.weights[request] else served <= first_served

    # A route that has only one request of a pair keeps the other one from being served.
    partners = defaultdict(list)
    for one, other in terms.pairs:
        partners[one].append(other)
        partners[other].append(one)
    without_partner = defaultdict(list)
    for column, use in zip(columns if partners else (), model.use.values(), strict=False):
        for request in partners.keys() & column.tour:
            for partner in set(partners[request]).difference(column.tour):
                without_partner[request, partner].append(use)

    @model.Constraint(sorted(without_partner))
    def same_vehicle(_: Model, request: int, partner: int) -> object:
        return pyo.quicksum(without_partner[request, partner]) + model.served[partner] <= 1

    served_weight = pyo.quicksum(terms.weights[r] * model.served[r] for r in range(n))
    model.coverage = pyo.Constraint(expr=served_weight + model.shortfall >= terms.required)
    # Cuts are added here for sets of routes without a common schedule, at a hub or under stays.
    model.conflicts = pyo.ConstraintList()

    costs = pyo.quicksum(terms.net_cost(column) * model.use[i] for i, column in enumerate(columns))
    prizes = pyo.quicksum(prize * model.served[r] for r, prize in enumerate(terms.prizes) if prize)
    model.cost = pyo.Objective(expr=costs - prizes + terms.penalty * model.shortfall)
    return model
