"""The parameters of the search, fitted by factorial experiments on the Cordeau-Laporte files.

Temperatures, penalties and margins are in units of the mean cost of serving one request.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The parameters of one iteration. Most are probabilities."""

    # Ruin
    cross: float = 0.35  # cross two routes rather than remove strings
    most_routes: float = 2.5
    longest_string: float = 4.5
    longest_cross_string: float = 3.0
    keep_stop: float = 0.35  # leave a stop of a string in place
    skip_neighbour: float = 0.5
    make_room: float = 0.2  # centre the ruin on an unserved request
    nearby_unserved: float = 6.0
    random_unserved: float = 2.0
    tail_swap: float = 0.4  # let two ruined routes exchange tails where both are empty
    # Repair
    sort: float = 0.3
    evict: float = 0.3  # bar the first request from the vehicle that had it
    blink: float = 0.01
    bold: float = 0.25
    least_insertion: float = 0.12  # expected of each request that is still to be inserted
    # Acceptance
    complete_share: float = 0.8  # of the time, the plan should serve all that it must
    least_penalty: float = 1.0
    pool_margin: float = 0.5  # how far a plan may lie above the best and still feed the pool


class Cooling(NamedTuple):
    """A geometric fall of the temperature."""

    hot: float
    cold: float

    def at(self, fraction: float) -> float:
        return self.hot * (self.cold / self.hot) ** fraction


MELT = Cooling(0.45, 0.08)  # forgets the plan that it starts from
TEMPER = Cooling(0.17, 0.08)  # mends a plan but keeps its outline
POLISH = Cooling(0.05, 0.02)


class Breeding(NamedTuple):
    """The parameters of the population."""

    founding_share: float = 0.22  # of all iterations
    founder_effort: float = 1.0  # iterations for one founder, per request squared
    fewest_founders: int = 6  # to afford these, the share grows
    most_founding_share: float = 0.85
    most_founders: int = 100
    child_effort: float = 22.0  # iterations for one child, per request
    polish_share: float = 0.15  # of a child's iterations
    most_inherited: float = 0.4  # of the routes in which the parents differ
    spacing: float = 0.45  # the share of arcs in which members differ at first
    temper: Cooling = TEMPER


BREEDING = Breeding()
