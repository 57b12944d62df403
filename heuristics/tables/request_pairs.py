"""Tests of whether one route can serve two requests, and in which orders (Cordeau, 2006).

They look at the four stops alone. That is valid only under the triangle inequality and without a
hub, since other stops can then never help.
"""

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, entry_point, inlined, kernel, signed
from darpmip.heuristics.tables.arc_lookup import arc_from
from darpmip.heuristics.tables.data import Data
from darpmip.network.network import TIME_TOLERANCE


@kernel
def may_follow(data: Data, tail: int, head: int) -> bool:
    """Tell whether a route may go from one stop straight to another."""
    tail_partner, head_partner = signed(data.nodes[tail].partner), signed(data.nodes[head].partner)
    if head == tail_partner:
        return tail < head
    if tail < tail_partner and head < head_partner:
        return _is_in_time(data, (tail, head, tail_partner, head_partner)) or _is_in_time(
            data, (tail, head, head_partner, tail_partner)
        )
    if tail < tail_partner:
        return _is_in_time(data, (head_partner, tail, head, tail_partner))
    if head < head_partner:
        return _is_in_time(data, (tail_partner, tail, head, head_partner))
    return _is_in_time(data, (tail_partner, head_partner, tail, head)) or _is_in_time(
        data, (head_partner, tail_partner, tail, head)
    )


@entry_point
def mark_conflicts(data: Data, requests: Ints, conflicts: NDArray[np.bool_]) -> None:
    """Write, for each two of `requests`, whether no route can serve both."""
    for row in range(len(requests)):
        conflicts[row, row] = False
        for column in range(row):
            one, other = requests[row], requests[column]
            is_possible = _may_board_first(data, one, other) or _may_board_first(data, other, one)
            conflicts[row, column] = conflicts[column, row] = not is_possible


@inlined
def _may_board_first(data: Data, one: int, other: int) -> bool:
    """Tell whether a route may pick up request `one`, and later request `other`."""
    return may_follow(data, one + data.requests, other) or may_follow(data, one, other)


@kernel
def _is_in_time(data: Data, stops: tuple[int, int, int, int]) -> bool:
    """Tell whether this order of two requests' stops keeps their windows.

    It must also keep their ride limits if the vehicle never waits.
    """
    time = data.nodes[stops[0]].earliest
    elapsed = 0.0  # since the first pickup, without waiting
    second_pickup = 0.0  # what had elapsed by then
    for at in range(1, 4):
        node = data.nodes[stops[at]]
        leg = data.nodes[stops[at - 1]].service + arc_from(data, stops[at - 1], stops[at])[0]
        time = max(time + leg, node.earliest)
        elapsed += leg
        if time > node.latest + TIME_TOLERANCE:
            return False
        if stops[at] < node.partner:
            second_pickup = elapsed
            continue
        span = elapsed if node.partner == stops[0] else elapsed - second_pickup
        if span > data.nodes[node.partner].max_span + TIME_TOLERANCE:
            return False
    return True
