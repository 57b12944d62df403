"""Branch, cut and price. Any number of workers take the open node with the least bound."""

import heapq
import itertools
import math
import threading
from typing import NamedTuple

import numpy as np

from darpmip.methods.exact.generation import Generator, OutOfRoom
from darpmip.methods.exact.judge import Judge
from darpmip.methods.exact.proof import Proof
from darpmip.models.routes.master import LpSolution, Master
from darpmip.models.routes.rows import FRACTIONAL, Row, branches, subset_row_cuts
from darpmip.problem.network import Column, Solution, Tour

MOST_CUTS, CUTS_AT_ONCE = 50, 15
LEAST_GAIN = 0.08  # of the gap, for a round of cuts to be followed by another
CUTS_UP_TO = 400_000  # labels
CANDIDATES = 12
INHERITED_PER_REQUEST, LEAST_INHERITED = 4, 300


class Node(NamedTuple):
    bound: float
    number: int
    rows: list[Row]
    columns: list[Column]


class Tree:
    def __init__(self, proof: Proof, columns: list[Column]) -> None:
        self.proof, self._numbers = proof, itertools.count()
        self.surcharges: dict[tuple[int, Tour], float] = {}
        self._open = [Node(proof.monitor.bound, next(self._numbers), [], columns)]
        self._running: dict[int, float] = {}
        self._floor = math.inf  # the least bound of the nodes that are done with
        self._changed = threading.Condition()

    def work(self, generator: Generator) -> None:
        """Until no node is left."""
        judge = Judge(self.proof)
        while node := self._take():
            try:
                children = self._solve(node, generator, judge)
            except OutOfRoom:
                children = []
            with self._changed:
                bound = self._running.pop(node.number)
                for child in children:
                    heapq.heappush(self._open, child)
                if children:
                    self.proof.branching.set()
                else:
                    self._floor = min(self._floor, bound)
                self._publish()
                self._changed.notify_all()

    def _take(self) -> Node | None:
        with self._changed:
            while self._running and not self._open:
                self.proof.go_on()
                self._changed.wait(0.05)
            if not self._open:
                return None
            node = heapq.heappop(self._open)
            self._running[node.number] = node.bound
            return node

    def _raise(self, node: Node, bound: float) -> None:
        with self._changed:
            self._running[node.number] = bound
            self._publish()

    def _publish(self) -> None:
        waiting = (node.bound for node in self._open[:1])
        self.proof.monitor.raise_bound(min([self._floor, *self._running.values(), *waiting]))

    def _solve(self, node: Node, generator: Generator, judge: Judge) -> list[Node]:
        """The node's children, if it needs any."""
        proof, bound, cut_at = self.proof, node.bound, -math.inf
        self._restart(generator, node.rows, node.columns)
        while not proof.closes(bound):
            bound, lp = generator.converge(
                bound, generator.pricer.most_labels, lambda b: self._raise(node, b)
            )
            self._raise(node, bound)
            print(
                f"{proof.monitor.seconds:.1f} node {node.number} rows {len(generator.master.rows)} bound {bound:.3f} global {proof.monitor.bound:.3f} ub {proof.cutoff:.3f} labels {generator.labels}",
                flush=True,
            ) if __import__("os").environ.get("V") else None
            if proof.closes(bound) or lp.stretch > FRACTIONAL:
                break
            master, used = generator.master, np.flatnonzero(lp.weights > FRACTIONAL / 1000)
            splits = branches(master.routes(used), lp.weights[used], CANDIDATES)
            rows, columns = _inheritance(master, lp)
            if not splits:
                if self._takes_as_plan(generator, lp, judge):
                    break
                self._restart(generator, rows, columns)
                continue
            paid = bound - cut_at > LEAST_GAIN * min(proof.cutoff - bound, generator.scale)
            room = min(CUTS_AT_ONCE, MOST_CUTS - sum(row.is_cut for row in rows))
            if paid and room > 0 and generator.labels < CUTS_UP_TO:
                cut_at = bound
                if cuts := subset_row_cuts(master.routes(used), lp.weights[used], room):
                    self._restart(generator, rows + cuts, columns)
                    continue
            self._restart(generator, rows, columns)
            sides = _strongest(generator.master, splits, proof.cutoff)
            return [Node(bound, next(self._numbers), [*rows, side], columns) for side in sides]
        return []

    def _restart(self, generator: Generator, rows: list[Row], columns: list[Column]) -> None:
        generator.pricer.set_surcharges(dict(self.surcharges))
        generator.restart(columns)
        generator.master.add_rows(rows)

    def _takes_as_plan(self, generator: Generator, lp: LpSolution, judge: Judge) -> bool:
        """Offer an integral solution. False if some route costs more than the master thought."""
        master, network, n = generator.master, self.proof.network, self.proof.network.requests
        # Several orders of the same stops may share the weight of one route.
        orders = (master.columns[index] for index in np.flatnonzero(lp.weights > 100 * FRACTIONAL))
        columns = list({frozenset(column.tour): column for column in orders}.values())
        costs, agreed = [judge.true_cost(column) for column in columns], True
        for column, cost in zip(columns, costs, strict=True):
            if not judge.agree(cost, column.cost):
                plain = column.cost - generator.pricer.surcharge_of(column)
                self.surcharges[column[:2]], agreed = cost - plain, False
        tours = network.tours_with(columns)
        total = sum(costs) + sum(network.idle_cost(k) for k, t in enumerate(tours) if not t)
        total -= sum(network.prize[stop] for tour in tours for stop in tour if stop < n)
        if total < math.inf:
            self.proof.monitor.offer(Solution(network.shortfall(tours), total, tours), "routes")
        return agreed


def _inheritance(master: Master, lp: LpSolution) -> tuple[list[Row], list[Column]]:
    """The rows but for idle cuts, and the cheapest columns."""
    duals = lp.duals[len(lp.duals) - len(master.rows) :]
    rows = [row for row, dual in zip(master.rows, duals, strict=True) if dual or not row.is_cut]
    count = LEAST_INHERITED + INHERITED_PER_REQUEST * master.network.requests
    cheapest = np.argsort(master.reduced_costs(lp.duals), kind="stable")[:count]
    return rows[master.fixed_rows :], [master.columns[index] for index in cheapest]


def _strongest(master: Master, splits: list[tuple[Row, Row]], cutoff: float) -> tuple[Row, Row]:
    """The split whose two sides raise the LP most, as far as its present columns tell."""
    base = master.solve().objective

    def rise(side: Row) -> float:
        master.add_rows([side])
        objective = master.solve().objective
        master.drop_rows([len(master.rows) - 1])
        return max(min(objective, 2 * cutoff - base) - base, 1e-6 * master.unit)

    return max(splits, key=lambda sides: rise(sides[0]) * rise(sides[1]))
