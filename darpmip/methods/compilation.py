"""Compiles the kernels before the clock starts, and says so when that takes a while."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from darpmip.generators import generate
from darpmip.heuristics.catalogue import search_class
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.tuning import POLISH
from darpmip.heuristics.pricing.graph import build_tables
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.heuristics.rules.tables import has_rule_kernels
from darpmip.heuristics.tables.cheapest_arcs import list_cheapest_arcs
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.tables.neighbours import nearest_stops
from darpmip.problem import Problem
from darpmip.problem.instance import Instance
from darpmip.problem.network import Network
from darpmip.problem.numbering import build_network
from darpmip.problem.prices import Prices

logger = logging.getLogger("darpmip")


class _Notice(event.Listener):
    """Numba tells its listeners when it compiles, but not when it loads from the cache."""

    def __init__(self, what: str) -> None:
        self.what, self.given = what, False

    def on_start(self, _: Any) -> None:
        if not self.given:
            logger.warning("Compiling %s. This happens once and takes about 20 seconds.", self.what)
        self.given = True

    def on_end(self, _: Any) -> None:
        pass


class Variant(NamedTuple):
    """What decides which kernels an instance needs."""

    problem: Problem = "darp"
    has_rules: bool = False

    def example(self) -> Network:
        instance = generate(self.problem, requests=2)
        if self.has_rules:
            named = {"vehicles": (instance.vehicles[0].id,)}
            requests = tuple(request.model_copy(update=named) for request in instance.requests)
            instance = instance.model_copy(update={"requests": requests})
        return build_network(instance)


def variant_of(instance: Instance) -> Variant:
    return Variant(instance.problem, has_rule_kernels(instance))


def compile_search(variant: Variant, heuristic: str = "lns") -> float:
    """Compile only what this search needs. Returns the seconds taken, or 0 if it was cached."""
    return _compile("the search", lambda: _run_each_kernel(variant.example(), heuristic))


def compile_proofs(variant: Variant, formulation: str | None) -> float:
    """Likewise for the exact method."""
    prices = variant.problem != "darpt" and formulation in (None, "routes")
    example = variant._replace(problem="darp").example
    return _compile("the exact method", lambda: _run_proof_kernels(example(), prices))


def _compile(what: str, run: Callable[[], None]) -> float:
    started, notice = time.monotonic(), _Notice(what)
    with event.install_listener("numba:compile", notice):
        _interruptibly(run)
    return time.monotonic() - started if notice.given else 0.0


def _run_proof_kernels(network: Network, prices: bool) -> None:
    none = np.zeros(0, np.int64)
    lists = np.zeros((0, 1), np.int64), np.zeros((0, 1))
    list_cheapest_arcs(build_data(network), network.region, none, none, network.service, *lists)
    if prices:
        pricer = Pricer(network, build_tables(network, False), np.zeros(1, np.bool_), 0, 0)
        free = Prices(0, np.zeros(network.requests), [], 0.0, False)
        pricer.columns(0, pricer.wander(free, pricer.label(free, 0.0).tours, 0, 0.0))


def _run_each_kernel(network: Network, heuristic: str) -> None:
    data, fitter = build_data(network), Fitter(network)
    fitter.fit([()] * network.vehicles)
    fitter.has_room_for(0)
    kind = search_class(heuristic, network.instance.problem).annealer_for(network)
    annealer = kind(network, data, nearest_stops(network, data), 0, 0, 0)
    annealer.load([()] * network.vehicles)
    annealer.loss(0)
    annealer.construct(lambda: False)
    annealer.anneal(1, POLISH)


def _interruptibly(work: Callable[[], None]) -> None:
    """LLVM ignores Ctrl-C for seconds on end, so the main thread only waits."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            work()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    outcome.result()
