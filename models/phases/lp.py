"""The LP of the cheapest trips in a given sequence of phases, solved by HiGHS.

A *trip* is a vehicle's round from the hub through its region and back. A *phase* is a group of
trips of one region, and a rider who changes at the hub goes on in a later phase. A *visit* is a
stop in one phase, and the visits are numbered phase by phase. The variables, in order, are:

    y[v]      Whether the visit v is made.
    h[v]      How often the edge between v and the hub is driven: 0, 1 or 2 times.
    x[v, w]   Whether the edge between two visits of one phase is driven.

The rows are, in their order, the degree of each visit, the number of trips, the other rules on y
and h, and the cuts of `separation`. Ride limits and durations are left out. Edges and cuts are
added as needed, a few hundred in each round, so the LP is kept in HiGHS itself and not in Pyomo.
"""

import math
from collections.abc import Iterator, Sequence

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from darpmip.models.phases.regions import Region
from darpmip.models.phases.separation import MAX_GROWTH_WORK, NO_ANCHOR, violated_cuts
from darpmip.network.matrices import Floats
from darpmip.network.network import Network
from darpmip.problem.errors import SolverError

FIRST_NEIGHBOURS = 5  # The LP begins with this many of the cheapest edges of each visit.
NEW_EDGES_PER_VISIT = 2  # A round adds each visit's best edges, if their reduced cost is negative.
ZERO = 1e-7  # A reduced cost or a slack below this counts as 0.
ROUNDING_ERROR = 1e-12  # A bound is lowered by this share of the absolute sum of its terms.
MAX_SLACK_ROUNDS = 2  # A cut that has been slack for more rounds than this is dropped.
DEVEX = 1  # Unlike exact steepest edges, this pricing costs nothing to set up after new rows.
# The *nominal* time of a round is what it would take on a typical machine. It has three parts.
ROUND_SECONDS = 0.005  # for each round
PIVOT_SECONDS = 6e-9  # for each pivot and each nonzero of the matrix
GROWTH_SECONDS = 5e-9  # for separating cuts, times the cubed number of a phase's visits

Row = tuple[dict[int, float], float, float]  # the coefficients by variable, and the two limits


class PhaseLp:
    """A PhaseLp relaxes the plans whose phases lie in the given regions, in that order.

    If `is_ordered` is false, each region must be given once, and the order of trips is ignored. The
    LP then relaxes all plans.
    """

    def __init__(self, network: Network, phases: Sequence[Region], is_ordered: bool) -> None:
        self.network = network
        self.unit = network.cost_unit  # HiGHS sees all costs divided by this.
        allowed = [
            _allowed_stops(network, phases, phase) if is_ordered else np.arange(len(region.stops))
            for phase, region in enumerate(phases)
        ]
        # In what follows, `own` indexes the stops of a region that one phase may visit.
        by_phase = list(zip(phases, allowed, strict=True))
        self.stops = np.concatenate([region.stops[own] for region, own in by_phase])  # by visit
        self.visit_count = len(self.stops)
        ends = np.cumsum([len(own) for own in allowed]).tolist()
        # The next three lists are by phase. A span is the range of the phase's visits.
        self.spans = [slice(end - len(own), end) for end, own in zip(ends, allowed, strict=True)]
        self.costs = [region.costs[np.ix_(own, own)] / self.unit for region, own in by_phase]
        # Capacity cuts need stops that the phase must visit, so an ordered LP gets no loads.
        self.loads = [region.loads[own, : 0 if is_ordered else None] for region, own in by_phase]

        hub_costs = np.concatenate([region.hub_costs[own] for region, own in by_phase]) / self.unit
        self.visit_costs = np.r_[np.zeros(self.visit_count), hub_costs]  # of y and h
        self.visit_limits = np.repeat([1.0, 2.0], self.visit_count)
        self.edges = np.zeros((0, 2), np.int64)  # by variable x, its two visits
        self.members = np.zeros((0, self.visit_count), np.bool_)  # by cut, the mask of its set
        self.slack_rounds = np.zeros(0, np.int64)  # by cut, for how long it has been slack
        # The next three copy the LP's rows, without the coefficients of x.
        self.matrix = sparse.csr_array((0, 2 * self.visit_count))
        self.lower = np.zeros(0)
        self.upper = np.zeros(0)
        self.reduced_costs: list[Floats] = []  # by phase, of all its edges in the last round
        self.bound = -math.inf  # of the last round
        self.nominal_seconds = 0.0  # of the last round
        self._best_objective = -math.inf

        self.highs = highspy.Highs()
        self.highs.silent()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        self.highs.addVars(2 * self.visit_count, np.zeros(2 * self.visit_count), self.visit_limits)
        self.highs.changeColsCost(
            2 * self.visit_count, np.arange(2 * self.visit_count), self.visit_costs
        )
        self._add_rules(is_ordered)
        self.first_cut = len(self.lower)
        self.add_edges([_least_in_each_row(costs, FIRST_NEIGHBOURS) for costs in self.costs])

    def require_trips(self, trips: int) -> None:
        """Allow only the plans with at least this many trips."""
        trips_row = self.visit_count  # It follows the degrees, and counts two hub edges a trip.
        self.lower[trips_row] = 2 * trips
        self.highs.changeRowBounds(trips_row, 2 * trips, math.inf)

    def run_round(self) -> bool:
        """Solve the LP, set `bound`, and add edges and cuts. Tell whether any were needed."""
        self.highs.run()
        work = self.highs.getInfo().simplex_iteration_count * self.highs.getNumNz()
        growth = sum(min(len(costs) ** 3, MAX_GROWTH_WORK) for costs in self.costs)
        self.nominal_seconds = ROUND_SECONDS + PIVOT_SECONDS * work + GROWTH_SECONDS * growth
        status = self.highs.getModelStatus()
        # The edges to the hub alone give any y a solution, so no missing edge is the cause.
        if status == highspy.HighsModelStatus.kInfeasible:
            self.bound = math.inf
            return False
        if status != highspy.HighsModelStatus.kOptimal:
            raise SolverError(f"highs ended an LP with the status {status.name}")
        solution = self.highs.getSolution()
        values, objective = np.array(solution.col_value), self.highs.getObjectiveValue()
        self._price(np.array(solution.row_dual))
        self._drop_slack_cuts(np.array(solution.row_value), objective)
        new_cuts = self.add_cuts(values)
        wanted = [
            _least_in_each_row(costs, NEW_EDGES_PER_VISIT) & (costs < -ZERO)
            for costs in self._reduced_costs_of_missing_edges()
        ]
        return bool(self.add_edges(wanted) + new_cuts)

    def add_edges(self, wanted: Sequence[NDArray[np.bool_]]) -> int:
        """Add the new edges that each phase's mask names, and return their number."""
        edges, costs = [], []
        for span, mask, phase_costs in zip(self.spans, wanted, self.costs, strict=True):
            is_new = np.triu((mask | mask.T) & (phase_costs < np.inf))
            _, tails, heads = self._edges_in(span)
            is_new[tails, heads] = False
            edges.append(np.argwhere(is_new) + span.start)
            costs.append(phase_costs[is_new])
        new = np.vstack(edges)
        count = len(new)
        # An edge has a 1 in the degree rows of its two visits, and in each cut that holds both.
        degrees = sparse.csc_array(
            (np.ones(2 * count), new.ravel(), 2 * np.arange(count + 1)), (self.first_cut, count)
        )
        columns = sparse.vstack([degrees, _edges_inside(self.members, new)], "csc")
        limits = np.zeros(count), np.ones(count)
        self.highs.addCols(count, np.concatenate(costs), *limits, *_packed(columns))
        self.edges = np.vstack([self.edges, new])
        return count

    def add_cuts(self, values: Floats) -> int:
        """Add the cuts that these values of the variables violate, and return their number."""
        cuts = []
        for span, loads in zip(self.spans, self.loads, strict=True):
            numbers, tails, heads = self._edges_in(span)
            use = np.zeros((len(loads), len(loads)))
            use[tails, heads] = values[2 * self.visit_count + numbers]
            cuts += [(span, cut) for cut in violated_cuts(use + use.T, values[span], loads)]
        members = np.zeros((len(cuts), self.visit_count), np.bool_)
        coefficients = np.zeros((len(cuts), 2 * self.visit_count))
        for row, (span, cut) in enumerate(cuts):
            members[row, span] = cut.members
            coefficients[row, span] = -1.0 * cut.members
            if cut.anchor != NO_ANCHOR:  # A subtour cut leaves out the y of one visit.
                coefficients[row, span.start + cut.anchor] = 0.0
        self._add_rows(
            sparse.csr_array(coefficients),
            _edges_inside(members, self.edges),
            lower=np.full(len(cuts), -np.inf),
            upper=np.array([-cut.trips for _, cut in cuts], float),
        )
        self.members = np.vstack([self.members, members])
        self.slack_rounds = np.append(self.slack_rounds, np.zeros(len(cuts), np.int64))
        return len(cuts)

    def _add_rules(self, is_ordered: bool) -> None:
        """Add all rows but the cuts. The variable y[v] has the number v, and h[v] `visits + v`."""
        visits = self.visit_count
        # The degree of a visit is 2 y[v]. `add_edges` supplies the coefficients of x.
        rows: list[Row] = [({v: -2.0, visits + v: 1.0}, 0.0, 0.0) for v in range(visits)]
        for span in [slice(0, visits), *self.spans]:  # The plan has a trip, and so has each phase.
            hub_edges = range(visits + span.start, visits + span.stop)
            rows.append((dict.fromkeys(hub_edges, 1.0), 2.0, math.inf))
        rows += self._request_rows(is_ordered)
        matrix = sparse.dok_array((len(rows), 2 * visits))
        for number, (coefficients, _, _) in enumerate(rows):
            for variable, coefficient in coefficients.items():
                matrix[number, variable] = coefficient
        lower, upper = np.array([limits for _, *limits in rows]).T
        self._add_rows(matrix.tocsr(), sparse.csr_array((len(rows), 0)), lower, upper)

    def _request_rows(self, is_ordered: bool) -> Iterator[Row]:
        """Yield the rows that visit each stop once, and each drop-off in a fitting phase."""
        n = self.network.requests
        for request in range(n):
            pickups = np.flatnonzero(self.stops == request).tolist()
            dropoffs = np.flatnonzero(self.stops == request + n).tolist()
            yield dict.fromkeys(pickups, 1.0), 1.0, 1.0
            yield dict.fromkeys(dropoffs, 1.0), 1.0, 1.0
            if not self.network.transfers[request]:
                # Both stops are in the same phase. For the first phase, the other rows imply that.
                for pickup, dropoff in zip(pickups[1:], dropoffs[1:], strict=True):
                    yield {pickup: 1.0, dropoff: -1.0}, 0.0, 0.0
            elif is_ordered:
                # A rider who is dropped off by some phase was picked up before that phase.
                for last in dropoffs[:-1]:
                    fetched = {visit: 1.0 for visit in pickups if visit < last}
                    delivered = {visit: -1.0 for visit in dropoffs if visit <= last}
                    yield fetched | delivered, 0.0, math.inf

    def _add_rows(
        self, on_visits: sparse.csr_array, on_edges: sparse.csr_array, lower: Floats, upper: Floats
    ) -> None:
        rows = sparse.hstack([on_visits, on_edges], "csr", float)
        self.highs.addRows(len(lower), lower, upper, *_packed(rows))
        self.matrix = sparse.vstack([self.matrix, on_visits], "csr")
        self.lower = np.append(self.lower, lower)
        self.upper = np.append(self.upper, upper)

    def _price(self, duals: Floats) -> None:
        """Work out the reduced costs of all edges, and from them the Lagrangian bound.

        That bound holds for any duals, so it does not rely on the accuracy of the solver.
        """
        limits = np.where(duals > 0, self.lower, self.upper)
        duals = np.where(np.isfinite(limits), duals, 0.0)
        terms = [
            duals * np.where(duals != 0, limits, 0.0),
            np.minimum(self.visit_costs - duals @ self.matrix, 0.0) * self.visit_limits,
        ]
        cut_duals = duals[self.first_cut :]
        self.reduced_costs = []
        for span, costs in zip(self.spans, self.costs, strict=True):
            binding = (cut_duals != 0) & self.members[:, span].any(axis=1)
            members = self.members[binding, span].astype(float)
            reduced = costs - duals[span, None] - duals[span]
            reduced -= (members.T * cut_duals[binding]) @ members
            self.reduced_costs.append(reduced)
            terms.append(reduced[reduced < 0] / 2)  # The matrix has each edge twice.
        all_terms = np.concatenate(terms)
        self.bound = self.unit * float(all_terms.sum() - ROUNDING_ERROR * np.abs(all_terms).sum())

    def _reduced_costs_of_missing_edges(self) -> Iterator[Floats]:
        """Yield each phase's reduced costs, with infinity for the edges that the LP has."""
        for span, reduced_costs in zip(self.spans, self.reduced_costs, strict=True):
            _, tails, heads = self._edges_in(span)
            costs = reduced_costs.copy()
            costs[tails, heads] = costs[heads, tails] = np.inf
            yield costs

    def _drop_slack_cuts(self, activities: Floats, objective: float) -> None:
        """Drop the cuts that have long been slack, but only if the objective has risen.

        Otherwise the same cuts could be dropped and added again without end.
        """
        is_slack = (activities < self.upper - ZERO)[self.first_cut :]
        self.slack_rounds = (self.slack_rounds + 1) * is_slack
        if objective <= self._best_objective + ZERO:
            return
        self._best_objective = objective
        kept_cuts = self.slack_rounds <= MAX_SLACK_ROUNDS
        kept_rows = np.r_[np.ones(self.first_cut, np.bool_), kept_cuts]
        self.highs.deleteRows(int((~kept_rows).sum()), np.flatnonzero(~kept_rows).astype(np.int32))
        self.matrix = self.matrix[kept_rows]
        self.lower = self.lower[kept_rows]
        self.upper = self.upper[kept_rows]
        self.members = self.members[kept_cuts]
        self.slack_rounds = self.slack_rounds[kept_cuts]

    def _edges_in(self, span: slice) -> tuple[NDArray[np.int64], ...]:
        """Return the numbers of a phase's edges, and their ends as indices into its visits."""
        numbers = np.flatnonzero((self.edges[:, 0] >= span.start) & (self.edges[:, 0] < span.stop))
        return numbers, *(self.edges[numbers] - span.start).T


def are_possible(network: Network, phases: Sequence[Region]) -> bool:
    """Tell whether each stop has a fitting phase, and each phase a stop."""
    stops = [
        region.stops[_allowed_stops(network, phases, phase)] for phase, region in enumerate(phases)
    ]
    return all(map(len, stops)) and len(np.unique(np.concatenate(stops))) == 2 * network.requests


def _allowed_stops(network: Network, phases: Sequence[Region], phase: int) -> NDArray[np.int64]:
    """Return the indices of the stops of a phase's region that the phase may visit.

    With a transfer, a pickup needs a later phase for its drop-off, and a drop-off an earlier one.
    """
    n = network.requests
    stops = phases[phase].stops
    earlier = [stop for region in phases[:phase] for stop in region.stops]
    later = [stop for region in phases[phase + 1 :] for stop in region.stops]
    has_partner = np.isin(stops + n, later) | np.isin(stops - n, earlier)
    return np.flatnonzero(has_partner | ~network.transfers[stops % n])


def _least_in_each_row(matrix: Floats, count: int) -> NDArray[np.bool_]:
    mask = np.zeros(matrix.shape, np.bool_)
    np.put_along_axis(mask, matrix.argsort(axis=1)[:, :count], True, axis=1)
    return mask


def _edges_inside(members: NDArray[np.bool_], edges: NDArray[np.int64]) -> sparse.csr_array:
    """Return, by set and edge, 1 if the set holds both ends of the edge."""
    return sparse.csr_array(members[:, edges[:, 0]] & members[:, edges[:, 1]], dtype=float)


def _packed(matrix: sparse.csr_array | sparse.csc_array) -> tuple[object, ...]:
    """Return a compressed matrix as the last four arguments of `addRows` or `addCols`."""
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
