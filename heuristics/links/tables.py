"""The links between requests, as the arrays that the kernels read.

A link is a *pair*, whose two *partners* share a vehicle, or a *stay*, whose *follower* is picked up
at least a *gap* after its *leader* is dropped off. The search keeps a stay by two windows: the
follower's pickup has a *release*, and the leader's drop-off has a *deadline*.
"""

import numpy as np

from darpmip.heuristics.jit.decorators import Records, record
from darpmip.network.network import Network
from darpmip.network.releases import binding_stays

# A role says what the other request of a link is to this one. A link is frozen while another worker
# may change that other request, and is then kept by fixed windows.
LEADER, FOLLOWER, PARTNER, FROZEN = range(4)

# One end of a link. Each link has two such entries.
LINK = record(other=np.int64, role=np.int64, gap=float)
# A request, with its links and with what one worker remembers of it.
LINKED = record(
    first=np.int64,  # Its links are `links[first:stop]`.
    stop=np.int64,
    min_release=float,  # when the pickup's window opens, before the search narrows it for a stay
    max_deadline=float,  # when the drop-off's window closes, likewise
    horizon=float,  # a finite time beyond which no deadline need be tried
    committed_release=float,  # the release and the deadline as of the last commit
    committed_deadline=float,
    best_release=float,  # in the best solution
    vehicle=np.int64,  # where the request is now, if `stamp` is that of the iteration
    stamp=np.int64,
)


def build_link_tables(network: Network) -> tuple[Records, Records]:
    """Return a `LINKED` record for each request, and the `LINK`s.

    Both are empty if there is no pair, and the windows keep every stay anyway.
    """
    ends = []
    for leader, follower, gap in binding_stays(network):
        ends += [(follower, (leader, LEADER, gap)), (leader, (follower, FOLLOWER, gap))]
    for one, other in network.links.pairs:
        ends += [(one, (other, PARTNER, 0.0)), (other, (one, PARTNER, 0.0))]
    if not ends:
        return np.zeros(0, LINKED), np.zeros(0, LINK)
    ends.sort()
    counts = np.bincount([request for request, _ in ends], minlength=network.requests)
    linked = np.zeros(network.requests, LINKED)
    linked["stop"] = counts.cumsum()
    linked["first"] = linked["stop"] - counts
    linked["horizon"] = _horizon(network)
    return linked, np.array([link for _, link in ends], LINK)


def _horizon(network: Network) -> float:
    """Return about the time that one vehicle would need for all stops, after all have opened."""
    nodes = np.arange(len(network.service))
    there_and_back = network.time[0, nodes] + network.time[nodes, 0]
    return network.last_opening_time() + float(network.service.sum() + there_and_back.sum())
