"""The arrays of the branch and bound: the instance, and the partial plans on the present branch.

A *trip* is a vehicle's round from the hub back to it, and a *partial plan* has trips for some of
the requests. A *node* is a stop, or the start or the end of a trip.

A partial plan numbers its nodes in the order in which they were added; such a number is a *slot*.
Slot 0 stands for the time 0. A trip's end has the slot after that of its start. Each vehicle type
with a vehicle to spare has one empty trip. An arc is named by the slot of its tail.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, Records, record
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.network.matrices import Floats

TIME_ZERO = 0
NONE = -1
NOT_BEGUN = -1  # the depth of a search that is to begin at the root

# Here and in ARC, `start` is the slot of the trip's start.
SLOT = record(node=np.int64, vehicle=np.int64, start=np.int64)
# A level is one partial plan of the branch. Its depth is the number of its requests.
LEVEL = record(
    cost=float,
    slots=np.int64,  # the number in use
    children=np.int64,  # the number that are still to be visited
)
# An arc of the present partial plan, with all that the tests of an insertion ask about it.
ARC = record(
    tail=np.uint32,
    head=np.uint32,
    tail_node=np.uint32,
    head_node=np.uint32,
    start=np.uint32,
    length=float,
    distance_cost=float,
    max_leg=float,  # the longest time from the tail to the head that any schedule allows
    earliest=float,  # at the tail
    latest=float,  # at the head
    claims=np.int64,  # how many intervals it has in `Branch.claims`
)
# An option is an arc into which one stop can be inserted, if its partner is ignored.
OPTION = record(
    arc=np.uint32,  # the index among the arcs of the region
    cost=float,
    leg_in=float,  # the time from the arc's tail to the stop
    leg_out=float,  # the time from the stop to the arc's head
    earliest=float,  # at the stop
    latest=float,
    unclaimed=float,  # `completion_bound.py` explains this field and the next.
    to_claim=float,
)
CLAIM = record(low=float, high=float)  # a part of an arc's extra cost; see `completion_bound.py`
# An insertion of a request is given by the indices of an option for each of its stops.
INSERTION = record(cost=float, pickup=np.uint32, dropoff=np.uint32)
# A child is an insertion that waits for its turn. It names the slots after which the stops go.
CHILD = record(cost=float, pickup_after=np.int64, dropoff_after=np.int64)
PROGRESS = record(depth=np.int64, nodes=np.int64)  # Here, `nodes` counts the partial plans visited.


@passed_by_reference
class Tables(NamedTuple):
    """Tables hold an instance whose legs and lengths keep the triangle inequality."""

    # These are indexed by two nodes.
    legs: Floats  # from the start of service at the first to that at the second
    length: Floats
    true_length: Floats  # the instance's own, which may be longer
    # These are indexed by node.
    earliest: Floats
    latest: Floats
    max_span: Floats  # from a pickup to its drop-off, or from a start to its end
    region: Ints
    load: Floats  # [stop, unit]: the room that the rider takes on the trip which visits the stop
    # These are indexed by vehicle.
    capacity: Floats  # [vehicle, unit]
    distance_cost: Floats
    next_of_kind: Ints  # the next vehicle of the same type, or NONE
    # The rest is indexed by request, or holds for all.
    transfers: NDArray[np.bool_]
    hub_load: Floats
    min_transfer: float
    hub_service: float
    hub_capacity: float
    max_handover: float  # the most load that one trip can bring to the hub, or take from it


@passed_by_reference
class Branch(NamedTuple):
    """A Branch holds the partial plans from the root of the tree to the present one."""

    progress: Records  # one record
    slots: Records
    requests: Ints  # The first `depth` of them are served.
    # These are indexed by depth first.
    levels: Records
    following: Ints  # by slot, the next in its trip
    room: Floats  # by arc and unit of load, the free capacity
    lags: Floats  # by two slots, the least time by which the second follows the first
    children: Records
    # These are scratch space for the present partial plan.
    arcs: Records  # by region, in the order in which they are driven
    arc_counts: Ints  # by region
    options: Records  # by stop
    option_counts: Ints  # by stop
    insertions: Records  # by request
    insertion_counts: Ints  # by request
    least_costs: Floats  # by request, the cost of its cheapest insertion
    claims: Records  # by region and arc
    paths: Floats  # by slot, the longest paths to a new stop or rule (row 0), and from it (row 1)


def new_branch(tables: Tables) -> Branch:
    n = len(tables.transfers)
    slots = len(tables.earliest) + 1
    regions = tables.region.max() + 1
    arcs = np.bincount(tables.region[: 2 * n + len(tables.next_of_kind)]).max()
    return Branch(
        progress=np.array([(NOT_BEGUN, 0)], PROGRESS),
        slots=np.zeros(slots, SLOT),
        requests=np.arange(n),
        levels=np.zeros(n + 1, LEVEL),
        following=np.zeros((n + 1, slots), np.int64),
        room=np.zeros((n + 1, slots, tables.load.shape[1])),
        lags=np.zeros((n + 1, slots, slots)),
        children=np.zeros((n + 1, arcs**2), CHILD),
        arcs=np.zeros((regions, arcs), ARC),
        arc_counts=np.zeros(regions, np.int64),
        options=np.zeros((2 * n, arcs), OPTION),
        option_counts=np.zeros(2 * n, np.int64),
        insertions=np.zeros((n, arcs**2), INSERTION),
        insertion_counts=np.zeros(n, np.int64),
        least_costs=np.zeros(n),
        claims=np.zeros((regions, arcs, 2 * n), CLAIM),
        paths=np.zeros((2, slots)),
    )


def tours_at_leaf(branch: Branch, vehicles: int) -> tuple[tuple[int, ...], ...]:
    """Return the tour of each vehicle in the last level of the branch."""
    following = branch.following[-1].tolist()
    slots = branch.slots[: branch.levels["slots"][-1]].tolist()
    nodes = [node for node, _, _ in slots]
    tours: list[list[int]] = [[] for _ in range(vehicles)]
    for slot, (_, vehicle, start) in enumerate(slots):
        if slot == start:
            end = start + 1
            while (slot := following[slot]) != end:
                tours[vehicle].append(nodes[slot])
    return tuple(map(tuple, tours))
