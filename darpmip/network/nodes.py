"""This module lists what the nodes of a network stand for, in the order of their numbers.

The pickups come first, then the drop-offs, then the vehicles' starts, and then their ends.
"""

from darpmip.problem.fields import Place
from darpmip.problem.instance import Instance, Stop


def stops_of_nodes(instance: Instance) -> list[Stop]:
    """Return the place, the window and the service time of each node."""
    return [
        *(request.pickup for request in instance.requests),
        *(request.dropoff for request in instance.requests),
        *(instance.site(vehicle, "start") for vehicle in instance.vehicles),
        *(instance.site(vehicle, "end") for vehicle in instance.vehicles),
    ]


def places_of_nodes(instance: Instance) -> list[Place]:
    """Return the place of each node."""
    return [stop.at for stop in stops_of_nodes(instance)]
