"""Section 3.1: the arcs that no feasible route has."""

from darpmip.heuristics.jit.decorators import kernel
from darpmip.heuristics.published.soft import Soft
from darpmip.heuristics.routing.evaluation import evaluate
from darpmip.heuristics.routing.routes import Routes, draft_row
from darpmip.heuristics.tables.data import Data

# Of two requests with the pickups 0 and 1 and the drop-offs 2 and 3, the first boarding first
ORDERS = ((0, 2, 1, 3), (0, 1, 2, 3), (0, 1, 3, 2))


@kernel
def forbid_arcs(data: Data, routes: Routes, soft: Soft) -> None:
    """An arc is allowed if some vehicle can serve its two requests in an order that uses it."""
    n, draft = data.requests, routes.visits[draft_row(routes)]
    if not data.metric or n < 2:
        return
    for origin in range(2 * n):
        for destination in range(2 * n):
            soft.forbidden[origin, destination] = destination != origin + n
    for vehicle in range(data.vehicles):
        draft[0].node, draft[5].node = 2 * n + vehicle, 2 * n + data.vehicles + vehicle
        for one in range(n if data.kind[vehicle] == vehicle else 0):
            for other in range(n):
                stops = (one, other, one + n, other + n)
                for order in ORDERS:
                    for at in range(4):
                        draft[at + 1].node = stops[order[at]]
                    if one != other and evaluate(data, routes, vehicle, 6):
                        for at in range(3):
                            soft.forbidden[stops[order[at]], stops[order[at + 1]]] = False
