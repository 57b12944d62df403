"""The travel matrices as one flat array, laid out to cause few cache misses.

An insertion needs the time and the length of the arcs from and to one stop, so those four values
lie side by side. Lengths that all equal the times, or reverse arcs that all equal the forward ones,
are not stored twice. A large table is sorted by the time of day, since a stop is only ever next to
stops that are served at about the same time.
"""

import weakref
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints
from darpmip.network.matrices import MAX_PLACES_IN_A_TABLE, Floats, as_table
from darpmip.network.network import Network
from darpmip.network.time_windows import with_tight_windows


class ArcTable(NamedTuple):
    """An ArcTable holds the time of the arc from node a to b at `entries[rows[a] + columns[b]]`."""

    entries: Floats
    rows: Ints
    columns: Ints
    to_length: int  # the offset from an arc's time to its length
    to_reverse: int  # the offset from an arc's time to the time of the arc from b to a


_tables: weakref.WeakKeyDictionary[Network, ArcTable] = weakref.WeakKeyDictionary()


def arc_table(network: Network) -> ArcTable:
    """Return the table of `network`, which is built only once."""
    if network not in _tables:
        _tables[network] = _build(network)
    return _tables[network]


def _build(network: Network) -> ArcTable:
    time, length = as_table(network.time), as_table(network.length)
    layers = [time] if length is time else [time, length]  # the matrices to interleave
    # Only the arcs into a stop are read in reverse, and no arc leaves the end of a route.
    stops = 2 * network.requests
    origins = network.end(0)
    symmetric = all(
        np.array_equal(layer[:stops, :origins], layer[:origins, :stops].T) for layer in layers
    )
    to_length = len(layers) - 1
    to_reverse = 0 if symmetric else len(layers)
    order = row_of_node = np.arange(len(time))
    if len(time) > MAX_PLACES_IN_A_TABLE and not network.instance.travel.metric:
        order, row_of_node = _by_time_of_day(network)
        layers = [layer.take(order, axis=0).take(order, axis=1) for layer in layers]
    if not symmetric:
        layers += [layer.T for layer in layers]
    entries = layers[0] if len(layers) == 1 else np.stack(layers, axis=-1)
    columns = len(layers) * row_of_node
    return ArcTable(entries.ravel(), len(order) * columns, columns, to_length, to_reverse)


def _by_time_of_day(network: Network) -> tuple[Ints, Ints]:
    """Return the node of each row, and the row of each node, with the stops sorted by time.

    The vehicles of one kind share a row for their start, and a row for their end.
    """
    tight = with_tight_windows(network)
    stops = 2 * network.requests
    closes = np.minimum(tight.latest[:stops], tight.earliest.max())
    kinds, kind_index = np.unique(network.kind, return_inverse=True)
    by_time = np.argsort(tight.earliest[:stops] + closes, kind="stable")
    node_of_row = np.r_[by_time, network.start(0) + kinds, network.end(0) + kinds]
    row_of_node = np.r_[np.argsort(by_time), stops + kind_index, stops + len(kinds) + kind_index]
    return node_of_row, row_of_node
