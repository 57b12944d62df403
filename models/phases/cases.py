"""A best-first case distinction on the sequence of a plan's phases.

Few phases are dear, because they keep pickups and drop-offs apart that lie side by side. Many
phases are dear, because each needs a trip from the hub and back. So each short sequence of
regions is a case, and one *open case* holds all plans with more phases. Its LP only counts their
trips. The least bound of any case holds for all plans, and that case is the one to work on.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from darpmip.models.phases.lp import PhaseLp, are_possible
from darpmip.models.phases.regions import Region, has_ordered_trips, regions_of
from darpmip.network.network import Network

MAX_SEQUENCES = 400  # of one length; with many regions there are far too many to solve


class Round(NamedTuple):
    """A Round of an LP leaves a bound on the cost of every complete plan.

    `nominal_seconds` is the time that the round would take on a typical machine.
    """

    bound: float
    nominal_seconds: float


@dataclass
class _Case:
    """A _Case is a set of plans. Its LP is built when it is first needed."""

    bound: float
    phases: list[Region]
    lp: PhaseLp | None = None
    is_solved: bool = False


def rising_bounds(network: Network) -> Iterator[Round]:
    """Work on the case with the least bound, round by round, for as long as that can rise."""
    regions = regions_of(network)
    if not all(region.vehicles for region in regions):
        yield Round(math.inf, 0.0)
        return
    unordered = PhaseLp(network, regions, is_ordered=False)
    open_case = _Case(0.0, regions, unordered)
    least_phases = len(regions)  # of the plans in the open case
    cases = [open_case]
    while (case := min(cases, key=lambda each: each.bound)).bound < math.inf:
        if not case.is_solved:
            case.lp = case.lp or PhaseLp(network, case.phases, is_ordered=True)
            case.is_solved = not case.lp.run_round()
            case.bound = max(case.bound, case.lp.bound)
            yield Round(min(each.bound for each in cases), case.lp.nominal_seconds)
        elif case is open_case and _can_list_sequences(network, regions, least_phases):
            sequences = _sequences(network, regions, least_phases)
            cases += [_Case(case.bound, phases) for phases in sequences]
            least_phases += 1
            unordered.require_trips(least_phases)
            case.is_solved = False
            if least_phases > sum(region.vehicles for region in regions):
                case.bound = math.inf
        else:
            return
    yield Round(math.inf, 0.0)


def _can_list_sequences(network: Network, regions: list[Region], length: int) -> bool:
    count = len(regions) * (len(regions) - 1) ** (length - 1)
    return count <= MAX_SEQUENCES and has_ordered_trips(network)


def _sequences(network: Network, regions: list[Region], length: int) -> Iterator[list[Region]]:
    """Yield the sequences of so many phases that the fleet and the riders' directions allow."""
    count = len(regions)
    for moves in itertools.product(range(count), *[range(1, count)] * (length - 1)):
        numbers = [position % count for position in itertools.accumulate(moves)]
        phases = [regions[number] for number in numbers]
        has_vehicles = all(numbers.count(number) <= regions[number].vehicles for number in numbers)
        if has_vehicles and are_possible(network, phases):
            yield phases
