"""The cheapest plan that can be put together from a pool of routes."""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence

import pyomo.environ as pyo

from darpmip.models.cover_terms import CoverTerms
from darpmip.models.solvers import Listener, Model, optimise
from darpmip.problem.network import Column

SMALL_ENOUGH = 300  # columns, for the MIP to need no LP before it


def recombine(
    send: Callable[[list[Column]], None],
    terms: CoverTerms,
    pool: Sequence[Column],
    incumbent: Sequence[Column],
) -> None:
    """Send each cover that improves on `incumbent`. A cover may hold a request twice.

    The LP relaxation picks the columns worth giving to the MIP: those of least reduced cost.
    """
    deadline = time.monotonic() + terms.seconds

    def seconds_left() -> float:
        return deadline - time.monotonic()

    columns = [*incumbent, *pool]
    to_beat = _cost(terms, incumbent)
    if len(pool) > SMALL_ENOUGH:
        model = covering_model(terms, columns, relaxed=True)
        # Always on HiGHS, since Pyomo has no duals from SCIP.
        outcome = optimise(model, seconds_left=seconds_left, options={"presolve": "off"})
        if not outcome.finished or outcome.objective is None:
            return
        priced = sorted((_reduced_cost(model, terms, c), index) for index, c in enumerate(pool))
        gap = to_beat - outcome.objective
        useful = [pool[index] for cost, index in priced[: terms.most_columns] if cost < gap]
        if gap < 1e-6 * (1 + abs(to_beat)) or not useful:
            return
        columns = [*incumbent, *useful]

    model = covering_model(terms, columns, relaxed=False)
    for index, variable in model.use.items():
        variable.value = int(index < len(incumbent))

    def report() -> None:
        nonlocal to_beat
        chosen = [column for index, column in enumerate(columns) if model.use[index].value > 0.5]
        if (cost := _cost(terms, chosen)) < to_beat - 1e-9 * (1 + abs(to_beat)):
            to_beat = cost
            send(chosen)

    outcome = optimise(
        model,
        terms.solver,
        seconds_left=seconds_left,
        node_limit=terms.node_limit,
        warm_start=True,
        listener=Listener(report, lambda _: None),
    )
    if outcome.objective is not None:
        report()


def covering_model(terms: CoverTerms, columns: Sequence[Column], *, relaxed: bool) -> Model:
    model = pyo.ConcreteModel("covering")
    requests = range(len(terms.prizes))
    covering, driving = defaultdict(list), defaultdict(list)
    model.use = pyo.Var(range(len(columns)), within=pyo.NonNegativeReals if relaxed else pyo.Binary)
    for column, use in zip(columns, model.use.values(), strict=True):
        driving[column.kind].append(use)
        for stop in column.tour:
            if stop < len(requests):
                covering[stop].append(use)

    # A request counts once towards prizes and the minimum, however often it is covered.
    all_required = terms.min_served == len(requests) and not terms.shortfall
    model.served = pyo.Var(requests, bounds=(int(all_required), 1))
    model.shortfall = pyo.Var(bounds=(0, terms.shortfall))

    @model.Constraint(requests)
    def cover(_: Model, request: int) -> object:
        surplus = pyo.quicksum(covering[request]) - model.served[request]
        return surplus >= 0 if terms.allow_repeats else surplus == 0

    @model.Constraint(list(driving))
    def fleet(_: Model, kind: int) -> object:
        return pyo.quicksum(driving[kind]) <= terms.fleet[kind]

    model.coverage = pyo.Constraint(
        expr=pyo.quicksum(model.served.values()) + model.shortfall >= terms.min_served
    )
    model.cost = pyo.Objective(
        expr=pyo.quicksum(_extra_cost(terms, c) * model.use[i] for i, c in enumerate(columns))
        - pyo.quicksum(prize * model.served[r] for r, prize in enumerate(terms.prizes) if prize)
        + terms.penalty * model.shortfall
    )
    if relaxed:
        model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


def _extra_cost(terms: CoverTerms, column: Column) -> float:
    return column.cost - terms.idle_cost[column.kind]


def _cost(terms: CoverTerms, columns: Sequence[Column]) -> float:
    served = {stop for column in columns for stop in column.tour if stop < len(terms.prizes)}
    cost = sum(_extra_cost(terms, column) for column in columns)
    missing = max(0, terms.min_served - len(served))
    return cost - sum(terms.prizes[request] for request in served) + terms.penalty * missing


def _reduced_cost(model: Model, terms: CoverTerms, column: Column) -> float:
    prices = (model.dual[model.cover[stop]] for stop in column.tour if stop < len(terms.prizes))
    return _extra_cost(terms, column) - sum(prices) - model.dual[model.fleet[column.kind]]
