"""A lower bound on what the requests that are still to be inserted add to a partial plan.

An *option* is an arc into which a stop fits, and an insertion is an option for each of two stops.

The costs of their cheapest insertions cannot simply be summed, since several stops can share one
detour. But an arc into which several stops go grows by at least the largest of their detours. So
picture each arc's extra cost as a ruler, of which a stop uses the part from 0 to its own detour.

The requests take turns. Each is charged the least unclaimed length that any of its insertions uses.
It then claims enough of each ruler that every insertion would cover that charge. No length is
claimed twice, so the charges add up to a bound. It is a dual ascent, as for facility location.
"""

import numpy as np

from darpmip.heuristics.hub.tree.state import NONE, Branch, Tables
from darpmip.heuristics.jit.decorators import Record, Records, inlined, kernel, unsigned


@kernel
def completion_bound(tables: Tables, branch: Branch, depth: int, budget: float) -> float:
    """Return the bound, or as much of it as reaches `budget`. All insertions must be listed."""
    n = len(branch.requests)
    total = 0.0
    while total < budget:
        request = _take_costliest(branch, depth)
        if request == NONE:
            break
        _measure_unclaimed(tables, branch, request, is_charged=True)
        # Without a transfer both stops may share one arc, so only the pickup is charged.
        _measure_unclaimed(tables, branch, request + n, is_charged=tables.transfers[request])
        pickups, dropoffs = branch.options[request], branch.options[request + n]
        insertions = branch.insertions[request, : branch.insertion_counts[request]]
        charge = np.inf
        for insertion in insertions:
            unclaimed = pickups[insertion.pickup].unclaimed + dropoffs[insertion.dropoff].unclaimed
            charge = min(charge, unclaimed)
        total += charge
        if charge > 0 and total < budget:
            _split_charge(insertions, pickups, dropoffs, charge)
            _claim_all(tables, branch, request)
            _claim_all(tables, branch, request + n)
    return total


@inlined
def _take_costliest(branch: Branch, depth: int) -> int:
    """Return the request whose cheapest insertion costs most, or NONE if none costs anything.

    Its entry in `branch.least_costs` is set to 0, so that it gets only one turn.
    """
    costliest = NONE
    most = 0.0
    for index in range(depth, len(branch.requests)):
        request = branch.requests[unsigned(index)]
        if branch.least_costs[unsigned(request)] > most:
            costliest = request
            most = branch.least_costs[unsigned(request)]
    if costliest != NONE:
        branch.least_costs[costliest] = 0.0
    return costliest


@inlined
def _measure_unclaimed(tables: Tables, branch: Branch, stop: int, is_charged: bool) -> None:
    """Write how much of each option's cost is unclaimed, or 0 unless the stop `is_charged`."""
    region = unsigned(tables.region[stop])
    for option in branch.options[stop, : branch.option_counts[stop]]:
        unclaimed = option.cost
        for index in range(branch.arcs[region, option.arc].claims):
            claim = branch.claims[region, option.arc, unsigned(index)]
            unclaimed -= max(0.0, min(claim.high, option.cost) - claim.low)
        option.unclaimed = unclaimed * is_charged
        option.to_claim = 0.0


@inlined
def _split_charge(insertions: Records, pickups: Records, dropoffs: Records, charge: float) -> None:
    """Decide what each option claims, so that each insertion's two options cover the charge."""
    for insertion in insertions:
        pickup = pickups[insertion.pickup]
        share = max(charge / 2, charge - dropoffs[insertion.dropoff].unclaimed)
        pickup.to_claim = max(pickup.to_claim, min(share, pickup.unclaimed))
    for insertion in insertions:
        dropoff = dropoffs[insertion.dropoff]
        dropoff.to_claim = max(dropoff.to_claim, charge - pickups[insertion.pickup].to_claim)


@inlined
def _claim_all(tables: Tables, branch: Branch, stop: int) -> None:
    region = unsigned(tables.region[stop])
    for option in branch.options[stop, : branch.option_counts[stop]]:
        if option.to_claim > 0:
            _claim(branch.arcs[region, option.arc], branch.claims[region, option.arc], option)


@inlined
def _claim(arc: Record, claims: Records, option: Record) -> None:
    """Claim the length `option.to_claim` from the free parts of the ruler below `option.cost`.

    The highest parts are taken, since fewer other stops use them. An arc's claims are disjoint
    intervals, the highest first. The new claim is merged with the claims that it overlaps.
    """
    high = option.cost
    low = high - option.to_claim
    # Find the overlapped claims, `claims[first:after]`. Each pushes the new claim further down.
    first = 0
    while first < arc.claims and claims[first].low >= high:
        first += 1
    after = first
    while after < arc.claims and claims[after].high > low:
        low -= min(claims[after].high, option.cost) - claims[after].low
        high = max(high, claims[after].high)
        after += 1
    # Move the lower claims, so that exactly one entry is left for the new claim.
    if after == first:
        for index in range(arc.claims, first, -1):
            claims[index] = claims[index - 1]
    else:
        for index in range(after, arc.claims):
            claims[first + 1 + index - after] = claims[index]
    claims[first].low = low
    claims[first].high = high
    arc.claims += 1 - (after - first)
