"""Compiles the kernels before the clock starts, and says so when that takes a while."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from darpmip.heuristics.catalogue import search_class
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.tuning import POLISH
from darpmip.heuristics.pricing.graph import build_tables
from darpmip.heuristics.pricing.pricer import Pricer
from darpmip.heuristics.rules.tables import has_rule_kernels
from darpmip.heuristics.tables.cheapest_arcs import list_cheapest_arcs
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.tables.neighbours import nearest_stops
from darpmip.network.building import build_network
from darpmip.network.network import Network
from darpmip.network.prices import Prices
from darpmip.problem import Problem
from darpmip.problem.instance import Instance, Request, Stop, Vehicle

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


class KernelVariant(NamedTuple):
    """What decides which kernels an instance needs."""

    problem: Problem = "darp"
    has_rules: bool = False

    def example(self) -> Network:
        """Return a network of two requests that needs the kernels of this variant."""
        has_hub = self.problem == "darpt"
        here, there = ("A", "B") if has_hub else (None, None)
        depot = None if has_hub else (0.0, 0.0)
        vehicles = tuple(
            Vehicle(id=name, start=depot, region=region, capacity={"seats": 4.0})
            for name, region in (("first", here), ("second", there))
        )
        requests = tuple(
            Request(
                id=name,
                pickup=Stop(at=(x, 1.0), region=here),
                dropoff=Stop(at=(x, 2.0), region=there),
                vehicles=("first",) if self.has_rules else None,
            )
            for name, x in (("west", -1.0), ("east", 1.0))
        )
        rules = {"hub": (0.0, 0.0)} if has_hub else {}
        fields = {
            "problem": self.problem,
            "rules": rules,
            "vehicles": vehicles,
            "requests": requests,
        }
        return build_network(Instance.model_validate(fields))


def variant_of(instance: Instance) -> KernelVariant:
    return KernelVariant(instance.problem, has_rule_kernels(instance))


def compile_search(variant: KernelVariant, heuristic: str = "lns") -> float:
    """Compile only what this search needs. Returns the seconds taken, or 0 if it was cached."""
    return _compile("the search", lambda: _run_each_kernel(variant.example(), heuristic))


def compile_proofs(variant: KernelVariant, formulation: str | None) -> float:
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
    annealer.insertion_cost(0)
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
