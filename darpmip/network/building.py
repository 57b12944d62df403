"""From an instance to its network."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from darpmip.network import rule_tables
from darpmip.network.matrices import Floats, as_table, make_free, travel_matrices
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS, Network
from darpmip.network.triangle_inequality import is_metric
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request
from darpmip.problem.rules import DarpdpRules, DarpRules, DarptRules, SarpRules


def build_network(instance: Instance) -> Network:
    """Number the nodes of an instance and turn its rules into costs."""
    network = build_raw_network(instance)
    network = network if instance.travel.metric else _with_no_ways_closed(network)
    return _with_stranded(network) if network.must_drive else network


def build_raw_network(instance: Instance) -> Network:
    """With NaN where there is no way, and so unfit for a search; but no window is cut short."""
    requests, vehicles, rules = instance.requests, instance.vehicles, instance.rules
    stops = [
        *(request.pickup for request in requests),
        *(request.dropoff for request in requests),
        *(instance.site(vehicle, "start") for vehicle in vehicles),
        *(instance.site(vehicle, "end") for vehicle in vehicles),
    ]
    places = [stop.at for stop in stops]
    setup = np.array([stop.setup for stop in stops])
    open_ends = np.zeros(len(stops), np.bool_)
    open_ends[len(stops) - len(vehicles) :] = [not vehicle.returns for vehicle in vehicles]
    time, length, unit_distance = travel_matrices(instance.travel, places, setup, open_ends)
    weights = rules if isinstance(rules, DarpRules) else DarpRules()
    distance_cost, lateness_cost = weights.distance_weight, 0.0
    if isinstance(rules, DarpdpRules):
        distance_cost, lateness_cost = rules.distance_weight, rules.lateness_weight
    else:
        starts = 2 * len(requests) + np.arange(len(vehicles))
        for matrix in (time, length):
            make_free(matrix, starts, starts + len(vehicles))
    if isinstance(rules, SarpRules):
        distance_cost = rules.distance_cost

    (demand, layouts), may_serve = (
        rule_tables.load_tables(instance),
        rule_tables.eligibility(instance),
    )
    terms = np.array([_terms(instance, request) for request in requests]).reshape(-1, 3)
    kinds: dict[tuple[str, bytes], int] = {}
    regions: dict[str | None, int] = {}
    names = [stop.region for stop in stops[: 2 * len(requests)]] + [v.region for v in vehicles] * 2
    specifications = [
        (vehicle.model_dump_json(exclude={"id", "info", "skills"}), np.packbits(allowed).tobytes())
        for vehicle, allowed in zip(vehicles, may_serve, strict=True)
    ]
    return Network(
        instance=instance,
        time=time,
        length=length,
        earliest=np.array([stop.window[0] if stop.window else 0.0 for stop in stops]),
        latest=_limits(stop.window[1] if stop.window else None for stop in stops),
        service=np.array([stop.service for stop in stops]),
        region=np.array([regions.setdefault(name, len(regions)) for name in names], np.int64),
        transfers=np.array([request.transfers for request in requests], np.bool_),
        demand=demand,
        weight=rule_tables.whole_weights(instance),
        booking=rule_tables.booking_labels(instance),
        direct_time=np.array([instance.direct(request)[1] for request in requests]),
        ride_limit=_limits(instance.ride_limit(request) for request in requests),
        prize=terms[:, 0].copy(),
        ride_cost=terms[:, 1] + weights.excess_ride_weight,
        wait_cost=np.array([weights.waiting_weight * sum(r.load.values()) for r in requests]),
        duration_cost=weights.duration_weight,
        max_stops=terms[:, 2].astype(np.int64),
        layouts=layouts,
        may_serve=may_serve,
        breaks=rule_tables.break_table(instance),
        max_duration=_limits(vehicle.max_duration for vehicle in vehicles),
        arrive_by=_limits(vehicle.arrive_by for vehicle in vehicles),
        fixed_cost=np.array([vehicle.fixed_cost or 0.0 for vehicle in vehicles]),
        kind=np.array([kinds.setdefault(s, k) for k, s in enumerate(specifications)], np.int64),
        length_cost=distance_cost * unit_distance,
        lateness_cost=lateness_cost,
        min_served=instance.min_served,
        min_transfer=rules.min_transfer if isinstance(rules, DarptRules) else 0.0,
        metric=is_metric(instance.travel, places)
        and rule_tables.setups_are_even(stops[: 2 * len(requests)]),
        stranded=frozenset(),
    )


def _with_no_ways_closed(network: Network) -> Network:
    """Keep the arrays finite: a missing way takes longer than any plan, and all windows close."""
    time, length = as_table(network.time), as_table(network.length)
    missing = np.isnan(time) | np.isnan(length)
    if not missing.any():
        return network
    longest = np.where(missing, 0.0, time).max(axis=1) + network.service
    horizon = network.last_opening_time() + longest.sum() + network.vehicles * network.min_transfer
    time = np.where(missing, 2 * horizon + 1, time)
    pickups = np.arange(network.requests)
    # Without a direct way, a trip has no excess ride time, and no fare can be set for it.
    indirect = np.isinf(network.direct_time)
    unpriced = indirect & (network.instance.problem == "sarp")
    return replace(
        network,
        time=time,
        length=np.where(missing, np.nan_to_num(length).max(), length),
        latest=np.minimum(network.latest, horizon),
        direct_time=np.where(
            indirect, time[pickups, pickups + network.requests], network.direct_time
        ),
        ride_limit=np.where(unpriced, -1.0, network.ride_limit),
        ride_cost=np.where(indirect, 0.0, network.ride_cost),
        prize=np.where(unpriced, 0.0, network.prize),
    )


def _with_stranded(network: Network) -> Network:
    """Give a vehicle that cannot drive empty a make-believe empty route, so that all have one.

    Without the triangle inequality it might still get to its end by way of some stops, and a
    prohibitive length sends the search looking for those.
    """
    starts = network.start(0) + np.arange(network.vehicles)
    ends = starts + network.vehicles
    allowed = np.minimum(network.latest[ends] - network.earliest[starts], network.max_duration)
    stranded = np.flatnonzero(network.time[starts, ends] > allowed + TIME_TOLERANCE)
    if not len(stranded):
        return network
    arcs, length = (starts[stranded], ends[stranded]), network.length
    if not network.metric:
        length = as_table(length).copy()
        length[arcs] = len(length) * (1 + length.max())
    make_free(network.time, *arcs)
    return replace(network, length=length, stranded=frozenset(stranded.tolist()))


def _terms(instance: Instance, request: Request) -> tuple[float, float, int]:
    """A request's prize, its cost per unit of ride time and the stops it allows on the way."""
    rules = instance.rules
    if not isinstance(rules, SarpRules):
        return 0.0, 0.0, UNLIMITED_STOPS
    distance, time = instance.direct(request)
    if request.kind == "parcel":
        return rules.parcel_fare + rules.parcel_rate * distance, 0.0, UNLIMITED_STOPS
    return (
        rules.passenger_fare + rules.passenger_rate * distance,
        rules.detour_discount / time if time > 0 else 0.0,
        min(rules.max_stops_between, UNLIMITED_STOPS),
    )


def _limits(values: Iterable[float | None]) -> Floats:
    """Upper limits. Those too large to bind become infinite, which solvers handle better."""
    return np.array([np.inf if value is None or value >= NO_LIMIT else value for value in values])
