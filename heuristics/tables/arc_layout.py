"""The travel matrices as one flat array, laid out to cause few cache misses.

An insertion needs the time and the length of the arcs from and to one stop, so those four values
lie side by side. Lengths that all equal the times, or reverse arcs that all equal the forward ones,
are not stored twice. A large table is sorted by the time of day, since a stop is only ever next to
stops that are served at about the same time.

A large table also gets a *coarse* copy, whose entries are rounded down to 16 bits. That is enough
for the insertion filters, which read most of the arcs, and it fits the caches far better.
"""

import weakref
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints
from darpmip.network.matrices import MAX_PLACES_IN_A_TABLE, Floats, as_table
from darpmip.network.network import Network
from darpmip.network.time_windows import with_tight_windows

MAX_COARSE_ENTRY = 2**16 - 1
# A few very long arcs must not blur all others, so a coarse entry is at most this many medians.
MAX_COARSE_IN_MEDIANS = 32
SAMPLED_ENTRIES = 10_000
ENTRIES_AT_ONCE = 1 << 18  # keeps the temporary arrays small


class CoarseArcs(NamedTuple):
    """CoarseArcs holds a lower bound on each entry of an `ArcTable`, as a multiple of a unit."""

    entries: NDArray[np.uint16]  # empty if the table is small
    time_unit: float
    length_unit: float


NO_COARSE_ARCS = CoarseArcs(np.zeros(0, np.uint16), 0.0, 0.0)


class ArcTable(NamedTuple):
    """An ArcTable holds the time of the arc from node a to b at `entries[rows[a] + columns[b]]`."""

    entries: Floats
    rows: Ints
    columns: Ints
    to_length: int  # the offset from an arc's time to its length
    to_reverse: int  # the offset from an arc's time to the time of the arc from b to a
    coarse: CoarseArcs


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
    coarse = NO_COARSE_ARCS
    if len(time) > MAX_PLACES_IN_A_TABLE:
        coarse = _coarse_copy(entries.reshape(-1, to_length + 1))
    return ArcTable(entries.ravel(), len(order) * columns, columns, to_length, to_reverse, coarse)


def _coarse_copy(arcs: Floats) -> CoarseArcs:
    """Return `arcs` rounded down. A row is an arc's time, and then its length if that differs."""
    sample = arcs[np.random.default_rng(0).integers(len(arcs), size=SAMPLED_ENTRIES)]
    units = np.array([_coarse_unit(values) for values in sample.T])
    entries = np.empty(arcs.shape, np.uint16)
    for first in range(0, len(arcs), ENTRIES_AT_ONCE):
        part = slice(first, first + ENTRIES_AT_ONCE)
        entries[part] = np.minimum(arcs[part] / units, MAX_COARSE_ENTRY)
    return CoarseArcs(entries.ravel(), float(units[0]), float(units[-1]))


def _coarse_unit(sample: Floats) -> float:
    """Return the unit of the coarse entries: a power of two, so that whole numbers stay exact."""
    usual = sample[(sample > 0) & np.isfinite(sample)]
    if not len(usual):
        return 1.0
    largest = min(2 * usual.max(), MAX_COARSE_IN_MEDIANS * np.median(usual))
    return float(2.0 ** np.ceil(np.log2(largest / MAX_COARSE_ENTRY)))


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
