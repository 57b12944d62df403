"""One call of the covering model: its LP, some dives, and its MIP if that is small enough.

Long routes seldom fit together exactly, so the MIP is slow to find a solution even where the LP
lies well below the incumbent. A *dive* fixes one column of the LP after another until the LP is
integral. It may leave requests unserved at a penalty, and the search inserts those afterwards.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np

from darpmip.models.cover.model import covering_model
from darpmip.models.cover.terms import CoverEffort, CoverTerms
from darpmip.models.solvers import Listener, PersistentLp, optimise
from darpmip.network.building import build_network
from darpmip.network.conversion import conflict_in
from darpmip.network.fragments import Piece
from darpmip.network.hub_occupancy import must_overflow
from darpmip.network.linked_routes import conflicting_vehicles
from darpmip.network.matrices import Floats
from darpmip.network.network import Network

Send = Callable[[list[Piece]], None]

MAX_CUT_ROUNDS = 20
INTEGRALITY_TOLERANCE = 1e-6
MIN_RELATIVE_GAP = 1e-6  # between the incumbent and the LP, for a call to go on
MIN_RELATIVE_GAIN = 1e-9  # for a solution of the MIP to count as better
FIRST_NOISE_EXPONENT = 3  # makes a dive's first choice more random than its later ones


def recombine(
    send: Send,
    terms: CoverTerms,
    effort: CoverEffort,
    pool: Sequence[Piece],
    incumbent: Sequence[Piece],
) -> None:
    """Pass to `send` each set of columns that promises to beat the incumbent.

    A set may cover a request twice, or leave some requests out.
    """
    deadline = time.monotonic() + effort.seconds

    def seconds_left() -> float:
        return deadline - time.monotonic()

    lp_terms = terms
    if effort.dives:
        lp_terms = terms._replace(shortfall=terms.required, penalty=effort.dive_penalty)
    columns = [*pool, *incumbent]
    model = covering_model(lp_terms, columns, relaxed=True)
    lp = PersistentLp(model, list(model.use.values()), seconds_left)
    values = lp.solve()
    if values is None:
        return
    gap = terms.cost(incumbent) - lp.objective
    if gap < MIN_RELATIVE_GAP * (1 + abs(lp.objective)):
        return
    reduced_costs = lp.reduced_costs()[: len(pool)]
    ranking = np.argsort(reduced_costs, kind="stable")

    if effort.dives:
        lp.remove(ranking[effort.dive_columns :])
    rng = np.random.default_rng(effort.seed)
    already_sent = set()
    for _ in range(effort.dives):
        chosen = frozenset(_dive(lp, values, rng))
        if chosen and chosen not in already_sent:
            already_sent.add(chosen)
            send([columns[index] for index in sorted(chosen)])

    # Reduced-cost fixing: no better plan has a column whose reduced cost exceeds the gap.
    useful = [pool[index] for index in ranking if reduced_costs[index] < gap]
    if (effort.force_mip or len(useful) <= effort.mip_columns) and seconds_left() > 0:
        _solve_mip(
            send,
            terms,
            effort,
            pool=useful[: effort.mip_columns],
            incumbent=incumbent,
            seconds_left=seconds_left,
        )


def _dive(lp: PersistentLp, values: Floats, rng: np.random.Generator) -> list[int]:
    """Dive from the LP solution `values`, and return the indices of the columns that end at 1.

    Each step fixes at 1 the fractional column whose value, times a random factor, is largest. The
    columns are freed again at the end.
    """
    fixed: list[int] = []
    while (np.abs(values - values.round()) > INTEGRALITY_TOLERANCE).any():
        exponent = 1 if fixed else FIRST_NOISE_EXPONENT
        scores = values * rng.random(len(values)) ** exponent
        scores[values > 1 - INTEGRALITY_TOLERANCE] = 0.0
        if not scores.any():
            break
        fixed.append(int(scores.argmax()))
        lp.set_bounds(fixed[-1], lower=1.0, upper=1.0)
        new_values = lp.solve()
        if new_values is None:
            break
        values = new_values
    for index in fixed:
        lp.set_bounds(index, lower=0.0, upper=np.inf)
    return np.flatnonzero(values > 1 - INTEGRALITY_TOLERANCE).tolist()


def _solve_mip(
    send: Send,
    terms: CoverTerms,
    effort: CoverEffort,
    pool: Sequence[Piece],
    incumbent: Sequence[Piece],
    seconds_left: Callable[[], float],
) -> None:
    """Solve the MIP from the incumbent, and send each better solution.

    At a hub or under stays, the routes of a solution may have no common schedule. A cut then
    forbids those routes together, and the MIP is solved again.
    """
    columns = [*incumbent, *pool]
    best_cost = terms.cost(incumbent)
    tied = build_network(terms.hub) if terms.hub else terms.linked
    mip_terms = terms._replace(allow_repeats=False) if tied or terms.pairs else terms
    model = covering_model(mip_terms, columns, relaxed=False)
    conflicts: list[list[int]] = []

    def examine_solution() -> None:
        nonlocal best_cost
        chosen = [index for index, use in model.use.items() if use.value > 0.5]
        cover = [columns[index] for index in chosen]
        cost = terms.cost(cover)
        if cost >= best_cost - MIN_RELATIVE_GAIN * (1 + abs(best_cost)):
            return
        if tied and (conflicting := _conflicting_routes(tied, cover)):
            conflicts.append([chosen[index] for index in conflicting])
        else:
            best_cost = cost
            send(cover)

    for _ in range(MAX_CUT_ROUNDS):
        for index, use in model.use.items():
            use.value = int(index < len(incumbent))
        outcome = optimise(
            model,
            effort.solver,
            seconds_left=seconds_left,
            node_limit=effort.node_limit,
            warm_start=True,
            listener=Listener(on_solution=examine_solution, on_bound=lambda _: None),
        )
        if outcome.objective is not None:
            examine_solution()
        if not conflicts or seconds_left() <= 0:
            return
        while conflicts:
            conflict = conflicts.pop()
            model.conflicts.add(sum(model.use[index] for index in conflict) <= len(conflict) - 1)


def _conflicting_routes(network: Network, cover: list[Piece]) -> list[int]:
    """Return the positions in `cover` of routes that have no common schedule, or an empty list."""
    vehicles = network.vehicles_for(column.kind for column in cover)
    tours = {vehicle: column.tour for vehicle, column in zip(vehicles, cover, strict=True)}
    all_tours = tuple(tours.get(vehicle, ()) for vehicle in range(network.vehicles))
    if not network.has_hub:
        return [vehicles.index(vehicle) for vehicle in conflicting_vehicles(network, all_tours)]
    conflict = conflict_in(network, tours)
    if not conflict:
        return list(range(len(cover))) if must_overflow(network, all_tours) else []
    return [
        position
        for position, vehicle in enumerate(vehicles)
        if network.instance.vehicles[vehicle].id in conflict.vehicles
    ]
