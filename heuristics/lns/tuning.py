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
    urgent_first: float = 0.0
    evict: float = 0.3  # bar the first request from the vehicle that had it
    blink: float = 0.01
    bold: float = 0.25
    least_insertion: float = 0.12  # expected of each request that is still to be inserted
    # Acceptance
    complete_share: float = 0.8  # of the time, the plan should serve all that it must
    least_penalty: float = 1.0
    impatience: float = 0.0  # the urgency that an unserved request gains whenever it fails to fit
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
    child_effort: float = 20.0  # iterations for one child, per request
    polish_share: float = 0.2  # of a child's iterations
    most_inherited: float = 0.4  # of the routes in which the parents differ
    handover_share: float = 0.5  # of the children; the others inherit whole routes
    focus: float = 0.5  # the share of the requests that is annealed after a handover
    spacing: float = 0.45  # the share of arcs in which members differ at first
    temper: Cooling = TEMPER


BREEDING = Breeding()


class Squeeze(NamedTuple):
    """The parameters of fitting the last requests, tuned on Sartori and Buriol's files."""

    temperature: float = 0.18
    impatience: float = 2.5  # over the number of requests: a large plan is slow to make room
    memory: float = 1e6  # iterations in which urgency falls to 1/e
    penalty: float = 3.0  # constant, since urgency rises in its place
    make_room: float = 0.3
    urgent_first: float = 0.5
    # The phase of its own. Times are shares of the budget.
    most_share: float = 0.65
    patience: float = 0.4  # since the last success, over the fewest requests that were left out
    least_patience: float = 0.05
    effort: int = 8  # iterations in one task, per request
    least_effort: int = 2000
    restart: float = 0.02  # of the tasks, in a mixed fleet

    def applied_to(self, tuning: Tuning, requests: int) -> Tuning:
        return tuning._replace(
            impatience=self.impatience / max(requests, 50),
            least_penalty=self.penalty,
            complete_share=0.0,
            make_room=self.make_room,
            urgent_first=self.urgent_first,
            random_unserved=0.0,
        )


SQUEEZING = Squeeze()
