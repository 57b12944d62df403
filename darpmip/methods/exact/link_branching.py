"""The branches by which branch and price keeps the links between requests.

There are two kinds of link. A *pair* is two requests that must share a vehicle if both are served.
A *stay* is a least time between the drop-off of one request and the pickup of another, so it can
tie the schedules of two routes together.

The master and the pricing know no links, so their bounds hold anyway. A solution that splits a pair
is cut off by rows: the two share a route, or one of them is unserved. An integral solution may also
have routes without a common schedule, or whose common schedule costs more than their own. Each
branch then bans one of those routes.
"""

from darpmip.methods.exact.proof import Proof
from darpmip.methods.exact.tree import Node
from darpmip.methods.linked_schedules import joint_scheduler
from darpmip.models.routes.rows import INTEGRALITY_TOLERANCE, Row, Support, pair_weights
from darpmip.network.linked_routes import best_releases, conflicting_vehicles, linked_vehicles
from darpmip.network.network import Network, Solution, Tours
from darpmip.network.tour_costs import TrueCosts, best_schedule

MAX_ROWS_AT_ONCE = 25


def branch_on_pairs(network: Network, node: Node, support: Support) -> list[Node]:
    """Return children that cut off a solution in which a pair is split, or else an empty list."""
    if not network.links.pairs:
        return []
    weights = pair_weights(support.routes.visits.clip(max=1), support.weights)
    # A pair is split if the routes that serve either request have a total weight above 1.
    split = [
        (one, other)
        for one, other in network.links.pairs
        if weights[one, one] + weights[other, other] - weights[one, other]
        > 1 + 10 * INTEGRALITY_TOLERANCE
    ]
    mandatory = [pair for pair in split if network.is_mandatory[list(pair)].all()]
    # Pairs of mandatory requests must share a route, so one child joins many of them at once.
    # Otherwise the first split pair is joined, or one of its optional requests is left unserved.
    joined = mandatory[:MAX_ROWS_AT_ONCE] if mandatory else split[:1]
    branches = [[Row(pair, lower=1.0) for pair in joined]]
    if split and not mandatory:
        branches += [[Row((r,), upper=0.0)] for r in split[0] if not network.is_mandatory[r]]
    return [node._replace(rows=[*node.rows, *rows]) for rows in branches if rows]


def branch_on_stays(proof: Proof, node: Node, tours: Tours) -> list[Node]:
    """Record an integral solution at its true cost, and return the children that its node needs.

    There are none if the stays cost nothing, or if it is uncertain what they cost.
    """
    network = proof.network
    if conflict := conflicting_vehicles(network, tours):
        return _banning(network, node, tours, conflict)
    if not (vehicles := linked_vehicles(network, tours)):
        return []
    best = best_releases(network, tours, joint_scheduler(proof.is_over))
    proof.raise_if_over()
    if best.tours is None:
        return []
    # `apart` is the solution with each route scheduled alone, and `together` keeps the stays.
    costs = TrueCosts(network)
    apart = costs.corrected(Solution(network.shortfall(tours), 0.0, tuple(tours)))
    together = costs.corrected(apart._replace(tours=best.tours))
    proof.monitor.record_solution(together, "routes")
    schedules = (best_schedule(network, k, tour) for k, tour in enumerate(tours) if tour)
    is_certain = best.is_certain and all(each and each.is_proven for each in schedules)
    if not (is_certain and apart.beats(together) and proof.can_prune(together.cost)):
        return []
    # The last child stands for the solutions that have all of these routes. It is pruned at once.
    return [*_banning(network, node, tours, vehicles), node._replace(bound=together.cost)]


def _banning(network: Network, node: Node, tours: Tours, vehicles: list[int]) -> list[Node]:
    """Return a child for each of the vehicles, in which its route is banned."""
    routes = [(int(network.kind[vehicle]), tours[vehicle]) for vehicle in vehicles]
    return [node._replace(banned=node.banned | {route}) for route in routes]
