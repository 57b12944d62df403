"""Instances with a speed profile, and slow answers for them that share nothing with the solver."""

import itertools
import math
import random
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from darpmip import Stop
from support import oracle
from support.instances import changed
from support.links import stays_of

HORIZON = 1000  # No route of these instances gains by ending later.


def with_profile(instance, profile):
    return changed(instance, lambda fields: fields["travel"].update(speed_profile=profile))


def with_traffic(instance, seed):
    """One to four changes of speed while the requests are served, some to above normal."""
    rng = random.Random(f"traffic {seed}")
    times = sorted(rng.sample(range(0, 70, rng.choice([1, 5])), rng.randint(1, 4)))
    factors = rng.choice([[0.25, 0.5, 0.6, 1], [0.4, 0.5, 1, 1.25, 2]])
    return with_profile(instance, [[time, rng.choice(factors)] for time in times])


def periods_of(instance):
    changes = [(0, 1), *instance.travel.speed_profile]
    ends = [time for time, _ in changes[1:]] + [HORIZON]
    return [(begins, end, factor) for (begins, factor), end in zip(changes, ends, strict=True)]


def arrival(periods, leaves, driving):
    for _, ends, factor in periods:
        if leaves < ends:
            if leaves + driving / factor <= ends:
                return leaves + driving / factor
            leaves, driving = ends, driving - (ends - leaves) * factor
    return math.inf


class Call(NamedTuple):
    """A stop or a break. `node` is its position in the route without breaks, or None."""

    node: int | None
    window: tuple[float, float]
    service: float
    driving: float  # to get here
    setup: float


class Chain(NamedTuple):
    calls: list[Call]
    limits: list[tuple[int, int, float]]  # the longest time from one call to another

    def position(self, node):
        return [call.node for call in self.calls].index(node)


def chains(instance, vehicle, tour):
    """Yield the route with each way to take or to avoid its breaks."""
    van, n = instance.vehicles[vehicle], len(instance.requests)
    stops = [getattr(instance.requests[s % n], "pickup" if s < n else "dropoff") for s in tour]
    end = van.end if van.returns else None
    stops = [Stop(at=van.start, window=van.shift), *stops, Stop(at=van.end, window=van.shift)]
    plain = []
    for node, (a, b) in enumerate(itertools.pairwise([stops[0], *stops])):
        is_driven = node > 0 and (node < len(stops) - 1 or end is not None)
        driving = instance.travel.between(a.at, b.at)[1] if is_driven else 0
        window = b.window or (0, math.inf)
        plain.append(Call(node, window, b.service, driving, b.setup * (a.at != b.at)))
    riders = _riders(instance, tour)
    empty = [at for at in range(len(plain) - 1) if not any(on <= at < off for _, on, off in riders)]
    for order in itertools.permutations(van.breaks):
        for spots in itertools.product(["before", "after", *empty], repeat=len(order)):
            calls, limits = [], []
            last = len(plain) - 1 + sum(spot in empty for spot in spots)
            for call in plain:
                calls.append(call)
                for rest in (r for r, spot in zip(order, spots, strict=True) if spot == call.node):
                    if rest.within:
                        limits.append((0, len(calls), rest.within))
                        limits.append((len(calls), last, rest.within + rest.duration))
                    calls.append(Call(None, rest.window or (0, math.inf), rest.duration, 0, 0))
            for rest, spot in zip(order, spots, strict=True):
                if rest.within and spot not in empty:
                    limits.append((0, last, rest.within))
                elif spot == "before":
                    opens, closes = calls[0].window
                    opens = max(opens, rest.window[0] + rest.duration)
                    calls[0] = calls[0]._replace(window=(opens, closes))
                elif spot == "after":
                    opens, closes = calls[-1].window
                    calls[-1] = calls[-1]._replace(window=(opens, min(closes, rest.window[1])))
            chain = Chain(calls, limits)
            limits.append((0, last, van.max_duration or math.inf))
            for request, on, off in riders:
                longest = request.pickup.service + oracle.ride_limit(instance, request)
                limits.append((chain.position(on), chain.position(off), longest))
            yield chain


def _riders(instance, tour):
    n = len(instance.requests)
    return [(instance.requests[r], tour.index(r) + 1, tour.index(r + n) + 1) for r in tour if r < n]


def earliest_schedule(periods, chain, not_before=None):
    """Raise each time by no more than some constraint demands, however long that takes."""
    calls = chain.calls
    times = list(not_before or [call.window[0] for call in calls])
    while True:
        for at in range(1, len(calls)):
            arrives = arrival(periods, times[at - 1] + calls[at - 1].service, calls[at].driving)
            times[at] = max(times[at], arrives + calls[at].setup)
        if any(t > min(c.window[1], HORIZON) + 1e-8 for t, c in zip(times, calls, strict=True)):
            return None
        too_long = [
            (a, b, most) for a, b, most in chain.limits if times[b] - times[a] > most + 1e-10
        ]
        if not too_long:
            return times
        for a, b, most in too_long:
            times[a] = max(times[a], times[b] - most)


def least_cost(periods, chain, prices, wait_prices):
    """The least sum of `prices` times the times, and of `wait_prices` times the waits.

    Each departure and each arrival lies in one period. On a clock that counts normal driving time,
    the two differ by the leg's time.
    """
    calls, count = chain.calls, len(periods)
    begins, ends, factors = np.array(periods, float).T
    driven_before = np.r_[0, ((ends - begins) * factors).cumsum()[:-1]]
    events = 2 * (len(calls) - 1)
    unit = np.eye(len(calls) + 2 * events * count)
    time = unit[: len(calls)]
    is_in, since = unit[len(calls) :].reshape(2, events, count, -1)
    clock = np.tensordot(begins, is_in, (0, 1)) + since.sum(axis=1)
    driven = np.tensordot(driven_before, is_in, (0, 1)) + np.tensordot(factors, since, (0, 1))
    service, driving, setup = np.array([call[2:] for call in calls], float).T
    wait = time[1:] - clock[1::2]
    rows = [
        LinearConstraint(is_in.sum(axis=1), 1, 1),
        LinearConstraint((since - (ends - begins)[:, None] * is_in).reshape(-1, len(unit)), ub=0),
        LinearConstraint(clock[::2] - time[:-1], service[:-1], service[:-1]),
        LinearConstraint(driven[1::2] - driven[::2], driving[1:], driving[1:]),
        LinearConstraint(wait, lb=setup[1:]),
        LinearConstraint(time, *np.array([call.window for call in calls], float).T),
        *(LinearConstraint(time[b] - time[a], ub=most) for a, b, most in chain.limits),
    ]
    solved = milp(
        prices @ time + wait_prices @ wait,
        constraints=rows,
        integrality=is_in.sum(axis=(0, 1)),
        bounds=Bounds(0, HORIZON),
        options={"mip_rel_gap": 0},
    )
    return solved.fun - wait_prices @ setup[1:]


def _unpriced_at_top_speed(instance):
    """The instance at the profile's highest speed, in which only the order of stops has a cost."""
    top = max(factor for *_, factor in periods_of(instance))
    travel = instance.travel
    if travel.time:
        times = [[time and time / top for time in row] for row in travel.time]
        faster = {"time": times, "distance": travel.distance or travel.time}
    else:
        faster = {"speed": (travel.speed or 1) * top}
    free = {"duration_weight": 0, "excess_ride_weight": 0, "waiting_weight": 0}
    fields = {
        "travel": travel.model_copy(update=faster),
        "rules": instance.rules.model_copy(update=free),
        "vehicles": [van.model_copy(update={"duration_cost": None}) for van in instance.vehicles],
        "requests": [
            request.model_copy(update={"max_ride": oracle.ride_limit(instance, request)})
            for request in instance.requests
        ],
    }
    return instance.model_copy(update=fields), top


class TrafficOracle:
    def __init__(self, instance):
        self.instance = instance
        self.periods = periods_of(instance)
        self.unpriced, self.top = _unpriced_at_top_speed(instance)

    def route_cost(self, vehicle, tour):
        return self.cheapest(vehicle, [tour])

    def optimum(self):
        return oracle.optimum(self.instance, self.cheapest)

    def cost_of_stays(self, tours):
        """0 if the tours can keep their stays, and otherwise infinity. Time must have no price."""
        stays = stays_of(self.instance, tours)
        vehicles = sorted({k for *ends, _ in stays for k, _ in ends})
        for chosen in itertools.product(*(chains(self.instance, k, tours[k]) for k in vehicles)):
            chain_of = dict(zip(vehicles, chosen, strict=True))
            times = {k: earliest_schedule(self.periods, chain) for k, chain in chain_of.items()}
            while all(times.values()):
                for (a, dropoff), (b, pickup), gap in stays:
                    ready = times[a][chain_of[a].position(dropoff)] + gap
                    if ready > times[b][chain_of[b].position(pickup)] + 1e-10:
                        times[b][chain_of[b].position(pickup)] = ready
                        times[b] = earliest_schedule(self.periods, chain_of[b], times[b])
                        break
                else:
                    return 0.0
        return math.inf

    def cheapest(self, vehicle, tours):
        """The least cost of any of the tours. A MILP is solved only where it may beat the best."""
        if tours == [()]:
            return 0.0
        options = []
        for tour in tours:
            if (cost := oracle.route_cost(self.unpriced, vehicle, tour)) < math.inf:
                for chain in chains(self.instance, vehicle, tour):
                    prices, wait_prices, constant = self._prices(vehicle, tour, chain)
                    legs = [
                        a.service + b.driving / self.top + b.setup
                        for a, b in itertools.pairwise(chain.calls)
                    ]
                    floor = cost + constant + prices[1:] @ np.cumsum(legs)
                    options.append((floor, cost + constant, chain, prices, wait_prices))
        best = math.inf
        for floor, cost, chain, prices, wait_prices in sorted(options, key=lambda each: each[0]):
            if floor < best - 1e-9 and earliest_schedule(self.periods, chain):
                if prices.any() or wait_prices.any():
                    cost += least_cost(self.periods, chain, prices, wait_prices)
                best = min(best, cost)
        return best

    def _prices(self, vehicle, tour, chain):
        instance = self.instance
        rules, wage = instance.rules, instance.vehicles[vehicle].duration_cost
        prices, wait_prices = np.zeros(len(chain.calls)), np.zeros(len(chain.calls) - 1)
        prices[[0, -1]] = np.array([-1, 1]) * (rules.duration_weight if wage is None else wage)
        constant = 0.0
        for request, *nodes in _riders(instance, tour):
            on, off = map(chain.position, nodes)
            wait_prices[on:off] += rules.waiting_weight * sum(request.load.values())
            direct = instance.travel.between(request.pickup.at, request.dropoff.at)[1]
            if direct < math.inf:
                prices[[on, off]] += np.array([-1, 1]) * rules.excess_ride_weight
                constant -= rules.excess_ride_weight * (request.pickup.service + direct)
        return prices, wait_prices, constant
