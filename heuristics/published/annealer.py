"""The Python side that the published searches have in common."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from darpmip.heuristics.independent_runs import SearchWorker
from darpmip.heuristics.jit.decorators import Records
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.searcher import OFFER, STOP, Searcher
from darpmip.heuristics.tables.data import Data, with_matrices
from darpmip.network.network import Network

# A plan never gives a required request up to save distance.
PLAIN = Tuning(least_penalty=1e6, pool_margin=5.0)


class PublishedAnnealer(SearchWorker):
    """A subclass names its compiled loop and its operators, and makes its memory.

    The memory has an array of `roulette.OPERATOR`s for each key of `operators`.
    """

    loop: ClassVar[Callable[..., None]]
    operators: ClassVar[Mapping[str, Sequence[str]]]

    def __init__(self, network: Network, data: Data, *others: Any) -> None:
        # The only rules that these searches take are in the matrices and the loads.
        super().__init__(network, with_matrices(data, network)._replace(rules=None), *others)

    def new_memory(self) -> Any:
        raise NotImplementedError

    @cached_property
    def searcher(self) -> Searcher:
        data = self.data
        stops, offers = (
            np.zeros(len(data.nodes), STOP),
            np.zeros((data.requests, data.vehicles), OFFER),
        )
        return Searcher(
            data, self.routes, self.state, stops, offers, self.parameters, self.new_memory()
        )

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        self.state.counters["penalty"] = PLAIN.least_penalty * scale
        type(self).loop(self.searcher, self.pool, PLAIN, count, self.progress, scale)

    def _bearable(self, rows: Records) -> int:
        return min(500, 200_000 // int(rows["size"].sum()) ** 2)

    def operator_table(self) -> dict[str, tuple[int, int, float]]:
        table: dict[str, tuple[int, int, float]] = {}
        for group, names in self.operators.items():
            records = getattr(self.searcher.memory, group)
            shares = (records["weight"] / records["weight"].sum()).tolist()
            rows = zip(
                records["calls"].tolist(), records["successes"].tolist(), shares, strict=True
            )
            table |= dict(zip(names, rows, strict=True))
        return table


def names_of(operators: Sequence[Callable[..., Any]]) -> list[str]:
    return [operator.__name__.replace("_", " ") for operator in operators]
