"""The moves to which reduced-cost fixing restricts the routes of a vehicle type.

A *move* is an arc together with the riders who are aboard on it. Few arcs are bad for all riders,
so removing moves saves far more labels than removing arcs does.

A move is known by its *key*: the key of a label at its tail, plus that of the node at its head. The
moves that remain are marked in a *filter*, a table that is indexed by the last bits of the key. A
removed move that shares its entry with a remaining one stays in use, which only costs time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Records, inlined
from darpmip.heuristics.pricing.graph import SUCCESSOR, Graph, Tables, Words
from darpmip.network.network import TIME_TOLERANCE

MIN_ENTRIES_PER_MOVE = 32  # of the filter
NO_FILTER = np.zeros(0, np.bool_)


class Moves(NamedTuple):
    """Moves are those that the routes of one vehicle type may still make."""

    keys: Words
    arcs: NDArray[np.int64]  # that the moves use, as indices into a flattened table of arcs

    def filter(self) -> NDArray[np.bool_]:
        has_move = np.zeros(1 << (MIN_ENTRIES_PER_MOVE * len(self.keys)).bit_length(), np.bool_)
        has_move[self.keys & np.uint64(len(has_move) - 1)] = True
        return has_move

    def successors(self, tables: Tables) -> Records:
        """Return the table of successors without the arcs that no move uses."""
        has_arc = np.zeros(tables.length.shape, np.bool_)
        has_arc.flat[self.arcs] = True
        is_kept = np.take_along_axis(has_arc, tables.successors["node"], axis=1)
        is_kept &= tables.successors["opens"] < np.inf
        counts = is_kept.sum(axis=1)
        successors = np.zeros((len(counts), counts.max() + 1), SUCCESSOR)
        successors["opens"] = np.inf
        successors[np.arange(counts.max() + 1) < counts[:, None]] = tables.successors[is_kept]
        return successors


def count_arcs(tables: Tables, start: int) -> int:
    """Return how many arcs the windows allow a vehicle with this start, before any is removed."""
    nodes = tables.nodes
    stops = np.arange(2 * nodes["partner"][0])  # Node 0's partner is the first drop-off.
    tails, heads = np.append(stops, start)[:, None], np.append(stops, nodes["partner"][start])
    arrivals = nodes["earliest"][tails] + tables.leg[tails, heads]
    return int(((arrivals <= nodes["latest"][heads] + TIME_TOLERANCE) & (tails != heads)).sum())


@inlined
def move_key(graph: Graph, label_key: np.uint64, stop: int) -> np.uint64:
    return label_key + graph.nodes[stop].key


@inlined
def may_move(graph: Graph, label_key: np.uint64, stop: int) -> bool:
    """Tell whether a label with this key may go on to `stop`."""
    size = len(graph.has_move)
    return not size or graph.has_move[move_key(graph, label_key, stop) & np.uint64(size - 1)]
