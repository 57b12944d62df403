"""Rounds a fractional solution of the covering LP to tours that share no request.

The routes are taken greedily: those with a high weight in the LP, of whose requests few are served
yet. That leaves more requests unserved than a dive does, but it takes no further LP, and the search
completes either start equally well.
"""

from collections.abc import Sequence

import numpy as np

from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Network, Tour, Tours

NOISE = 0.3  # A route's weight is lowered at random by up to this share.
OVERLAP_EXPONENT = 4  # The higher it is, the more a route loses by requests that are served.
MIN_SCORE = 1e-9


def round_to_tours(
    network: Network,
    columns: Sequence[Column],
    weights: Floats,
    values: Floats,
    max_fixed_cost: float,
    rng: np.random.Generator,
) -> Tours:
    """Return a tour for each vehicle, made from `columns` by leaving out repeated requests.

    Args:
        weights: By column, its value in the LP.
        values: By request, a positive measure of how hard it is to serve.
        max_fixed_cost: The most that the fixed costs of the tours may add up to.
    """
    n = network.requests
    served_values = np.zeros((len(columns), n))  # by column and request
    for row, column in zip(served_values, columns, strict=True):
        pickups = [stop for stop in column.tour if stop < n]
        row[pickups] = values[pickups]
    whole_value = served_values.sum(axis=1)
    value_left = whole_value.copy()
    kinds = np.array([column.kind for column in columns], int)
    weights = weights * rng.uniform(1 - NOISE, 1, len(columns))

    idle = {kind: vehicles[::-1] for kind, vehicles in network.fleet.items()}
    tours: list[Tour] = [()] * network.vehicles
    served: set[int] = set()
    while True:
        is_affordable = network.fixed_cost[kinds] <= max_fixed_cost
        scores = is_affordable * weights * (value_left / whole_value) ** OVERLAP_EXPONENT
        if scores.max(initial=0.0) < MIN_SCORE:
            return tuple(tours)
        kind, tour, _ = columns[scores.argmax()]
        tour = tours[idle[kind].pop()] = tuple(stop for stop in tour if stop % n not in served)
        pickups = [stop for stop in tour if stop < n]
        served.update(pickups)
        value_left -= served_values[:, pickups].sum(axis=1)
        max_fixed_cost -= network.fixed_cost[kind]
        if not idle[kind]:
            weights[kinds == kind] = 0.0
