"""This module builds the Network of an instance."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from darpmip.network import rule_tables
from darpmip.network.links import build_links
from darpmip.network.matrices import Floats, Matrix, as_table, make_free, travel_matrices
from darpmip.network.network import TIME_TOLERANCE, UNLIMITED_STOPS, Network
from darpmip.network.nodes import stops_of_nodes
from darpmip.network.periods import build_traffic
from darpmip.network.route_rules.rule_set import build_rule_set
from darpmip.network.triangle_inequality import is_metric
from darpmip.problem.fields import NO_LIMIT
from darpmip.problem.instance import Instance, Request, Stop
from darpmip.problem.rules import DarpdpRules, DarpRules, DarptRules, SarpRules


def build_network(instance: Instance) -> Network:
    """Return the network of an instance, ready for a search or a model."""
    network = build_raw_network(instance)
    if not instance.travel.metric:
        network = _with_missing_arcs_forbidden(network)
    if network.must_drive:
        network = _with_stranded_vehicles(network)
    return network


def build_raw_network(instance: Instance) -> Network:
    """Return the network with the instance's own windows, and with NaN where there is no way.

    A search cannot use such a network; `build_network` replaces the NaN.
    """
    requests, vehicles, rules = instance.requests, instance.vehicles, instance.rules
    stops = stops_of_nodes(instance)
    time, length, distance_per_length = _node_matrices(instance, stops)
    request_stops = stops[: 2 * len(requests)]
    regions = [stop.region for stop in request_stops] + [each.region for each in vehicles] * 2
    weights = rules if isinstance(rules, DarpRules) else DarpRules()
    hub = rules if isinstance(rules, DarptRules) else DarptRules(hub=0)
    demand, layouts = rule_tables.load_tables(instance)
    may_serve = rule_tables.eligibility(instance)
    sarp_terms = np.array([_sarp_terms(instance, request) for request in requests])
    prize, detour_cost, max_stops = sarp_terms.reshape(-1, 3).T
    outsourcing_costs = np.array([request.outsourcing_cost or 0.0 for request in requests])
    return Network(
        instance=instance,
        time=time,
        length=length,
        earliest=np.array([stop.window[0] if stop.window else 0.0 for stop in stops]),
        latest=_limits(stop.window[1] if stop.window else None for stop in stops),
        service=np.array([stop.service for stop in stops]),
        region=_region_numbers(regions),
        transfers=np.array([request.transfers for request in requests], np.bool_),
        hub_load=np.array([sum(r.load.values()) * r.transfers for r in requests], float),
        demand=demand,
        weight=rule_tables.whole_weights(instance),
        booking=rule_tables.booking_labels(instance),
        direct_time=np.array([instance.direct(request)[1] for request in requests]),
        ride_limit=_limits(instance.ride_limit(request) for request in requests),
        prize=prize + outsourcing_costs,
        ride_cost=detour_cost + weights.excess_ride_weight,
        wait_cost=np.array([weights.waiting_weight * sum(r.load.values()) for r in requests]),
        max_stops=max_stops.astype(np.int64),
        layouts=layouts,
        may_serve=may_serve,
        breaks=rule_tables.break_table(instance),
        break_within=rule_tables.break_within_table(instance),
        max_duration=_limits(vehicle.max_duration for vehicle in vehicles),
        arrive_by=_limits(vehicle.arrive_by for vehicle in vehicles),
        fixed_cost=np.array([vehicle.fixed_cost or 0.0 for vehicle in vehicles]),
        kind=_vehicle_kinds(instance, may_serve),
        length_cost=np.array([instance.distance_cost(v) for v in vehicles]) * distance_per_length,
        duration_cost=np.array([instance.duration_cost(vehicle) for vehicle in vehicles]),
        lateness_cost=rules.lateness_weight if isinstance(rules, DarpdpRules) else 0.0,
        base_cost=float(outsourcing_costs.sum()),
        min_served=instance.min_served,
        min_transfer=hub.min_transfer + 2 * instance.hub_service,
        hub_service=instance.hub_service,
        hub_capacity=np.inf if hub.hub_capacity is None else hub.hub_capacity,
        metric=is_metric(instance.travel, [stop.at for stop in stops])
        and rule_tables.setups_agree_by_place(request_stops),
        route_rules=build_rule_set(instance),
        stranded=frozenset(),
        links=build_links(instance),
        traffic=build_traffic(instance.travel, stops),
    )


def _node_matrices(instance: Instance, stops: list[Stop]) -> tuple[Matrix, Matrix, float]:
    """Return the result of `travel_matrices` for the nodes, whose stops are given in order."""
    vehicles = instance.vehicles
    starts = 2 * len(instance.requests) + np.arange(len(vehicles))
    ends = starts + len(vehicles)
    open_ends = np.zeros(len(stops), np.bool_)
    open_ends[ends] = [not vehicle.returns for vehicle in vehicles]
    time, length, distance_per_length = travel_matrices(
        instance.travel,
        places=[stop.at for stop in stops],
        setup=np.array([stop.setup for stop in stops]),
        open_ends=open_ends,
    )
    if instance.problem != "darpdp":  # An unused vehicle stays where it is.
        make_free(time, starts, ends)
        make_free(length, starts, ends)
    return time, length, distance_per_length


def _region_numbers(names: list[str | None]) -> NDArray[np.int64]:
    """Number the regions in the order in which they first appear."""
    numbers: dict[str | None, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)


def _vehicle_kinds(instance: Instance, may_serve: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Return, for each vehicle, the number of the first one that is interchangeable with it.

    Skills matter only through the requests that they allow a vehicle to serve, unless a
    user's rule asks which vehicle it is in.
    """
    rules_reading_vehicle = [rule for rule in instance.route_rules if rule.reads_vehicle]
    if not all(rule.ignores_vehicle_ids for rule in rules_reading_vehicle):
        return np.arange(len(instance.vehicles))
    ignored = {"id"} if rules_reading_vehicle else {"id", "info", "skills"}
    first: dict[Hashable, int] = {}
    if not any(request.needs or request.vehicles for request in instance.requests):
        may_serve = may_serve[:, :0]  # All vehicles may serve everyone, so this need not be read.
    kinds = []
    for number, vehicle in enumerate(instance.vehicles):
        fields = vehicle.model_dump_json(exclude=ignored)
        allowed_requests = np.packbits(may_serve[number]).tobytes()
        kinds.append(first.setdefault((fields, allowed_requests), number))
    return np.array(kinds, np.int64)


def _with_missing_arcs_forbidden(network: Network) -> Network:
    """Replace the NaN of missing arcs by finite values that no feasible route can use.

    Every window closes at a horizon by which some best plan has ended, and a missing arc takes
    longer than that.
    """
    time, length = as_table(network.time), as_table(network.length)
    missing = np.isnan(time) | np.isnan(length)
    if not missing.any():
        return network
    longest = np.where(missing, 0.0, time).max(axis=1) + network.service
    horizon = network.last_opening_time() + longest.sum() + network.vehicles * network.min_transfer
    if traffic := network.traffic:
        horizon += max(0.0, traffic.periods[-1].begins) + traffic.slowdown * longest.sum()
    time = np.where(missing, 2 * horizon + 1, time)
    pickups = np.arange(network.requests)
    # A request without a direct way has no excess ride time. In the SARP it has no fare either,
    # and a negative ride limit keeps it from being served.
    indirect = np.isinf(network.direct_time)
    has_no_fare = indirect & (network.instance.problem == "sarp")
    return replace(
        network,
        time=time,
        missing_time=2 * horizon + 1,
        length=np.where(missing, np.nan_to_num(length).max(), length),
        latest=np.minimum(network.latest, horizon),
        direct_time=np.where(
            indirect, time[pickups, pickups + network.requests], network.direct_time
        ),
        ride_limit=np.where(has_no_fare, -1.0, network.ride_limit),
        ride_cost=np.where(indirect, 0.0, network.ride_cost),
        prize=np.where(has_no_fare, 0.0, network.prize),
    )


def _with_stranded_vehicles(network: Network) -> Network:
    """Mark the vehicles that must drive but cannot go straight to their ends in time.

    The searches need a feasible empty route for every vehicle, so the direct arc of such a vehicle
    is made to take no time. Without the triangle inequality the vehicle might still reach its end
    by way of some stops, and a prohibitive length on that arc makes the search look for them.
    """
    starts = network.start(0) + np.arange(network.vehicles)
    ends = starts + network.vehicles
    allowed = np.minimum(network.latest[ends] - network.earliest[starts], network.max_duration)
    stranded = np.flatnonzero(network.time[starts, ends] > allowed + TIME_TOLERANCE)
    if not len(stranded):
        return network
    arcs = starts[stranded], ends[stranded]
    length = network.length
    if not network.metric:
        length = as_table(length).copy()
        length[arcs] = len(length) * (1 + length.max())
    make_free(network.time, *arcs)
    return replace(network, length=length, stranded=frozenset(stranded.tolist()))


def _sarp_terms(instance: Instance, request: Request) -> tuple[float, float, int]:
    """Return a request's fare, its cost per unit of ride time, and its `max_stops`."""
    rules = instance.rules
    if isinstance(rules, DarpRules) and rules.max_stops_between is not None:
        return 0.0, 0.0, min(rules.max_stops_between, UNLIMITED_STOPS)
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
    """Return upper limits as an array, with infinity for those that are absent or huge."""
    return np.array([np.inf if value is None or value >= NO_LIMIT else value for value in values])
