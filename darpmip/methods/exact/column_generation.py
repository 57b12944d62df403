"""Column generation: the master LP and the pricing problem are solved in turn.

Duals are stabilised by the box-step method (Marsten, Hogan and Blankenship, 1975). There are three
ways to price, from the quickest to the slowest: local search, labelling with a beam, and exact
labelling. Only exact labelling gives a bound.

A *tour* is an order of stops. A *column* is a tour with its cost and its vehicle type, which the
code calls `kind`. An array of duals has one entry for each row of the master: first those of the n
requests, and then that of the row which requires a least number of requests to be served.
"""

import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from darpmip.heuristics.pricing.beam import SLICES
from darpmip.heuristics.pricing.move_bounds import MoveBounds
from darpmip.heuristics.pricing.moves import Moves
from darpmip.heuristics.pricing.pricer import LabellingResult, Pricer
from darpmip.methods.exact.proof import Proof
from darpmip.models.routes.master import LpSolution, Master
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Tour

# These costs are multiples of `ColumnGeneration.request_cost`.
STABILISE_BOX = 0.2  # how far a dual may move in one round of `stabilise`
CONVERGE_BOX = 0.05  # how far a dual may be from its centre when `converge` begins
DUAL_PRECISION = 2e-3  # the gap per request at which duals count as stable
TEMPERATURE = 0.1  # of the local search
BEAM_MARGIN = 0.5  # how far a route from `price_by_beam` may be above the least reduced cost
MIN_HEURISTIC_GAIN = 1e-4  # how negative the reduced cost of a heuristic route must be

# These costs are multiples of `Master.unit`.
MIN_EXACT_GAIN = 1e-9  # how negative the reduced cost of a route from exact pricing must be
MAX_BOX = 1e15

SMOOTHING = 0.5  # the weight of the previous duals in each round of `stabilise`
CENTRE_STEP = 0.3  # the share of the way to the LP's duals that the centre of the box moves
MAX_START_ROUTES = 150  # for one round of local search
STABILISE_STEPS = 60  # of local search from each route, in `stabilise`
CONVERGE_STEPS = 15  # of local search from each route, in `converge`
MIN_LOCAL_SEARCH_COLUMNS = 4  # If local search adds fewer, the beams are tried too.
ROUNDS_BETWEEN_BEAMS = 4
BEAM_WIDTHS = (4, 32, 256)
MIN_BEAM_SPEEDUP = 6  # A beam is tried only if exact pricing needs this many times as many labels.
MIN_COLUMNS = 400  # The master keeps this many columns, and some more for each request.
COLUMNS_PER_REQUEST = 5
MAX_COLUMN_EXCESS = 1.3  # Columns are dropped when the master has this many times what it keeps.
MIN_LABELS = 20_000  # for the first attempt at exact pricing
LABEL_GROWTH = 16  # from one attempt to the next
ELASTIC_TOLERANCE = 1e-7  # The box binds if one of the master's elastic variables exceeds this.
BOX_GROWTH = 2  # when the box binds
FAST_BOX_GROWTH = 30  # when it still binds at the size of a request's cost

# These nominal times measure the work of a run that must not read the clock.
SECONDS_PER_LABEL = 2e-6
SECONDS_PER_LABELLING = 1e-3
SECONDS_PER_ROUND_AND_REQUEST = 2e-4  # for the master LP and the local search


class TooManyLabels(Exception):
    """Exact pricing needs more labels than it may use."""


class MasterResult(NamedTuple):
    """A MasterResult is the bound that column generation has proven, and its last LP solution."""

    bound: float
    lp: LpSolution


class Fixing(NamedTuple):
    """A Fixing is what reduced-cost fixing has left of the pricing problem. See `fixing`."""

    moves: Mapping[int, Moves]  # that remain, by vehicle type
    cutoff: float  # A plan that makes another move costs more than this.
    gap: float  # at the last attempt at fixing


NO_FIXING = Fixing(moves={}, cutoff=math.inf, gap=math.inf)


class ColumnGeneration:
    """A ColumnGeneration holds the master and the pricer of one worker.

    Attributes:
        proof: The run of the exact method, which has the clock and the incumbent's cost.
        request_cost: The mean cost of a request in the first columns. It is the scale of the duals.
        label_count: The most labels that the last exact pricing used for one vehicle type.
    """

    def __init__(
        self, proof: Proof, pricer: Pricer, columns: Iterable[Column], seed: int = 0
    ) -> None:
        self.proof = proof
        self.pricer = pricer
        self.network = pricer.network
        self.rng = np.random.default_rng(seed)
        self.counters = proof.monitor.proof_counters
        self.label_count = 0
        self.has_bans = False  # whether a branch has taken routes out of the pricing
        self._fixing = NO_FIXING
        self.restart(columns)
        served = sum(len(column.tour) for column in self.master.columns) // 2
        cost = sum(abs(column.cost) for column in self.master.columns)
        self.request_cost = cost / served if cost and served else self.network.cost_unit

    def restart(self, columns: Iterable[Column]) -> None:
        """Replace the master by a new one with these columns, at the costs the pricer gives."""
        unit = self.network.cost_unit  # The master's tolerances are relative to this cost.
        if self.proof.cutoff != 0:
            unit = min(unit, abs(self.proof.cutoff))
        self.master = Master(self.network, unit, self.proof.is_over)
        tours_by_kind = defaultdict(list)
        for column in columns:
            tours_by_kind[column.kind].append(column.tour)
        costed = []
        for kind, tours in tours_by_kind.items():
            costed += self.pricer.columns(kind, tours)
        self.master.add_columns(costed)

    def set_fixing(self, fixing: Fixing) -> None:
        """Price only the moves that remain. The next `restart` drops columns that make others."""
        self._fixing = fixing
        self.pricer.set_moves(fixing.moves)

    def guess_duals(self) -> Floats:
        """Return duals that share the cost out: half equally, and half by direct travel time."""
        direct = self.network.direct_time.clip(max=4 * np.median(self.network.direct_time))
        duals = np.zeros(self.master.row_count)
        shares = self.request_cost * (1 + direct / (direct.mean() or 1.0)) / 2
        n = self.network.requests
        is_mandatory = self.network.is_mandatory
        if self.network.min_served > is_mandatory.sum():
            duals[n] = np.median(shares)  # This is what it costs to serve one request more.
        max_duals = np.where(is_mandatory, np.inf, duals[n] + self.network.prize)
        duals[:n] = np.minimum(shares, max_duals)
        return duals

    def stabilise(self, duals: Floats, kept: np.ndarray, seconds: float) -> Floats:
        """Return duals under which heuristic pricing finds hardly any improving route.

        Requests outside the mask `kept` get a dual of zero, so that pricing can leave them out. The
        duals move only a little in each round, by a box and by smoothing, since those of the plain
        LP would oscillate for many rounds.
        """
        master, proof = self.master, self.proof
        n = self.network.requests
        until = proof.seconds + seconds
        # If no route gets worse by leaving a request out, no request needs a negative dual.
        min_dual = 0.0 if self.network.survives_removal else -np.inf
        box = STABILISE_BOX * self.request_cost * kept
        width = BEAM_WIDTHS[0]
        duals = duals.copy()
        duals[:n] *= kept
        for round_number in range(1, 100 + 4 * n):
            master.set_dual_box(np.maximum(duals[:n] - box, min_dual), duals[:n] + box)
            lp = master.solve()
            duals = master.without_fleet_duals(SMOOTHING * duals + (1 - SMOOTHING) * lp.duals)
            duals[:n] *= kept
            starts = self._draw_start_routes(lp)
            self._drop_surplus_columns(lp)
            self._price_by_local_search(duals, starts, below=math.inf, steps=STABILISE_STEPS)
            if round_number % ROUNDS_BETWEEN_BEAMS == 0:
                self.price_by_beam(duals, width)
                if self.is_negligible(lp.objective - self.estimate_bound(duals)):
                    if width > BEAM_WIDTHS[0]:
                        break
                    width = BEAM_WIDTHS[1]  # A wider beam has to confirm the result.
            if proof.seconds > until:
                break
        master.set_dual_box()
        return duals

    def is_negligible(self, gap: float) -> bool:
        """Tell whether a gap between two objectives is too small to be worth better duals."""
        return gap <= DUAL_PRECISION * self.network.requests * self.request_cost

    def price_by_beam(self, duals: Floats, width: int) -> None:
        """Add to the master the cheapest routes that labelling finds with a beam of this width."""
        for kind, least in self.master.least_reduced_costs(duals).items():
            below = least + BEAM_MARGIN * self.request_cost
            found = self._label(duals, kind, below, width=width)
            self.add_tours(kind, found.tours)

    def estimate_bound(self, duals: Floats) -> float:
        """Return what the bound would be if no route were cheaper than those in the master."""
        return self.master.lagrangian_bound(duals, self.master.least_reduced_costs(duals))

    def price_exactly(self, duals: Floats, max_labels: int) -> float:
        """Return the Lagrangian bound of these duals, and add the improving routes to the master.

        Raise TooManyLabels if a vehicle type needs more than `max_labels`, or too much memory.
        """
        results = self.label_kinds(duals, self.network.fleet, max_labels)
        for kind, found in results.items():
            self.add_tours(kind, found.tours)
        least = {kind: found.least_reduced_cost or 0.0 for kind, found in results.items()}
        return self.bound_of(duals, least, all_priced=bool(duals[: self.network.requests].all()))

    def label_kinds(
        self, duals: Floats, kinds: Iterable[int], max_labels: int, **options: Any
    ) -> dict[int, LabellingResult]:
        """Label exactly for some vehicle types, and return the results by type.

        The `options` are those of `Pricer.label`. Raises TooManyLabels like `price_exactly`.
        """
        max_labels = min(max_labels, self.pricer.max_labels)
        results = {kind: self._label_exactly(duals, kind, max_labels, **options) for kind in kinds}
        self.label_count = max(found.label_count for found in results.values())
        return results

    def bound_moves(
        self, duals: Floats, gap: float, max_labels: int
    ) -> dict[int, MoveBounds] | None:
        """Return `Pricer.bound_moves` by vehicle type, or None if one takes too many labels."""
        results = {}
        for kind in self.network.fleet:
            with self._labelling():
                found = self.pricer.bound_moves(self.master.prices(duals, kind), gap, max_labels)
            if found is None:
                return None
            results[kind] = found
        return results

    def bound_of(self, duals: Floats, least: dict[int, float], all_priced: bool) -> float:
        """Return the Lagrangian bound of duals with these least reduced costs by vehicle type.

        Without cuts, branches and fixing, it is also noted as a bound of the root. The duals are
        noted with it if `all_priced`, that is, if no request was left out of the pricing.
        """
        bound = self.master.lagrangian_bound(duals, least)
        if self._fixing.moves:  # The bound holds only for the plans that make no removed move.
            return min(bound, self._fixing.cutoff)
        if len(self.master.rows) == self.master.fleet_row_count and not self.has_bans:
            n = self.network.requests
            self.counters.record_root(bound, duals[:n] if all_priced else None)
        return math.inf if self._proves_infeasible(duals, bound) else bound

    def _proves_infeasible(self, duals: Floats, bound: float) -> bool:
        """Tell whether the bound of these duals is higher than any plan could cost.

        `max_plan_cost` leaves out what a user's route rules charge, since no limit on that is
        known. The routes are therefore priced again without those charges. This is skipped if a
        feasible solution is known, because a high bound then prunes the node anyway.
        """
        if bound <= self.pricer.max_plan_cost:
            return False
        rules = self.network.route_rules
        if not (rules and any(resource.user_rule for resource in rules.resources)):
            return True
        if self.proof.cutoff < math.inf:
            return False
        results = self.label_kinds(
            duals, self.network.fleet, self.pricer.max_labels, charges_rules=False
        )
        least = {kind: found.least_reduced_cost or 0.0 for kind, found in results.items()}
        return self.master.lagrangian_bound(duals, least) > self.pricer.max_plan_cost

    def add_tours(self, kind: int, tours: list[Tour]) -> int:
        """Add tours to the master, and return how many were new."""
        self.proof.raise_if_over()
        added = self.master.add_columns(self.pricer.columns(kind, tours))
        self.counters.columns += added
        return added

    def converge(
        self, bound: float, centre: Floats, on_bound: Callable[[float], None]
    ) -> MasterResult:
        """Solve the master over all routes, or until the bound is high enough to prune the node.

        `bound` is the bound known so far, and `on_bound` is called with each new one. The duals of
        the requests stay in a box around those of the best bound, which begins around `centre`. The
        box grows whenever no route improves the LP but the box still binds.
        """
        master = self.master
        n = self.network.requests
        box = CONVERGE_BOX * self.request_cost
        best_lagrangian = -math.inf
        while True:
            master.set_dual_box(centre - box, centre + box)
            lp = master.solve()
            duals = master.valid_duals(lp.duals)
            starts = self._draw_start_routes(lp)
            lp = self._drop_surplus_columns(lp)
            columns_before = len(master.columns)
            if self._price_heuristically(duals, starts):
                centre = centre + CENTRE_STEP * (duals[:n] - centre)
                continue

            lagrangian = self.price_exactly(duals, self.pricer.max_labels)
            added = len(master.columns) - columns_before
            if lagrangian > best_lagrangian or not added:
                best_lagrangian = lagrangian
                centre = duals[:n]
            bound = max(bound, lagrangian)
            on_bound(bound)
            if self.proof.can_prune(bound):
                break
            if not added:
                if lp.infeasibility < ELASTIC_TOLERANCE or box > MAX_BOX * master.unit:
                    break
                # A box that still binds at this size suggests that the node is infeasible.
                box *= BOX_GROWTH if box < self.request_cost else FAST_BOX_GROWTH
                master.penalty = max(master.penalty, box)
        return MasterResult(bound, lp)

    def _label(self, duals: Floats, kind: int, below: float, **options: Any) -> LabellingResult:
        with self._labelling():
            return self.pricer.label(self.master.prices(duals, kind), below, **options)

    @contextlib.contextmanager
    def _labelling(self) -> Iterator[None]:
        """Account for the work of a block that labels once."""
        self.proof.raise_if_over()
        began = time.monotonic()
        yield
        self.counters.pricing_seconds += time.monotonic() - began
        labels = self.pricer.last_label_count
        self.proof.record_work(SECONDS_PER_LABELLING + SECONDS_PER_LABEL * labels)

    def _label_exactly(
        self, duals: Floats, kind: int, max_labels: int, **options: Any
    ) -> LabellingResult:
        """Label for one vehicle type until the labelling finishes, or raise TooManyLabels.

        A small store of labels is quicker to clear, so the store grows only when it proves full.
        """
        below = -MIN_EXACT_GAIN * self.master.unit
        allowed = MIN_LABELS + 4 * self.label_count
        while True:
            allowed = min(allowed, max_labels)
            found = self._label(duals, kind, below, max_labels=allowed, **options)
            if found.least_reduced_cost is not None:
                return found
            if allowed == max_labels:
                self.proof.raise_if_over()  # The labelling may have been halted instead.
                self.label_count = found.label_count
                raise TooManyLabels
            allowed *= LABEL_GROWTH

    def _price_heuristically(self, duals: Floats, starts: list[Column]) -> bool:
        """Try local search and then ever wider beams. Tell whether one of them succeeded."""
        below = -MIN_HEURISTIC_GAIN * self.request_cost
        added = self._price_by_local_search(duals, starts, below, steps=CONVERGE_STEPS)
        if added >= MIN_LOCAL_SEARCH_COLUMNS:
            return True
        for width in BEAM_WIDTHS:
            beam_labels = SLICES * width * self.network.requests  # roughly
            if MIN_BEAM_SPEEDUP * beam_labels < self.label_count:
                added = 0
                for kind in self.network.fleet:
                    found = self._label(duals, kind, below, width=width)
                    added += self.add_tours(kind, found.tours)
                if added:
                    return True
        return False

    def _draw_start_routes(self, lp: LpSolution) -> list[Column]:
        """Draw the columns at which local search begins, favouring those that the LP uses."""
        priority = np.maximum(lp.weights, 1e-9) * self.rng.random(len(lp.weights))
        count = min(MAX_START_ROUTES, self.network.requests)
        return [self.master.columns[index] for index in np.argsort(-priority)[:count]]

    def _price_by_local_search(
        self, duals: Floats, starts: list[Column], below: float, steps: int
    ) -> int:
        """Improve each start, and return how many results were added to the master.

        A result is added if its reduced cost is less than `below`.
        """
        began = time.monotonic()
        found = []
        for kind in dict.fromkeys(column.kind for column in starts):
            tours = [column.tour for column in starts if column.kind == kind]
            prices = self.master.prices(duals, kind)
            improved = self.pricer.improve_tours(
                prices, tours, steps, TEMPERATURE * self.request_cost
            )
            found += self.pricer.columns(kind, improved)
        self.counters.pricing_seconds += time.monotonic() - began
        self.proof.record_work(SECONDS_PER_ROUND_AND_REQUEST * self.network.requests)
        added = self.master.add_columns(found, duals, below)
        self.counters.columns += added
        return added

    def _drop_surplus_columns(self, lp: LpSolution) -> LpSolution:
        """Keep the master small. Return the same LP solution, for the columns that are left."""
        master = self.master
        keep = MIN_COLUMNS + COLUMNS_PER_REQUEST * self.network.requests
        if len(master.columns) <= MAX_COLUMN_EXCESS * keep:
            return lp
        is_used = lp.weights > 0
        surplus = np.argsort(master.reduced_costs(lp.duals) - self.request_cost * is_used)[keep:]
        master.drop_columns(surplus)
        return lp._replace(weights=np.delete(lp.weights, surplus))
