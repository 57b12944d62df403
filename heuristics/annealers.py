"""Which kernels serve a problem."""

from darpmip.heuristics.hub.annealer import HubAnnealer
from darpmip.heuristics.lns.annealer import Annealer
from darpmip.problem.network import Network


def annealer_class(network: Network) -> type[Annealer]:
    return HubAnnealer if network.has_hub else Annealer
