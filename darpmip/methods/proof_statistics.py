"""The figures of branch, cut and price that a paper would report."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from darpmip.network.matrices import Floats
from darpmip.network.network import Network


class ProofStatistics(NamedTuple):
    """ProofStatistics describe the work on the route formulation in one solve.

    Attributes:
        root_bound: The best bound before any cut or branch, in the terms of the objective. It is
            the optimum of the root's LP if that was solved to the end.
        nodes: The nodes of the tree that were begun, the root included.
        columns: The routes that pricing added to a master, summed over the nodes.
        cuts: The subset-row cuts that were added, summed over the nodes.
        pricing_seconds: The time in labelling and local search, summed over the workers.
        fixings: How often reduced-cost fixing was carried out.
        removed_arcs: The arcs that it took out of pricing, summed over vehicle types and nodes.
        removed_columns: The columns that it dropped for their reduced costs.
    """

    root_bound: float
    nodes: int
    columns: int
    cuts: int
    pricing_seconds: float
    fixings: int = 0
    removed_arcs: int = 0
    removed_columns: int = 0


@dataclass
class ProofCounters:
    """ProofCounters collect the ProofStatistics and the root's duals while a solve runs."""

    root_bound: float = -math.inf
    nodes: int = 0
    columns: int = 0
    cuts: int = 0
    pricing_seconds: float = 0.0
    fixings: int = 0
    removed_arcs: int = 0
    removed_columns: int = 0
    root_duals: list[float] = field(default_factory=list)

    def record_root(self, bound: float, duals: Floats | None) -> None:
        """Keep a bound of the root if it is the best so far, with the requests' duals, if any."""
        if bound > self.root_bound:
            self.root_bound = bound
            self.root_duals = [] if duals is None else duals.tolist()

    def statistics(self, network: Network) -> ProofStatistics | None:
        """Return None unless column generation has given a bound."""
        if self.root_bound == -math.inf:
            return None
        return ProofStatistics(
            root_bound=network.objective(self.root_bound),
            nodes=self.nodes,
            columns=self.columns,
            cuts=self.cuts,
            pricing_seconds=self.pricing_seconds,
            fixings=self.fixings,
            removed_arcs=self.removed_arcs,
            removed_columns=self.removed_columns,
        )
