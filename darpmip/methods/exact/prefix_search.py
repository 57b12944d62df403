"""A bound for two regions that knows the ride limits, by the kernels of `heuristics/hub/prefixes`.

A *trip* is a vehicle's round from the hub back to it, and a *prefix* is a beginning of the trips of
one region. It has a lower bound on the region's cost, and a set of *slow* riders, who spend more
than half of their time there. Two prefixes of different regions are *partners* if no rider is slow
in both. Every plan begins like two open prefixes that are partners.

A prefix is *live* if it has a partner, and the two cost less than a threshold. A *pass* extends
live prefixes until there are none, which makes that threshold a lower bound. The next pass goes on
from the same prefixes with a higher threshold.
"""

import math

import numpy as np

from darpmip.heuristics.hub.prefixes.extension import extend
from darpmip.heuristics.hub.prefixes.partners import cheapest_partners
from darpmip.heuristics.hub.prefixes.state import (
    FIRST_PREFIXES,
    MAX_EDGE_COST,
    ROUNDING_ERROR,
    Tables,
    new_forest,
    new_prefixes,
)
from darpmip.heuristics.jit.decorators import Ints
from darpmip.methods.exact.prefix_tables import build_prefix_tables
from darpmip.methods.exact.proof import Proof
from darpmip.network.matrices import Floats
from darpmip.network.network import Network

PHASE = "prefixes"
# With less of the traffic in one direction, the order of trips gives a better bound.
MIN_ONE_WAY_SHARE = 0.9
MAX_BYTES = 4 * 10**8  # for the prefixes of one region
BATCH = 256  # One call of the kernel extends so many prefixes.
# Cheap prefixes are few, and each is a partner of many. So they are extended first and furthest:
# being cheaper by a typical edge counts as much as being shorter by this many stops.
STOPS_PER_EDGE = 12
ROUND_WIDTH = 3  # A round extends the prefixes that are within so many stops of the most urgent.
FIRST_RISE = 0.25  # of the threshold, in typical edges
PASS_SHARE = 0.2  # The rise is adapted so that a pass adds about this share to the work so far.
# These are *nominal* times: estimates for a typical machine.
TRIAL_SECONDS = 0.3
ROUND_SECONDS = 1e-4
LIVE_PREFIX_SECONDS = 2e-7  # in each round
WORD_SECONDS = 1e-9  # in the search for partners
FOREST_EDGE_SECONDS = 5e-10  # for each stop of the region


def new_prefix_search(proof: Proof) -> "PrefixSearch | None":
    """Return a search for the proof's network, or None if the network does not suit it."""
    relaxation = _is_mostly_one_way(proof.network) and build_prefix_tables(proof.network)
    return PrefixSearch(proof, *relaxation) if relaxation else None


def _is_mostly_one_way(network: Network) -> bool:
    origins = network.region[: network.requests][network.transfers]
    return bool(np.bincount(origins).max(initial=0) >= MIN_ONE_WAY_SHARE * len(origins))


class _RegionPrefixes:
    """A _RegionPrefixes holds the prefixes of one region, and knows which may be live."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables
        self.stops = len(tables.service)
        self.max_steps = BATCH * (self.stops + 1)  # that one call of the kernel can make
        self.store = new_prefixes(tables, MAX_BYTES, self.max_steps)
        self.forest = new_forest(tables)
        self.records = self.store.records
        self.live = np.arange(FIRST_PREFIXES)
        self.extend(self.live, np.zeros(FIRST_PREFIXES))
        self.least_cost = float(self.costs().min())

    @property
    def count(self) -> int:
        return int(self.store.counters["prefixes"][0])

    @property
    def is_full(self) -> bool:
        return self.count + self.max_steps >= len(self.records)

    def costs(self) -> Floats:
        """Return the lower bounds of the live prefixes."""
        return self.records["open_cost"][self.live]

    def extend(self, chosen: Ints, limits: Floats) -> tuple[Ints, float]:
        """Extend some prefixes. Return those that are new or cheaper, and the nominal seconds."""
        extend(self.tables, self.store, self.forest, chosen, limits)
        counters = self.store.counters[0]
        seconds = FOREST_EDGE_SECONDS * self.stops * int(counters["forest_edges"])
        return self.store.changed[: counters["changed"]].copy(), seconds

    def ranks(self, typical_edge: float) -> Floats:
        """Return how late each live prefix is to be extended. A complete one never is."""
        excess = (self.costs() - self.least_cost) / typical_edge
        ranks = STOPS_PER_EDGE * excess + self.records["main_stops"][self.live]
        return np.where(self.records["is_complete"][self.live], np.inf, ranks)


class PrefixSearch:
    """A PrefixSearch runs the passes for one proof. It can pause, and go on later.

    Its costs are in multiples of `unit`.
    """

    def __init__(self, proof: Proof, tables: list[Tables], unit: float) -> None:
        self.proof = proof
        self.unit = unit
        self.regions = [_RegionPrefixes(each) for each in tables]
        self.typical_edge = min(each.typical_edge for each in tables)
        self.highest_cost = 4 * proof.network.requests * MAX_EDGE_COST  # No plan costs more.
        self.bound = sum(region.least_cost for region in self.regions)
        self.rise = FIRST_RISE * self.typical_edge  # from the bound to the next threshold
        self.can_rise = True
        self.until = math.inf  # the time at which the present run ends
        self.nominal_seconds = 0.0

    def run_trial(self) -> None:
        """Run the first passes, which show whether the search can compete with other bounds."""
        with self.proof.working_on(PHASE):
            while self.nominal_seconds < TRIAL_SECONDS and not self._must_stop():
                self._raise_bound()

    def run(self, until: float) -> None:
        """Run passes until that time, but only while no other bound is better."""
        self.until = until
        with self.proof.working_on(PHASE):
            while self._true_cost(self.bound) >= self.proof.monitor.bound and not self._must_stop():
                self._raise_bound()

    def _raise_bound(self) -> None:
        """Run one pass, and choose the rise for the next."""
        proof = self.proof
        work_before, began = self.nominal_seconds, proof.seconds
        threshold = min(self.bound + self.rise, proof.cutoff / self.unit + ROUNDING_ERROR)
        if (bound := self._run_pass(threshold)) is None:
            return
        self.bound, self.can_rise = bound, bound == threshold
        proof.monitor.raise_bound(self._true_cost(bound))
        if self.until - proof.seconds < 3 * (proof.seconds - began):
            self.rise /= 2  # A pass that is cut short would prove nothing.
        else:
            self.rise *= 1.25 if self.nominal_seconds < (1 + PASS_SHARE) * work_before else 0.8

    def _true_cost(self, bound: float) -> float:
        is_infeasible = bound > self.highest_cost + ROUNDING_ERROR
        return math.inf if is_infeasible else (bound - ROUNDING_ERROR) * self.unit

    def _run_pass(self, threshold: float) -> float | None:
        """Return the bound that the pass proves, or None if it is cut short.

        The bound is below the threshold only if two complete prefixes are partners.
        """
        for region in self.regions:
            region.live = np.arange(region.count)
        while self._keep_live_prefixes(threshold):
            ranks = [region.ranks(self.typical_edge) for region in self.regions]
            least_rank = min(each.min() for each in ranks)
            if least_rank == np.inf:
                records = self.regions[0].records[self.regions[0].live]
                return float((records["open_cost"] + records["partner_cost"]).min())
            for region, own_ranks in zip(self.regions, ranks, strict=True):
                chosen = region.live[own_ranks <= least_rank + ROUND_WIDTH]
                if not self._extend(region, chosen, threshold):
                    return None
        return threshold

    def _keep_live_prefixes(self, threshold: float) -> bool:
        """Find each prefix's cheapest partner, drop those that are not live, and tell if any are.

        What is not live stays so for the pass, since extending a prefix makes it no cheaper, and
        only adds to its slow riders.
        """
        self._record_work(ROUND_SECONDS)
        for region, other in (self.regions, self.regions[::-1]):
            live, limits = region.live, threshold - region.costs()
            floors = region.records["partner_cost"][live]
            partner_costs, words = cheapest_partners(
                region.store.slow[live], floors, limits, other.store.slow[other.live], other.costs()
            )
            region.records["partner_cost"][live] = np.maximum(floors, partner_costs)
            region.live = live[partner_costs < limits]
            self._record_work(LIVE_PREFIX_SECONDS * len(live) + WORD_SECONDS * words)
        return all(len(region.live) for region in self.regions)

    def _extend(self, region: _RegionPrefixes, chosen: Ints, threshold: float) -> bool:
        """Extend the chosen prefixes until they are not live. Return False if that is cut short."""
        limits = threshold - region.records["partner_cost"][chosen] + ROUNDING_ERROR
        live = [region.live]
        for first in range(0, len(chosen), BATCH):
            if self._must_stop():
                return False
            batch = slice(first, first + BATCH)
            changed, seconds = region.extend(chosen[batch], limits[batch])
            self._record_work(seconds)
            live.append(changed)
        is_live = np.zeros(region.count, np.bool_)
        is_live[np.concatenate(live)] = True
        region.live = np.flatnonzero(is_live)
        return True

    def _must_stop(self) -> bool:
        is_full = any(region.is_full for region in self.regions)
        is_late = self.proof.seconds >= self.until or self.proof.is_over()
        return is_full or is_late or not self.can_rise

    def _record_work(self, nominal_seconds: float) -> None:
        self.nominal_seconds += nominal_seconds
        self.proof.record_work(nominal_seconds)
