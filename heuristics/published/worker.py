"""The Python side that `alns`, `vns`, `sarp-alns` and `eils` have in common."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from darpmip.heuristics.independent_runs import SearchWorker
from darpmip.heuristics.jit.decorators import Records
from darpmip.heuristics.lns.tuning import Tuning
from darpmip.heuristics.published.context import INSERTION, STOP, SearchContext
from darpmip.heuristics.tables.data import Data, with_matrices
from darpmip.network.network import Network

# The penalty is so high that a search never leaves a required request out to save distance.
TUNING = Tuning(min_penalty=1e6, pool_margin=5.0)

# Python cannot interrupt a compiled loop, so one call runs only this many iterations.
MAX_ITERATIONS_PER_CALL = 500
MAX_WORK_PER_CALL = 200_000  # iterations times the squared number of stops


class PublishedWorker(SearchWorker):
    """A PublishedWorker holds one solution, and improves it with the compiled loop of a paper.

    Attributes:
        loop: The entry point. It takes a `SearchContext`, the pool, the tuning, the number of
            iterations, the share of the budget that is spent, and the instance's scale of costs.
        operators: The names under which `result.operators` reports each group of operators. For
            each key, the search's memory has a field with an array of `roulette.OPERATOR` records.
    """

    loop: ClassVar[Callable[..., None]]
    operators: ClassVar[Mapping[str, Sequence[str]]]

    def __init__(self, network: Network, data: Data, *others: Any) -> None:
        # These searches support only the rules that the matrices and the loads express.
        super().__init__(network, with_matrices(data, network)._replace(rules=None), *others)

    def new_memory(self) -> Any:
        """Return the named tuple of arrays that this search keeps between iterations."""
        raise NotImplementedError

    @cached_property
    def context(self) -> SearchContext:
        """The arrays of the compiled loop. They are made late, once the parameters are set."""
        data = self.data
        return SearchContext(
            data=data,
            routes=self.routes,
            state=self.state,
            stops=np.zeros(len(data.nodes), STOP),
            insertions=np.zeros((data.requests, data.vehicles), INSERTION),
            parameters=self.parameters,
            memory=self.new_memory(),
        )

    def _iterate(self, data: Data, count: int, temperature: float, scale: float) -> None:
        self.state.counters["penalty"] = TUNING.min_penalty * scale
        type(self).loop(self.context, self.pool, TUNING, count, self.progress, scale)

    def _iterations_per_call(self, rows: Records) -> int:
        """Return how many iterations one call of the loop may run on routes of these sizes."""
        return min(MAX_ITERATIONS_PER_CALL, MAX_WORK_PER_CALL // int(rows["size"].sum()) ** 2)

    def operator_table(self) -> dict[str, tuple[int, int, float]]:
        """Return each operator's calls, its successes, and its share of its group's weight."""
        table = {}
        for group, names in self.operators.items():
            records = getattr(self.context.memory, group)
            shares = records["weight"] / records["weight"].sum()
            for name, operator, share in zip(names, records, shares, strict=True):
                table[name] = (int(operator["calls"]), int(operator["successes"]), float(share))
        return table
