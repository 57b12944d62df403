"""Graph pruning (Cordeau, 2006), as `vns` uses it (Parragh et al., 2010, section 3.1)."""

from darpmip.heuristics.jit.decorators import kernel
from darpmip.heuristics.published.soft_constraints import SoftConstraints
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.routes import Routes, draft_row
from darpmip.heuristics.tables.data import Data

# The orders in which a vehicle can serve two requests if the first boards first. 0 and 1 stand
# for the two pickups, and 2 and 3 for their drop-offs.
ORDERS = ((0, 2, 1, 3), (0, 1, 2, 3), (0, 1, 3, 2))
STOPS = 4
ROUTE_SIZE = STOPS + 2


@kernel
def forbid_arcs(data: Data, routes: Routes, soft: SoftConstraints) -> None:
    """Mark the arcs between stops that no feasible route has, in `soft.forbidden`.

    An arc is allowed if some vehicle can serve its two requests alone in an order that uses it.
    That test is valid only with the triangle inequality, so without it no arc is forbidden.
    """
    requests = data.requests
    if not data.metric or requests < 2:
        return
    for origin in range(2 * requests):
        for destination in range(2 * requests):
            soft.forbidden[origin, destination] = destination != origin + requests

    draft = routes.visits[draft_row(routes)]
    for vehicle in range(data.vehicles):
        if data.kind[vehicle] != vehicle:  # One vehicle of each type is enough.
            continue
        start = 2 * requests + vehicle
        draft[0].node = start
        draft[ROUTE_SIZE - 1].node = start + data.vehicles
        for first in range(requests):
            for second in range(requests):
                if first == second:
                    continue
                stops = (first, second, first + requests, second + requests)
                for order in ORDERS:
                    for index in range(STOPS):
                        draft[index + 1].node = stops[order[index]]
                    if evaluate(data, routes, vehicle, ROUTE_SIZE):
                        for index in range(STOPS - 1):
                            soft.forbidden[stops[order[index]], stops[order[index + 1]]] = False
