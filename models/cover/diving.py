"""One call of the covering model: its LP, some dives, and its MIP where that has a chance.

Long routes seldom fit together exactly, so the MIP is slow to find anything although the LP lies
well below the best plan. A dive settles for routes that nearly fit, and the search mends the rest.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np

from darpmip.models.cover.model import covering_model
from darpmip.models.cover.terms import CoverEffort, CoverTerms
from darpmip.models.solvers import Listener, Relaxation, optimise
from darpmip.network.building import build_network
from darpmip.network.conversion import conflict_in
from darpmip.network.fragments import Piece
from darpmip.network.matrices import Floats
from darpmip.network.network import Network

Send = Callable[[list[Piece]], None]

MAX_CUT_ROUNDS = 20


def recombine(
    send: Send,
    terms: CoverTerms,
    effort: CoverEffort,
    pool: Sequence[Piece],
    incumbent: Sequence[Piece],
) -> None:
    """Send promising sets of routes. They may hold a request twice, or leave some out."""
    deadline = time.monotonic() + effort.seconds

    def seconds_left() -> float:
        return deadline - time.monotonic()

    lenient = terms._replace(shortfall=terms.required, penalty=effort.dive_penalty)
    model = covering_model(lenient if effort.dives else terms, [*pool, *incumbent], relaxed=True)
    lp = Relaxation(model, list(model.use.values()), seconds_left)
    if (weights := lp.solve()) is None:
        return
    gap, reduced_costs = terms.cost(incumbent) - lp.objective, lp.reduced_costs()[: len(pool)]
    if gap < 1e-6 * (1 + abs(lp.objective)):
        return
    ranking = np.argsort(reduced_costs, kind="stable")

    if effort.dives:
        lp.drop(ranking[effort.dive_columns :])
    rng, columns, seen = np.random.default_rng(effort.seed), [*pool, *incumbent], set()
    for _ in range(effort.dives):
        chosen = frozenset(_dive(lp, weights, rng))
        if chosen and chosen not in seen:
            seen.add(chosen)
            send([columns[index] for index in sorted(chosen)])

    # No better plan can contain a route whose reduced cost exceeds the gap.
    useful = [pool[index] for index in ranking if reduced_costs[index] < gap]
    if (effort.insist or len(useful) <= effort.mip_columns) and seconds_left() > 0:
        _solve_mip(send, terms, effort, useful[: effort.mip_columns], incumbent, seconds_left)


def _dive(lp: Relaxation, weights: Floats, rng: np.random.Generator) -> list[int]:
    """Fix one heavy column after another, the first quite freely, until the LP is integral."""
    fixed: list[int] = []
    while (np.abs(weights - weights.round()) > 1e-6).any():
        appeal = weights * rng.random(len(weights)) ** (1 if fixed else 3)
        appeal[weights > 1 - 1e-6] = 0.0
        if not appeal.any():
            break
        fixed.append(int(appeal.argmax()))
        lp.bound(fixed[-1], 1.0, 1.0)
        if (solved := lp.solve()) is None:
            break
        weights = solved
    for index in fixed:
        lp.bound(index, 0.0, np.inf)
    return np.flatnonzero(weights > 1 - 1e-6).tolist()


def _solve_mip(
    send: Send,
    terms: CoverTerms,
    effort: CoverEffort,
    pool: Sequence[Piece],
    incumbent: Sequence[Piece],
    seconds_left: Callable[[], float],
) -> None:
    """Trips that turn out to conflict at the hub are forbidden together, and the MIP re-solved."""
    columns, to_beat = [*incumbent, *pool], terms.cost(incumbent)
    network = terms.hub and build_network(terms.hub)
    model = covering_model(
        terms._replace(allow_repeats=terms.allow_repeats and not network), columns, relaxed=False
    )
    conflicts: list[list[int]] = []

    def examine() -> None:
        nonlocal to_beat
        chosen = [index for index, use in model.use.items() if use.value > 0.5]
        cover = [columns[index] for index in chosen]
        if (cost := terms.cost(cover)) >= to_beat - 1e-9 * (1 + abs(to_beat)):
            return
        if network and (clashing := _clashing(network, cover)):
            conflicts.append([chosen[index] for index in clashing])
        else:
            to_beat = cost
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
            listener=Listener(examine, lambda _: None),
        )
        if outcome.objective is not None:
            examine()
        if not conflicts or seconds_left() <= 0:
            return
        while conflicts:
            together = conflicts.pop()
            model.conflicts.add(sum(model.use[index] for index in together) <= len(together) - 1)


def _clashing(network: Network, cover: list[Piece]) -> list[int]:
    """Some of the columns that cannot be scheduled together; none if all can."""
    vehicles = network.vehicles_for(column.kind for column in cover)
    conflict = conflict_in(network, {k: c.tour for k, c in zip(vehicles, cover, strict=True)})
    named = conflict.vehicles if conflict else ()
    return [index for index, k in enumerate(vehicles) if network.instance.vehicles[k].id in named]
