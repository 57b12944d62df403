"""Compiles the Numba kernels before a solve, so that its time limit does not pay for them.

Numba compiles a kernel, or loads it from its cache on disk, at the kernel's first call. This module
therefore calls every entry point that a solve needs on a tiny example. If anything has to be
compiled, the user is told why the start takes a while. The exact method's kernels are imported
only for a solve that uses them.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future
from typing import Any, NamedTuple

import numpy as np
from numba.core import event

from darpmip.heuristics.catalogue import search_class
from darpmip.heuristics.fitting import Fitter
from darpmip.heuristics.lns.tuning import FINAL_COOLING
from darpmip.heuristics.rules.step_compiler import step_address
from darpmip.heuristics.rules.tables import has_rule_kernels
from darpmip.heuristics.tables.data import build_data
from darpmip.heuristics.tables.neighbours import nearest_stops
from darpmip.methods.settings import available_cores
from darpmip.methods.solver_process import Channel, Job
from darpmip.network.building import build_network
from darpmip.network.network import Network
from darpmip.network.prices import Prices
from darpmip.network.route_rules.resource import Resource
from darpmip.problem import Problem
from darpmip.problem.errors import SolverError
from darpmip.problem.instance import Instance, Request, Stop, Vehicle

logger = logging.getLogger("darpmip")


class _CompilationNotice(event.Listener):
    """A _CompilationNotice logs a message and calls `on_compile` when Numba begins to compile.

    Numba does not call its listeners when it loads a kernel from the cache.
    """

    def __init__(self, subject: str, on_compile: Callable[[], None]) -> None:
        self.subject = subject
        self.on_compile = on_compile
        self.has_compiled = False

    def on_start(self, _: Any) -> None:
        if not self.has_compiled:
            logger.warning(
                "Compiling %s. This happens once and takes up to a minute.", self.subject
            )
            self.on_compile()
        self.has_compiled = True

    def on_end(self, _: Any) -> None:
        pass


class KernelVariant(NamedTuple):
    """A KernelVariant holds the properties of an instance that decide which kernels it needs."""

    problem: Problem = "darp"
    has_rules: bool = False  # whether it has operating rules, such as breaks or skills
    has_traffic: bool = False  # whether one of those is a speed profile

    def example(self) -> Network:
        """Return a network of two requests that needs the kernels of this variant."""
        has_hub = self.problem == "darpt"
        origin, destination = ("A", "B") if has_hub else (None, None)
        depot = None if has_hub else (0.0, 0.0)
        vehicles = tuple(
            Vehicle(id=name, start=depot, region=region, capacity={"seats": 4.0})
            for name, region in (("first", origin), ("second", destination))
        )
        requests = tuple(
            Request(
                id=name,
                pickup=Stop(at=(x, 1.0), region=origin),
                dropoff=Stop(at=(x, 2.0), region=destination),
                vehicles=("first",) if self.has_rules else None,
            )
            for name, x in (("west", -1.0), ("east", 1.0))
        )
        rules = {"hub": (0.0, 0.0)} if has_hub else {}
        fields = {
            "problem": self.problem,
            "travel": {"metric": "euclidean", "speed_profile": [(1, 0.5)] * self.has_traffic},
            "rules": rules,
            "vehicles": vehicles,
            "requests": requests,
        }
        return build_network(Instance.model_validate(fields))


def variant_of(instance: Instance) -> KernelVariant:
    has_traffic = bool(instance.travel.speed_profile)
    return KernelVariant(instance.problem, has_rule_kernels(instance), has_traffic)


def compile_search(variant: KernelVariant, heuristic: str = "lns") -> float:
    """Compile the kernels of one search. Return the seconds taken, or 0 if all were cached."""
    return _compile("the search", lambda: _call_search_kernels(variant.example(), heuristic))


def compile_search_and_bounds(
    variant: KernelVariant, heuristic: str, formulation: str | None
) -> float:
    """Compile the kernels of a search and of the exact method, and return the seconds taken.

    If the search has to be compiled, a child process meanwhile compiles the other kernels on a
    second core. They reach this process through the cache on disk.
    """
    jobs: list[Job] = []
    is_search_done = False

    def start_job() -> None:
        if available_cores() > 1 and not is_search_done:
            jobs.append(Job(_compile_in_solver_process, variant, formulation))

    def call_kernels() -> None:
        nonlocal is_search_done
        _call_search_kernels(variant.example(), heuristic)
        is_search_done = True
        for job in jobs:
            with job, contextlib.suppress(SolverError):  # This process then compiles them itself.
                list(job.messages(give_up=lambda: False))
        _call_exact_kernels(variant, formulation)

    return _compile("the solver", call_kernels, on_compile=start_job)


def compile_route_rules(resources: Collection[Resource]) -> float:
    """Compile the `step` function of each route rule, and return the seconds taken."""
    if not resources:
        return 0.0
    started = time.monotonic()
    for resource in resources:
        step_address(resource)  # Asking for the address compiles the function.
    return time.monotonic() - started


def _compile_in_solver_process(_: Channel, variant: KernelVariant, formulation: str | None) -> None:
    _call_exact_kernels(variant, formulation)


def _compile(
    subject: str, call_kernels: Callable[[], None], on_compile: Callable[[], None] = lambda: None
) -> float:
    started = time.monotonic()
    notice = _CompilationNotice(subject, on_compile)
    with event.install_listener("numba:compile", notice):
        _run_interruptibly(call_kernels)
    return time.monotonic() - started if notice.has_compiled else 0.0


def _call_search_kernels(network: Network, heuristic: str) -> None:
    """Call each entry point of a search once. Only the arguments' types matter."""
    data = build_data(network)
    empty_tours = [()] * network.vehicles

    fitter = Fitter(network)
    fitter.fit(empty_tours)
    fitter.has_room_for(0)

    annealer_type = search_class(heuristic, network.instance.problem).annealer_for(network)
    annealer = annealer_type(network, data, nearest_stops(network, data), 0, 0, 0)
    annealer.load(empty_tours)
    annealer.insertion_cost(0)
    annealer.construct(lambda: False)
    annealer.anneal(1, FINAL_COOLING)


def _call_exact_kernels(variant: KernelVariant, formulation: str | None) -> None:
    """Call each entry point of the exact method once. Only the arguments' types matter."""
    from darpmip.heuristics.tables.cheapest_arcs import ArcLists, ArcPrices, list_cheapest_arcs
    from darpmip.heuristics.tables.request_pairs import mark_conflicts

    network = variant._replace(problem="darp").example()
    data = build_data(network)
    no_nodes = np.zeros(0, np.int64)
    lists = ArcLists(no_nodes, no_nodes, no_nodes, np.zeros(0))
    prices = ArcPrices(length=1.0, time=0.0)
    list_cheapest_arcs(data, network.region, prices, no_nodes, lists.costs, False, False, lists)
    if variant.problem == "darp":  # Only this problem can have fixed costs.
        mark_conflicts(data, no_nodes, np.zeros((0, 0), np.bool_))
    if variant.problem == "darpt":
        if formulation is None:  # The user has named no MILP, so the hub's own prover runs.
            _call_tree_kernels(variant.example())
            _call_prefix_kernels(variant.example())
    elif formulation in (None, "routes"):
        _call_pricing_kernels(network)


def _call_tree_kernels(network: Network) -> None:
    from darpmip.heuristics.hub.tree.search import explore
    from darpmip.heuristics.hub.tree.state import new_branch
    from darpmip.heuristics.hub.tree.tables import build_tree_tables

    tables = build_tree_tables(network)
    explore(tables, new_branch(tables), 0.0, 0)


def _call_prefix_kernels(network: Network) -> None:
    from darpmip.heuristics.hub.prefixes.extension import extend
    from darpmip.heuristics.hub.prefixes.partners import cheapest_partners
    from darpmip.heuristics.hub.prefixes.state import new_forest, new_prefixes
    from darpmip.methods.exact.prefix_tables import build_prefix_tables

    relaxation = build_prefix_tables(network)
    assert relaxation
    tables = relaxation[0][0]
    prefixes = new_prefixes(tables, max_bytes=1000, max_changed=0)
    no_costs, no_sets = np.zeros(0), prefixes.slow[:0]
    extend(tables, prefixes, new_forest(tables), np.zeros(0, np.int64), no_costs)
    cheapest_partners(no_sets, no_costs, no_costs, no_sets, no_costs)


def _call_pricing_kernels(network: Network) -> None:
    from darpmip.heuristics.pricing.graph import build_tables
    from darpmip.heuristics.pricing.path_distribution import PathDistribution
    from darpmip.heuristics.pricing.pricer import Pricer

    n = network.requests
    tables = build_tables(network, allow_repeats=False)
    pricer = Pricer(network, tables, halt=np.zeros(1, np.bool_), memory=2**20, seed=0)
    prices = Prices(kind=0, requests=np.full(n, 10.0), groups=[], route=0.0, must_drive=False)
    found = pricer.label(prices, below=0.0, max_labels=100, graph_margin=0.0)
    pricer.columns(0, pricer.improve_tours(prices, found.tours, steps=0, temperature=0.0))
    pricer.bound_moves(prices, gap=1.0, max_labels=100)
    if graph := found.graph:
        routes = PathDistribution(graph.subgraph(graph.cheapest_paths(np.zeros(n)) < np.inf), n)
        routes.evaluate(np.zeros(n), temperature=1.0)
        routes.visits(1.0, np.zeros((n, n), np.float32))
        routes.sample(1, np.random.default_rng(0))


def _run_interruptibly(work: Callable[[], None]) -> None:
    """Run `work` in another thread and wait for it, because LLVM ignores Ctrl-C for seconds."""
    outcome: Future[None] = Future()

    def run() -> None:
        try:
            work()
            outcome.set_result(None)
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    outcome.result()
