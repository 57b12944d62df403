"""The parameters of the search, fitted by factorial experiments on the Cordeau-Laporte files.

Temperatures, penalties and margins are in units of the mean cost of serving one request.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    """The parameters of one iteration. A comment that begins with "P:" describes a probability."""

    # Ruin. The sizes are upper limits of random draws, and need not be whole numbers.
    cross: float = 0.35  # P: cross two routes rather than remove strings
    max_routes: float = 2.5  # the routes that lose a string
    max_string: float = 4.5  # the stops in a string
    max_cross_string: float = 3.0  # the stops in a string that is removed where two routes cross
    keep_stop: float = 0.35  # P: leave a stop of a string in place
    skip_neighbour: float = 0.5  # P: pass over a neighbour of the ruin's centre
    centre_on_unserved: float = 0.2  # P: centre the ruin on an unserved request
    centre_near_unserved: float = 0.0  # P: otherwise, centre it on a neighbour of one
    nearby_unserved: float = 6.0  # the unserved requests near the centre that may be tried again
    random_unserved: float = 2.0  # the unserved requests that are drawn from anywhere
    tail_swap: float = 0.4  # P: after a string removal, let two routes exchange their tails
    # Repair
    sort: float = 0.3  # P: sort the pending requests by direct time or by window
    sort_by_absence: float = 0.0  # P: sort them by absence penalty instead
    evict: float = 0.3  # P: bar the first request from the vehicle that had it
    blink: float = 0.01  # P: skip an insertion position
    allow_loss: float = 0.25  # P: insert requests even if they cost more than they gain
    min_insertion_cost: float = 0.12  # the cost expected of each request still to be inserted
    # Acceptance
    complete_share: float = 0.8  # the target share of iterations that end without a shortfall
    min_penalty: float = 1.0  # the lower limit of the penalty for a shortfall
    absence_growth: float = 0.0  # what an absence penalty gains each time its request fails to fit
    pool_margin: float = 0.5  # how far a solution may lie above the best and still feed the pool


class Cooling(NamedTuple):
    """A cooling schedule, in which the temperature falls geometrically from `hot` to `cold`."""

    hot: float
    cold: float

    def at(self, fraction: float) -> float:
        """Return the temperature after `fraction` of the schedule."""
        return self.hot * (self.cold / self.hot) ** fraction


FULL_COOLING = Cooling(0.45, 0.08)  # Little is left of the starting solution.
CHILD_COOLING = Cooling(0.17, 0.08)  # The solution is improved but keeps its structure.
REPAIR_COOLING = Cooling(0.15, 0.08)  # Unserved requests find room, and most routes survive.
FINAL_COOLING = Cooling(0.05, 0.02)  # The search descends to a nearby local optimum.


class PopulationTuning(NamedTuple):
    """The parameters of `evolution`."""

    # The initial population
    initial_share: float = 0.22  # the share of all iterations that it gets
    initial_effort: float = 1.0  # the iterations for one member, per request squared
    min_size: int = 6  # To afford this many members, the share may grow.
    min_size_with_lp: int = 2  # where the pool LP supplies most new members
    min_size_for_roundings: int = 4  # With less, too little time is left for that LP to pay.
    max_initial_share: float = 0.85
    max_size: int = 100
    min_size_with_fixed_costs: int = 15
    many_routes: int = 20  # With fixed costs and this many routes, only `max_size` will do.
    # Children
    child_effort: float = 20.0  # the iterations for one child, per request
    final_share: float = 0.2  # the share of a task's iterations at the final, low temperatures
    max_exchanged_share: float = 0.4  # of the routes in which two parents differ
    time_crossover_share: float = 0.5  # of the children; the others come from a route exchange
    focus_share: float = 0.5  # the share of the requests that is annealed after a time crossover
    min_distance: float = 0.45  # the share of arcs in which members should differ, at first
    child_cooling: Cooling = CHILD_COOLING


POPULATION_TUNING = PopulationTuning()


class RepairTuning(NamedTuple):
    """The parameters of `cover_repair`. An effort is a number of iterations per request."""

    effort: float = 40.0
    effort_per_failure: float = 80.0
    max_effort: float = 290.0
    inherited_share: float = 0.9  # of what the absence penalties had gained in the last repair
    failures_of_tight_fleet: int = 10


REPAIR_TUNING = RepairTuning()


class FleetTuning(NamedTuple):
    """The parameters of `fleet_minimisation`, tuned on Sartori and Buriol's files."""

    temperature: float = 0.15
    # Under a fleet budget, this is the absence penalty of a request with an average direct ride.
    least_absence_penalty: float = 3.0
    # The growth is divided by the number of requests, since a large solution changes slowly.
    absence_growth: float = 2.0
    absence_memory: float = 1e6  # the iterations in which what has grown decays to 1/e
    penalty: float = 3.0  # It stays constant, since the absence penalties rise in its place.
    # These are as in `Tuning`.
    centre_on_unserved: float = 0.3
    centre_near_unserved: float = 0.6
    tail_swap: float = 0.15
    sort_by_absence: float = 0.6
    min_insertion_cost: float = 0.3
    # The phase before the population. Its durations are shares of the budget.
    max_share: float = 0.65
    patience: float = 0.4  # the wait for a success, divided by the fewest requests left unserved
    min_patience: float = 0.05
    effort: int = 8  # the iterations in one task, per request
    min_iterations: int = 2000  # in one task
    restart: float = 0.02  # the probability that a task in a mixed fleet begins a new attempt

    def applied_to(self, tuning: Tuning, requests: int) -> Tuning:
        """Return `tuning` adapted to fleet minimisation among this many requests."""
        return tuning._replace(
            absence_growth=self.absence_growth / max(requests, 50),
            min_penalty=self.penalty,
            complete_share=0.0,
            centre_on_unserved=self.centre_on_unserved,
            centre_near_unserved=self.centre_near_unserved,
            tail_swap=self.tail_swap,
            sort_by_absence=self.sort_by_absence,
            min_insertion_cost=self.min_insertion_cost,
            random_unserved=0.0,
        )


FLEET_TUNING = FleetTuning()
