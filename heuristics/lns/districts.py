"""The construction of a first solution for a large instance: cluster first, route second.

To try every request in every route takes time in proportion to requests times vehicles. The
requests are therefore divided into *districts* of bounded size, and each district is given its
share of the vehicles. Within a district, the requests are inserted in the order of the day,
which needs fewer vehicles and less driving than a random order.
"""

import math
import random
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from darpmip.heuristics.jit.decorators import Ints
from darpmip.heuristics.lns.splitting import split_by_place

if TYPE_CHECKING:
    from darpmip.heuristics.lns.annealer import Annealer

DISTRICT_SIZE = 2000  # requests
# A request comes before all districts if it allows fewer vehicles than this for each district.
MIN_ALLOWED_VEHICLES = 2


def fill_districts(
    annealer: "Annealer", stopped: Callable[[], bool], district_size: int = DISTRICT_SIZE
) -> None:
    """Insert the requests district by district, if none is served yet and two districts are filled.

    A request that does not fit into the vehicles of its district stays unserved. One that
    allows only a few vehicles comes first, while those still have room.
    """
    network, requests = annealer.network, annealer.unserved
    count = len(requests) // district_size
    if count < 2 or len(requests) < len(annealer.subproblem.requests):
        return
    n = network.requests
    rng = random.Random(int(annealer.random.integers(2**32)))
    rides = [(request, request + n) for request in range(n)]
    districts = split_by_place(network, rides, requests, [1] * count, rng)

    opens = annealer.data.nodes["earliest"]

    def insert_by_time(group: Ints) -> None:
        annealer.insert_in_order(group[np.argsort(opens[group], kind="stable")], stopped)

    if annealer.data.rules and annealer.data.rules.may_serve.size:
        allowed = network.may_serve.sum(axis=0)[requests]
        insert_by_time(np.array(requests)[allowed < MIN_ALLOWED_VEHICLES * count])

    free = annealer.random.permutation(np.array(annealer.subproblem.vehicles, np.int64))
    for number, district in enumerate(districts):
        own, others = np.split(free, [math.ceil(len(free) / (len(districts) - number))])
        annealer.restrict_vehicles(own.tolist())
        insert_by_time(np.array(district))
        free = np.r_[others, own[~np.isin(own, annealer.state.vehicle_of)]]
        if stopped():
            break
    annealer.restrict_vehicles(annealer.subproblem.vehicles)
