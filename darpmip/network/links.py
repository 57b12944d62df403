"""This module numbers the links between requests, which tie routes together.

A link holds only if both of its requests are served. A *stay* is the link `follows`: its *follower*
is picked up only some time after its *leader* has been dropped off. A *pair* is the link
`same_vehicle_as`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from darpmip.problem.instance import Instance


class Stay(NamedTuple):
    """A Stay keeps a `gap` from the start of service at a drop-off to that at a pickup."""

    leader: int
    follower: int
    gap: float


@dataclass(frozen=True)
class Links:
    """Links are the stays and the pairs of a network. They are false if there are none.

    If B follows A and C follows B, the stay between A and B comes before that between B and C.
    """

    stays: tuple[Stay, ...] = ()
    pairs: tuple[tuple[int, int], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.stays or self.pairs)

    @property
    def total_gap(self) -> float:
        """Return the most that stays can add to the length of a day."""
        return sum(stay.gap for stay in self.stays)

    def without_stays(self) -> "Links":
        return replace(self, stays=())

    def split_pairs(self, tours: Sequence[Sequence[int]]) -> list[tuple[int, int]]:
        """Return the pairs that two different tours serve."""
        vehicle_of = {
            stop: k for k, tour in enumerate(tours if self.pairs else ()) for stop in tour
        }
        served = (pair for pair in self.pairs if pair[0] in vehicle_of and pair[1] in vehicle_of)
        return [(one, other) for one, other in served if vehicle_of[one] != vehicle_of[other]]


NO_LINKS = Links()


def build_links(instance: Instance) -> Links:
    """Return the links of an instance. A link to a request that is set aside is left out."""
    requests = instance.requests
    numbers: dict[str | None, int] = {request.id: r for r, request in enumerate(requests)}
    stays_after: dict[int, list[Stay]] = {}
    pairs = set()
    for number, request in enumerate(requests):
        if (leader := numbers.get(request.follows)) is not None:
            gap = requests[leader].dropoff.service + request.stay
            stays_after.setdefault(leader, []).append(Stay(leader, number, gap))
        if (partner := numbers.get(request.same_vehicle_as)) is not None:
            pairs.add((min(number, partner), max(number, partner)))

    first_leaders = [r for r in stays_after if requests[r].follows not in numbers]
    stays = [stay for leader in first_leaders for stay in stays_after[leader]]
    for stay in stays:  # This is a breadth-first search: the list grows while it is read.
        stays.extend(stays_after.get(stay.follower, ()))
    return Links(tuple(stays), tuple(sorted(pairs)))
