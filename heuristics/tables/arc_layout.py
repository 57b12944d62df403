"""Matrices laid out so that the search waits for memory as seldom as it can.

An insertion needs the time and the length of the arcs from and to one stop, so those four lie side
by side, and those that are equal throughout lie there once. A large table is sorted by the time of
day, since a stop meets only the stops of its own hour.
"""

import weakref
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints
from darpmip.network.matrices import MAX_PLACES_IN_A_TABLE, Floats, as_table
from darpmip.network.network import Network
from darpmip.network.time_windows import with_tight_windows


class ArcTable(NamedTuple):
    """The arc from a to b begins at `entries[rows[a] + columns[b]]`, with its time."""

    entries: Floats
    rows: Ints
    columns: Ints
    to_length: int  # the offset from a time to its length
    to_reverse: int  # and to the arc from b to a


_tables: weakref.WeakKeyDictionary[Network, ArcTable] = weakref.WeakKeyDictionary()


def arc_table(network: Network) -> ArcTable:
    """Built once for each network."""
    if network not in _tables:
        _tables[network] = _build(network)
    return _tables[network]


def _build(network: Network) -> ArcTable:
    time, length, stops = as_table(network.time), as_table(network.length), 2 * network.requests
    layers = [time] if length is time else [time, length]
    left = network.end(0)  # only the arcs into a stop are read backwards, and none leaves an end
    symmetric = all(np.array_equal(each[:stops, :left], each[:left, :stops].T) for each in layers)
    to_length, to_reverse = len(layers) - 1, 0 if symmetric else len(layers)
    order = places = np.arange(len(time))
    if len(time) > MAX_PLACES_IN_A_TABLE and not network.instance.travel.metric:
        order, places = _by_time_of_day(network)
        layers = [layer.take(order, axis=0).take(order, axis=1) for layer in layers]
    if not symmetric:
        layers += [layer.T for layer in layers]
    entries = layers[0] if len(layers) == 1 else np.stack(layers, axis=-1)
    columns = len(layers) * places
    return ArcTable(entries.ravel(), len(order) * columns, columns, to_length, to_reverse)


def _by_time_of_day(network: Network) -> tuple[Ints, Ints]:
    """The nodes that get a row, and each node's row. The vehicles of a kind share theirs."""
    tight, stops = with_tight_windows(network), 2 * network.requests
    closes = np.minimum(tight.latest[:stops], tight.earliest.max())
    kinds, of_vehicle = np.unique(network.kind, return_inverse=True)
    by_time = np.argsort(tight.earliest[:stops] + closes, kind="stable")
    order = np.r_[by_time, network.start(0) + kinds, network.end(0) + kinds]
    return order, np.r_[np.argsort(by_time), stops + of_vehicle, stops + len(kinds) + of_vehicle]
