"""A best-first case distinction on the sequence of a plan's phases.

A *trip* is a vehicle's round from the hub through its region and back. Order a plan's trips so that
each comes after those that bring it riders. A *phase* is then a run of trips of one region.

A plan with few phases is costly, because it must serve neighbouring pickups and drop-offs on
different trips. A plan with many is costly, because each phase needs a trip. So each short sequence
of regions is a *case* with its own LP, and one *open case* holds all plans with more phases. The LP
of the open case ignores the order, and only requires enough trips. The least bound of any case
holds for all plans, so the case with that bound is the one to work on.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from darpmip.models.phases.lp import PhaseLp, are_possible
from darpmip.models.phases.regions import Region, has_ordered_trips, regions_of
from darpmip.network.network import Network

MAX_SEQUENCES = 400  # The open case is not split if that could make more new cases than this.


class Round(NamedTuple):
    """A Round is one solve of an LP. After it, `bound` holds for every plan that serves everyone.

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
    """Work on the case with the least bound, round by round, while that bound can rise.

    An infinite bound says that no plan serves every request.
    """
    regions = regions_of(network)
    if not all(region.vehicles for region in regions):
        yield Round(math.inf, 0.0)
        return
    unordered = PhaseLp(network, regions, is_ordered=False)
    open_case = _Case(0.0, regions, unordered)
    least_phases = len(regions)  # Every plan in the open case has at least so many phases.
    cases = [open_case]
    while (case := min(cases, key=lambda each: each.bound)).bound < math.inf:
        if not case.is_solved:
            case.lp = case.lp or PhaseLp(network, case.phases, is_ordered=True)
            has_grown = case.lp.run_round()
            case.is_solved = not has_grown
            case.bound = max(case.bound, case.lp.bound)
            yield Round(min(each.bound for each in cases), case.lp.nominal_seconds)
        elif case is open_case and _can_list_sequences(network, regions, least_phases):
            # Split the plans with the fewest phases off the open case.
            sequences = _sequences(network, regions, least_phases)
            cases += [_Case(case.bound, phases) for phases in sequences]
            least_phases += 1
            unordered.require_trips(least_phases)
            case.is_solved = False
            if least_phases > sum(region.vehicles for region in regions):
                case.bound = math.inf  # Each phase needs a vehicle, so the open case is empty.
        else:
            return
    yield Round(math.inf, 0.0)


def _can_list_sequences(network: Network, regions: list[Region], length: int) -> bool:
    count = len(regions) * (len(regions) - 1) ** (length - 1)
    return count <= MAX_SEQUENCES and has_ordered_trips(network)


def _sequences(network: Network, regions: list[Region], length: int) -> Iterator[list[Region]]:
    """Yield the sequences of so many phases that the fleet and the riders' directions allow."""
    count = len(regions)
    # The first move is a region's number. Each later move is a step of 1 to `count - 1` around the
    # circle of regions, so that no two phases in a row have the same region.
    for moves in itertools.product(range(count), *[range(1, count)] * (length - 1)):
        numbers = [position % count for position in itertools.accumulate(moves)]
        phases = [regions[number] for number in numbers]
        has_vehicles = all(numbers.count(number) <= regions[number].vehicles for number in numbers)
        if has_vehicles and are_possible(network, phases):
            yield phases
