"""Why a trip cannot be served from now on, whatever the other trips do."""

from darpmip.live.situation import Situation
from darpmip.problem.network import Network
from darpmip.problem.reasons import why_impossible

PROMISE = "would break a promise to another rider"


def out_of_reach(situation: Situation, network: Network, request: int) -> str | None:
    """`network` has the vehicles where they now stand."""
    trip = network.instance.requests[request]
    if min(network.latest[[request, request + network.requests]]) < situation.now:
        return "its time has passed"
    able = [each for each in situation.standings if each.vehicle.may_serve(trip)]
    if able and not any(each.is_available and not each.is_out for each in able):
        return "every vehicle that may serve it has ended its day or is out of service"
    return why_impossible(network, request)
