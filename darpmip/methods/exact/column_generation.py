"""Column generation: the master and the pricing in turn."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from darpmip.heuristics.pricing.beam import SLICES
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.methods.exact.proof import Proof
from darpmip.models.routes.master import LpSolution, Master
from darpmip.network.matrices import Floats
from darpmip.network.network import Column, Tour

# Costs are in units of the mean cost of a request.
SETTLING_BOX, SMOOTHING = 0.2, 0.5
CLOSING_BOX, DRIFT = 0.05, 0.3
PRECISION = 2e-3  # of settled duals
WANDERERS, HEAT = 150, 0.1
SETTLING_STEPS, CLOSING_STEPS = 60, 15
BEAM_EVERY = 4  # rounds
WIDTHS = (4, 32, 256)
PROMISING = 0.5  # how much dearer than the cheapest known route a new one may be
WORTH_A_ROUND = 1e-4  # the gain of a route from a heuristic
COLUMNS_PER_REQUEST, MIN_COLUMNS = 5, 400
FIRST_ROOM = 20_000  # labels
# In the master's unit
IMPROVING = 1e-9
MAX_PENALTY = 1e15


class OutOfRoom(Exception):
    """Exact pricing needs more labels than it may have."""


class Converged(NamedTuple):
    bound: float
    lp: LpSolution


class ColumnGeneration:
    """One worker's master and pricer."""

    def __init__(self, proof: Proof, pricer: Pricer, columns: Iterable[Column]) -> None:
        self.proof, self.pricer, self.network = proof, pricer, pricer.network
        self.rng = np.random.default_rng(0)
        self.labels = 0  # of the last exact pricing, for one kind
        self.restart(columns)
        used = self.master.columns
        stops = sum(len(column.tour) for column in used)
        self.scale = 2 * sum(abs(column.cost) for column in used) / max(stops, 1)
        self.scale = self.scale or self.network.cost_unit

    def restart(self, columns: Iterable[Column]) -> None:
        """With a new master. The columns are costed afresh."""
        unit = min(self.network.cost_unit, abs(self.proof.cutoff) or math.inf)
        self.master, tours = Master(self.network, unit, self.proof.is_over), defaultdict(list)
        for column in columns:
            tours[column.kind].append(column.tour)
        self.master.add_columns(c for k in tours for c in self.pricer.columns(k, tours[k]))

    def first_duals(self) -> Floats:
        """A guess: half the mean cost for every request, and half in proportion to its length."""
        direct = self.network.direct_time.clip(max=4 * np.median(self.network.direct_time))
        duals = np.zeros(self.master.row_count)
        duals[: len(direct)] = self.scale * (1 + direct / (direct.mean() or 1.0)) / 2
        return duals

    def stabilise(self, duals: Floats, kept: np.ndarray, seconds: float) -> Floats:
        """Move the duals of the `kept` requests, by heuristic pricing, until they nearly hold.

        They move only a little in each round, since the LP's own would jump about for ages.
        """
        master, n, clock = self.master, self.network.requests, self.proof.monitor
        until, lowest = clock.seconds + seconds, 0.0 if self.network.metric else -np.inf
        duals, width = duals.copy(), WIDTHS[0]
        duals[:n] *= kept
        for rounds in range(1, 100 + 4 * n):
            box = SETTLING_BOX * self.scale * kept
            master.confine(np.maximum(duals[:n] - box, lowest), duals[:n] + box)
            lp = master.solve()
            duals = master.without_fleet(SMOOTHING * duals + (1 - SMOOTHING) * lp.duals)
            duals[:n] *= kept
            starts = self._starts(lp)
            self._trimmed(lp)
            self._wander(duals, starts, math.inf, SETTLING_STEPS)
            if rounds % BEAM_EVERY == 0:
                self.price_by_beam(duals, width)
                if lp.objective - self.estimate(duals) <= PRECISION * n * self.scale:
                    if width > WIDTHS[0]:
                        break
                    width = WIDTHS[1]
            if clock.seconds > until:
                break
        master.confine()
        return duals

    def price_by_beam(self, duals: Floats, width: int) -> None:
        """Add the cheapest routes that a beam finds."""
        for kind, least in self.master.least_known(duals).items():
            prices = self.master.prices(duals, kind)
            self._add(kind, self.pricer.label(prices, least + PROMISING * self.scale, width).tours)

    def estimate(self, duals: Floats) -> float:
        """What the bound would be if there were no cheaper routes than the master has."""
        return self.master.bound(duals, self.master.least_known(duals))

    def price_exactly(self, duals: Floats, room: int) -> float:
        """The bound that exact pricing earns these duals. Its routes join the master."""
        least, most = {}, 0
        for kind in self.network.fleet:
            prices, allowed = self.master.prices(duals, kind), FIRST_ROOM + 4 * self.labels
            while True:
                allowed = min(allowed, room, self.pricer.most_labels)
                found = self.pricer.label(prices, -IMPROVING * self.master.unit, room=allowed)
                self._add(kind, found.tours)
                if found.least is not None:
                    break
                if allowed == min(room, self.pricer.most_labels):
                    self.labels = found.labels
                    raise OutOfRoom
                allowed *= 16
            least[kind], most = found.least, max(most, found.labels)
        self.labels = most
        return self.master.bound(duals, least)

    def converge(
        self, bound: float, centre: Floats, on_bound: Callable[[float], None]
    ) -> Converged:
        """Solve the master over all routes, or until the bound is high enough to close it.

        The requests' duals stay in a box around those of the best bound. It begins at `centre`,
        and grows whenever it is all that holds the LP back.
        """
        master, n, box = self.master, self.network.requests, CLOSING_BOX * self.scale
        best = -math.inf
        while True:
            master.confine(centre - box, centre + box)
            lp = master.solve()
            duals, starts = master.usable(lp.duals), self._starts(lp)
            lp = self._trimmed(lp)
            known = len(master.columns)
            if self._improve(duals, starts):
                centre = centre + DRIFT * (duals[:n] - centre)
                continue
            earned = self.price_exactly(duals, self.pricer.most_labels)
            added = len(master.columns) - known
            if earned > best or not added:
                best, centre = earned, duals[:n]
            on_bound(bound := math.inf if earned > self.pricer.ceiling else max(bound, earned))
            if self.proof.closes(bound):
                break
            if not added:
                if lp.stretch < 1e-7 or box > MAX_PENALTY * master.unit:
                    break
                box *= 2 if box < self.scale else 30
                master.penalty = max(master.penalty, box)
        return Converged(bound, lp)

    def _improve(self, duals: Floats, starts: list[Column]) -> bool:
        """Try the heuristics that are much quicker than exact pricing, the quickest first."""
        master, below = self.master, -WORTH_A_ROUND * self.scale
        if self._wander(duals, starts, below, CLOSING_STEPS) > 3:
            return True
        for width in WIDTHS:
            if 6 * SLICES * width * self.network.requests < self.labels:
                added = 0
                for kind in self.network.fleet:
                    found = self.pricer.label(master.prices(duals, kind), below, width)
                    added += self._add(kind, found.tours)
                if added:
                    return True
        return False

    def _starts(self, lp: LpSolution) -> list[Column]:
        appeal = np.maximum(lp.weights, 1e-9) * self.rng.random(len(lp.weights))
        count = min(WANDERERS, self.network.requests)
        return [self.master.columns[index] for index in np.argsort(-appeal)[:count]]

    def _wander(self, duals: Floats, starts: list[Column], below: float, steps: int) -> int:
        found = []
        for kind in dict.fromkeys(column.kind for column in starts):
            tours = [column.tour for column in starts if column.kind == kind]
            prices = self.master.prices(duals, kind)
            found += self.pricer.columns(
                kind, self.pricer.wander(prices, tours, steps, HEAT * self.scale)
            )
        return self.master.add_columns(found, duals, below)

    def _add(self, kind: int, tours: list[Tour]) -> int:
        self.proof.go_on()
        return self.master.add_columns(self.pricer.columns(kind, tours))

    def _trimmed(self, lp: LpSolution) -> LpSolution:
        """Keep the master small. Returns the same solution, for the columns that are left."""
        master, keep = self.master, MIN_COLUMNS + COLUMNS_PER_REQUEST * self.network.requests
        if len(master.columns) <= 1.3 * keep:
            return lp
        dearer = np.argsort(master.reduced_costs(lp.duals) - self.scale * (lp.weights > 0))[keep:]
        master.drop_columns(dearer)
        return lp._replace(weights=np.delete(lp.weights, dearer))
