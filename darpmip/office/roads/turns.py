"""List the turns of a road network: the pairs of streets that may be driven one after the other.

A *street* leads in one direction from a junction to the next. A *way* is a line of OpenStreetMap,
which may consist of many streets.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from darpmip.office.roads.streets import Street


class Turn(NamedTuple):
    """A Turn leads from the end of one street into another. Both are given by their indices."""

    out_of: int
    into: int
    minutes: float = 0.0


class Restriction(NamedTuple):
    """A Restriction forbids turning from some ways into others, or into any but those."""

    from_ways: list[int]
    to_ways: list[int]
    is_only: bool  # whether `to_ways` are the only ways allowed, and not the forbidden ones


def free_turns(streets: Sequence[Street]) -> list[Turn]:
    """Return the turns of a network in which every street may follow any that leads to it."""
    exits = _exits(streets)
    return [
        Turn(index, into) for index, street in enumerate(streets) for into in exits[street.head]
    ]


def legal_turns(
    streets: Sequence[Street],
    barriers: Mapping[int, float | None],
    restrictions: Mapping[int, Sequence[Restriction]],
) -> Iterator[Turn]:
    """Yield the turns that the Open Source Routing Machine (OSRM) allows a car.

    Both mappings are by junction. `barriers` has the minutes that it takes to pass, or None if
    nobody passes. A van may make a U-turn only at a barrier that nobody passes, and at a junction
    with just one two-way road, such as a dead end.
    """
    exits = _exits(streets)
    for junction, entries in _entries(streets).items():
        pairs = [(out_of, into) for out_of in entries for into in exits[junction]]
        u_turns = {pair for pair in pairs if streets[pair[0]].is_reverse_of(streets[pair[1]])}
        minutes = barriers.get(junction, 0.0)
        if minutes is None:
            yield from (Turn(*pair) for pair in sorted(u_turns))
            continue
        # A restriction is void if the extract lacks the way that it leads to.
        ways_out = {streets[into].way for into in exits[junction]}
        rules = [rule for rule in restrictions.get(junction, ()) if ways_out & set(rule.to_ways)]
        for out_of, into in pairs:
            is_u_turn = (out_of, into) in u_turns
            if is_u_turn and len(u_turns) > 1:
                continue
            if not any(_forbids(rule, streets[out_of], streets[into]) for rule in rules):
                yield Turn(out_of, into, minutes)


def _forbids(rule: Restriction, out_of: Street, into: Street) -> bool:
    if out_of.way not in rule.from_ways:
        return False
    is_named = into.way in rule.to_ways
    # From a way to itself, a restriction means the U-turn, and not driving on.
    if into.way == out_of.way and not rule.is_only:
        is_named = is_named and out_of.is_reverse_of(into)
    return is_named != rule.is_only


def _exits(streets: Sequence[Street]) -> dict[int, list[int]]:
    """Return the indices of the streets that start at each junction."""
    exits = defaultdict(list)
    for index, street in enumerate(streets):
        exits[street.tail].append(index)
    return exits


def _entries(streets: Sequence[Street]) -> dict[int, list[int]]:
    """Return the indices of the streets that end at each junction."""
    entries = defaultdict(list)
    for index, street in enumerate(streets):
        entries[street.head].append(index)
    return entries
