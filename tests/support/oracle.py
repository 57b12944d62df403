"""Slow, plain answers that read the instance as written and share nothing with the solver."""

import itertools
import math
from collections import Counter

import numpy as np
from scipy.optimize import linprog

from darpmip import Stop
from support.route_rules import route_rule_cost


def route_cost(instance, vehicle, tour):
    """The least cost of a tour, net of what its requests earn; infinite if it is infeasible."""
    van, rules = instance.vehicles[vehicle], instance.rules
    if not tour and instance.problem != "darpdp":
        return 0.0
    if (timing := _timing(instance, van, tour)) is None:
        return math.inf
    riders, stops, arcs, windows, gaps = timing
    if (times := earliest_times(windows, gaps)) is None:
        return math.inf

    if (charged := route_rule_cost(instance, vehicle, tour)) == math.inf:
        return math.inf
    if van.breaks and not any(_with_breaks(van, riders, stops, windows, gaps)):
        return math.inf

    distance = sum(distance for distance, _ in arcs)
    if instance.problem == "darp":
        placements = _with_breaks(van, riders, stops, windows, gaps)
        service = _service_cost(instance, van, riders, gaps, placements)
        price = rules.distance_weight if van.distance_cost is None else van.distance_cost
        return (van.fixed_cost or 0) + price * distance + service + charged
    if instance.problem == "darpdp":
        late = 0 if van.arrive_by is None else max(0, times[-1] - van.arrive_by)
        return rules.distance_weight * distance + rules.lateness_weight * late + charged
    cost, prices = rules.distance_cost * distance + charged, np.zeros(len(stops))
    for request, on, off in riders:
        length, direct = instance.travel.between(request.pickup.at, request.dropoff.at)
        if direct == math.inf:
            return math.inf
        cost -= (
            getattr(rules, f"{request.kind}_fare") + getattr(rules, f"{request.kind}_rate") * length
        )
        if request.kind == "passenger" and direct:
            prices[[on, off]] += np.array([-1, 1]) * rules.detour_discount / direct
            cost -= rules.detour_discount * (1 + request.pickup.service / direct)
    return cost + least_cost(prices, windows, gaps)


def _timing(instance, van, tour):
    """The riders, stops, arcs, windows and gaps of a tour, or None if it cannot be driven."""
    n = len(instance.requests)
    riders = [
        (instance.requests[r], tour.index(r) + 1, tour.index(r + n) + 1) for r in tour if r < n
    ]
    stops = [getattr(instance.requests[s % n], "pickup" if s < n else "dropoff") for s in tour]
    stops = [Stop(at=van.start, window=van.shift), *stops, Stop(at=van.end, window=van.shift)]
    arcs = [instance.travel.between(a.at, b.at) for a, b in itertools.pairwise(stops)]
    parking = [b.setup * (a.at != b.at) for a, b in itertools.pairwise(stops)]
    arcs = [(distance, time + setup) for (distance, time), setup in zip(arcs, parking, strict=True)]
    arcs[-1] = arcs[-1] if van.returns else (0.0, 0.0)
    if not _fits(instance, van, riders) or any(time == math.inf for _, time in arcs):
        return None

    # Each gap (i, j, least) says that stop j is served at least that long after stop i.
    gaps = [(at, at + 1, stops[at].service + time) for at, (_, time) in enumerate(arcs)]
    gaps.append((len(arcs), 0, -(van.max_duration or math.inf)))
    gaps += [(off, on, -r.pickup.service - ride_limit(instance, r)) for r, on, off in riders]
    windows = [stop.window or (0, math.inf) for stop in stops]
    return riders, stops, arcs, windows, gaps


def timetables(instance, vehicle, tour):
    """The windows, the gaps and the prices of the times, for each way to place a tour's breaks."""
    van = instance.vehicles[vehicle]
    riders, stops, _, windows, gaps = _timing(instance, van, tour)
    prices, _ = _time_prices(instance, van, riders, gaps)
    for times, limits in _with_breaks(van, riders, stops, windows, gaps):
        yield times, limits, np.pad(prices, (0, len(times) - len(prices)))


def _with_breaks(van, riders, stops, windows, gaps):
    """Tries every order of the breaks, each off duty or after any stop that leaves it empty.

    Yields the windows and the gaps of each feasible way, with the breaks numbered after the stops.
    """
    last = len(stops) - 1
    empty = [at for at in range(last) if not any(on <= at < off for _, on, off in riders)]
    for order in itertools.permutations(van.breaks):
        for spots in itertools.product(["before", "after", *empty], repeat=len(order)):
            times, limits, latest_at = [*windows], [*gaps], {}
            for rest, at in zip(order, spots, strict=True):
                if rest.within and at in ("before", "after"):
                    limits.append((last, 0, -rest.within))
                elif at == "before":
                    times[0] = max(times[0][0], rest.window[0] + rest.duration), times[0][1]
                elif at == "after":
                    times[last] = times[last][0], min(times[last][1], rest.window[1])
                else:
                    previous, takes = latest_at.get(at, (at, stops[at].service))
                    onward = rest.duration + gaps[at][2] - stops[at].service
                    limits += [(previous, len(times), takes), (len(times), at + 1, onward)]
                    latest_at[at] = len(times), rest.duration
                    if rest.within:
                        limits.append((len(times), 0, -rest.within))
                        limits.append((last, len(times), -rest.within - rest.duration))
                    times.append(rest.window or (0, math.inf))
            if earliest_times(times, limits):
                yield times, limits


def _time_prices(instance, van, riders, gaps):
    size = 2 * len(riders) + 2
    rules, prices, constant = instance.rules, np.zeros(size), 0.0
    wage = rules.duration_weight if van.duration_cost is None else van.duration_cost
    prices[[0, -1]] = -wage, wage
    for request, on, off in riders:
        direct = instance.travel.between(request.pickup.at, request.dropoff.at)[1]
        waiting = rules.waiting_weight * sum(request.load.values())
        excess = rules.excess_ride_weight * (direct < math.inf)
        prices[[on, off]] += np.array([-1, 1]) * (waiting + excess)
        constant -= waiting * sum(leg for *_, leg in gaps[on:off])
        constant -= excess and excess * (request.pickup.service + direct)
    return prices, constant


def _service_cost(instance, van, riders, gaps, placements):
    prices, constant = _time_prices(instance, van, riders, gaps)
    if not prices.any():
        return constant
    return constant + min(
        least_cost(np.pad(prices, (0, len(times) - len(prices))), times, limits)
        for times, limits in placements
    )


def earliest_times(windows, gaps):
    """Bellman and Ford's relaxation; None if it passes a window or never settles."""
    times = [opens for opens, _ in windows]
    for _ in range(len(times) + 1):
        late = [(i, j, least) for i, j, least in gaps if times[i] + least > times[j] + 1e-9]
        if not late:
            return (
                times
                if all(t <= w[1] + 1e-9 for t, w in zip(times, windows, strict=True))
                else None
            )
        for i, j, least in gaps:
            times[j] = max(times[j], times[i] + least)
    return None


def least_cost(prices, windows, gaps):
    if not prices.any():
        return 0.0
    gaps, unit = [gap for gap in gaps if gap[2] > -math.inf], np.eye(len(prices))
    rows, limits = [unit[i] - unit[j] for i, j, _ in gaps], [-least for *_, least in gaps]
    scale = np.abs(prices).max()
    return scale * linprog(prices / scale, A_ub=rows, b_ub=limits, bounds=windows).fun


def ride_limit(instance, request):
    if request.max_ride is None and instance.problem == "sarp" and request.kind == "passenger":
        direct = instance.travel.between(request.pickup.at, request.dropoff.at)[1]
        return instance.rules.max_ride_factor * direct
    if request.max_ride is None and instance.problem == "darp":
        factor, extra = instance.rules.max_ride_factor, instance.rules.max_ride_extra
        direct = instance.travel.between(request.pickup.at, request.dropoff.at)[1]
        return math.inf if factor is extra is None else (factor or 1) * direct + (extra or 0)
    return math.inf if request.max_ride is None else request.max_ride


def _fits(instance, van, riders):
    for request, on, off in riders:
        aboard = [other for other, boards, alights in riders if boards <= on < alights]
        load = sum((Counter(other.load) for other in aboard), Counter())
        layouts = [van.capacity] if isinstance(van.capacity, dict) else van.capacity
        if not any(all(load[unit] <= room.get(unit, 0) for unit in load) for room in layouts):
            return False
        if set(request.needs) - set(van.skills) or van.id not in (request.vehicles or [van.id]):
            return False
        if len(aboard) > 1 and any(other.private for other in aboard):
            return False
        limited = instance.problem == "sarp" and request.kind == "passenger"
        if limited and off - on - 1 > instance.rules.max_stops_between:
            return False
    return True


def insertions(tour, request, count):
    for i in range(len(tour) + 1):
        for j in range(i, len(tour) + 1):
            yield (*tour[:i], request, *tour[i:j], request + count, *tour[j:])


def orders(requests, count):
    """Every order of the stops of some requests."""
    tours = [()]
    for request in requests:
        tours = [longer for tour in tours for longer in insertions(tour, request, count)]
    return tours


def optimum(instance, cheapest=None):
    """By complete enumeration: the least shortfall in priority, then the best objective.

    The shortfall is infinite if there is no plan at all. `cheapest` may give the least cost of a
    vehicle's tours in place of `route_cost`.
    """
    n, fleet = len(instance.requests), range(len(instance.vehicles))
    known = {}

    def best_route(vehicle, requests):
        named = instance.route_rules or any(request.vehicles for request in instance.requests)
        key = (
            instance.vehicles[vehicle].model_dump_json(exclude=None if named else {"id"}),
            requests,
        )
        if key not in known:
            tours = orders(requests, n)
            costs = (route_cost(instance, vehicle, tour) for tour in tours)
            known[key] = cheapest(vehicle, tours) if cheapest else min(costs)
        return known[key]

    best = (math.inf, math.inf)
    for owners in itertools.product([None, *fleet], repeat=n):
        left_out = [r for r, owner in zip(instance.requests, owners, strict=True) if owner is None]
        served = [
            r for r, owner in zip(instance.requests, owners, strict=True) if owner is not None
        ]
        fares = sum(r.outsourcing_cost or 0 for r in left_out)
        left_out = [r for r in left_out if r.outsourcing_cost is None]
        if {r.booking for r in left_out} & {r.booking for r in served} - {None}:
            continue
        cost = sum(best_route(k, tuple(r for r in range(n) if owners[r] == k)) for k in fleet)
        if cost < math.inf:
            spare = 0 if instance.problem == "darp" else n - instance.min_served
            short = sum(request.priority for request in left_out) - spare
            best = min(best, (max(0, short), cost + fares))
    return best[0], -best[1] if instance.problem == "sarp" else best[1]
