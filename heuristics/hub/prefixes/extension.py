"""The extension of prefixes by one step. The package's docstring explains the terms.

A step goes to an unvisited stop, or ends a side trip. Only the steps whose bound is below a limit
are made, and the prefix stays open for the others. So at any time, each way to serve the region
begins like some open prefix, costs at least its `open_cost`, and has all its slow riders.
"""

import numpy as np

from darpmip.heuristics.hub.prefixes.forests import edge_cost, forest_bound
from darpmip.heuristics.hub.prefixes.state import (
    END_OF_BUCKET,
    FIRST_PREFIXES,
    MAX_EDGE_COST,
    NONE,
    PENALTY_UNIT,
    ROUNDING_ERROR,
    WORD,
    Forest,
    Prefixes,
    Tables,
)
from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, kernel, signed
from darpmip.heuristics.jit.randomness import GOLDEN_RATIO_BITS
from darpmip.network.matrices import Floats

MAX_PENALTY = MAX_EDGE_COST // PENALTY_UNIT - 1  # in its unit
# The subgradient method sizes a step to gain AIM typical edges, and its last step a share of
# that. A prefix inherits good penalties, so only the empty ones need many iterations.
ITERATIONS, AIM, LAST_AIM_SHARE = 10, 0.6, 0.3
FIRST_ITERATIONS, FIRST_AIM, FIRST_LAST_AIM_SHARE = 1000, 3.0, 3e-4
MOMENTUM = 0.6  # the share of the last direction that the next one keeps
MARGIN = 0.15  # in typical edges, by which a bound must exceed what is needed to end the work early


@entry_point
def extend(
    tables: Tables, prefixes: Prefixes, forest: Forest, chosen: Ints, limits: Floats
) -> None:
    """Raise the `open_cost` of each chosen prefix to its limit, unless that prefix is complete.

    The store needs room for one more step than there are stops, for each chosen prefix.
    """
    prefixes.counters[0].changed = prefixes.counters[0].forest_edges = 0
    for index in range(len(chosen)):
        prefix, limit = chosen[index], limits[index]
        record = prefixes.records[prefix]
        count = 0
        for stop in range(len(tables.service)):
            if not prefixes.visited[prefix, stop // WORD] & _bit(stop):
                forest.stops[count] = stop
                count += 1
        if not count:
            record.rest_cost = tables.costs[record.last, len(tables.service)]
            record.open_cost = record.cost + record.rest_cost
            record.is_complete = True
            continue
        if not record.is_settled:
            _improve_penalties(tables, prefixes, forest, prefix, count, limit - record.cost)
            record.open_cost = max(record.open_cost, record.cost + record.rest_cost)
        if record.open_cost < limit:
            _make_steps(tables, prefixes, forest, prefix, count, limit)


@inlined
def _improve_penalties(
    tables: Tables, prefixes: Prefixes, forest: Forest, prefix: int, count: int, enough: float
) -> None:
    """Raise `rest_cost` by subgradient steps, but leave off once it is well above `enough`."""
    record, stored = prefixes.records[prefix], prefixes.penalties[prefix]
    for place in range(len(stored)):
        forest.penalties[place] = stored[place] * PENALTY_UNIT
        forest.direction[place] = 0.0
    iterations, aim, last_aim_share = ITERATIONS, AIM, LAST_AIM_SHARE
    if prefix < FIRST_PREFIXES:
        iterations, aim, last_aim_share = FIRST_ITERATIONS, FIRST_AIM, FIRST_LAST_AIM_SHARE
        enough = np.inf
    decay = last_aim_share ** (1 / iterations)
    best = -np.inf
    for _ in range(iterations):
        bound = forest_bound(tables, forest, count, signed(record.last), record.main_stops != NONE)
        prefixes.counters[0].forest_edges += count
        if bound > best:
            best = bound
            record.rest_cost = max(record.rest_cost, bound)
            for place in range(len(stored)):
                stored[place] = forest.penalties[place] // PENALTY_UNIT
        if best > enough + MARGIN * tables.typical_edge:
            return
        norm, is_path = 0.0, True
        for index in range(count + 1):
            place = forest.stops[index]
            forest.direction[place] = forest.excess[place] + MOMENTUM * forest.direction[place]
            norm += forest.direction[place] ** 2
            is_path &= forest.excess[place] == 0
        if is_path or norm == 0:
            break
        step = aim * tables.typical_edge / norm
        aim *= decay
        for index in range(count + 1):
            place = forest.stops[index]
            units = np.rint(
                (forest.penalties[place] + step * forest.direction[place]) / PENALTY_UNIT
            )
            forest.penalties[place] = int(min(max(units, -MAX_PENALTY), MAX_PENALTY)) * PENALTY_UNIT
    record.is_settled = True


@inlined
def _make_steps(
    tables: Tables, prefixes: Prefixes, forest: Forest, prefix: int, count: int, limit: float
) -> None:
    """Make a prefix of each step whose bound is below the limit, and update `open_cost`."""
    record, hub = prefixes.records[prefix], len(tables.service)
    last, is_main = signed(record.last), record.main_stops != NONE
    for place in range(hub + 1):
        forest.penalties[place] = prefixes.penalties[prefix, place] * PENALTY_UNIT
    bound = forest_bound(tables, forest, count, last, is_main)
    prefixes.counters[0].forest_edges += count
    service = 0.0
    for index in range(count):
        service += tables.service[forest.stops[index]]

    made_below = record.open_cost - ROUNDING_ERROR  # Earlier calls have made the cheaper steps.
    record.open_cost = np.inf
    for index in range(count):
        stop = forest.stops[index]
        if stop == tables.anchor and not is_main:
            continue
        rest_cost = float(bound + edge_cost(tables, forest, last, stop) - forest.replaced[stop])
        rest_cost = max(rest_cost, record.rest_cost)
        if record.cost + rest_cost >= limit:
            record.open_cost = min(record.open_cost, record.cost + rest_cost)
        if not made_below <= record.cost + rest_cost < limit:
            continue
        rest_cost -= tables.costs[last, stop]
        time_aboard = tables.time_per_cost * rest_cost + service - tables.service[stop]
        is_slow = is_main and time_aboard > tables.slow_time[stop]
        main_stops = record.main_stops + 1 if is_main else NONE
        _add_step(tables, prefixes, prefix, stop, main_stops, is_slow, rest_cost)
    if not is_main and last != hub:  # The side trip ends, and the main trip or another follows.
        for main_stops in range(NONE, 1):
            rest_cost = record.rest_cost - tables.costs[last, hub]
            _add_step(tables, prefixes, prefix, hub, main_stops, False, rest_cost)


@kernel
def _add_step(
    tables: Tables,
    prefixes: Prefixes,
    parent: int,
    place: int,
    main_stops: int,
    is_slow: bool,
    rest_cost: float,
) -> None:
    """Store the prefix that goes on to `place`, unless its like is known at no higher cost."""
    counters = prefixes.counters[0]
    new = counters.prefixes
    record = prefixes.records[new]
    record.last, record.main_stops = place, main_stops
    for word in range(prefixes.visited.shape[1]):
        prefixes.visited[new, word] = prefixes.visited[parent, word]
        prefixes.slow[new, word] = prefixes.slow[parent, word]
    if place < len(tables.service):
        prefixes.visited[new, place // WORD] |= _bit(place)
    if is_slow:
        prefixes.slow[new, place // WORD] |= _bit(place)

    prefix = _find_or_enter(prefixes, new)
    record = prefixes.records[prefix]
    if prefix == new:
        counters.prefixes += 1
        record.cost, record.rest_cost = np.inf, 0.0
        for each in range(prefixes.penalties.shape[1]):
            prefixes.penalties[new, each] = prefixes.penalties[parent, each]
    cost = prefixes.records[parent].cost + tables.costs[prefixes.records[parent].last, place]
    if cost < record.cost:  # All steps are made again, since they have become cheaper too.
        record.cost, record.rest_cost = cost, max(record.rest_cost, rest_cost)
        record.open_cost = cost + record.rest_cost
        record.partner_cost = max(record.partner_cost, prefixes.records[parent].partner_cost)
        prefixes.changed[counters.changed] = prefix
        counters.changed += 1


@inlined
def _find_or_enter(prefixes: Prefixes, new: int) -> int:
    """Return the known prefix that is like `new`. If there is none, enter `new` and return it."""
    record = prefixes.records[new]
    key = np.uint64(record.last)
    for word in range(prefixes.visited.shape[1]):
        key = (key ^ key >> np.uint64(32)) * GOLDEN_RATIO_BITS + prefixes.visited[new, word]
        key = (key ^ key >> np.uint64(32)) * GOLDEN_RATIO_BITS + prefixes.slow[new, word]
    key = (key ^ key >> np.uint64(32)) * GOLDEN_RATIO_BITS
    bucket = signed(key >> np.uint64(32)) % len(prefixes.buckets)
    known = signed(prefixes.buckets[bucket])
    while known != END_OF_BUCKET:
        other = prefixes.records[known]
        is_alike = other.last == record.last and other.main_stops == record.main_stops
        for word in range(prefixes.visited.shape[1]):
            is_alike &= prefixes.visited[known, word] == prefixes.visited[new, word]
            is_alike &= prefixes.slow[known, word] == prefixes.slow[new, word]
        if is_alike:
            return known
        known = signed(other.next_in_bucket)
    record.next_in_bucket, prefixes.buckets[bucket] = prefixes.buckets[bucket], new
    return new


@inlined
def _bit(place: int) -> np.uint64:
    return np.uint64(1) << np.uint64(place % WORD)
