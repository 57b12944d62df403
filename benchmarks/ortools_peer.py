"""OR-Tools routing on DARP instances, judged by darpmip's checker.

    pip install ortools
    python benchmarks/ortools_peer.py FILE... --time-limit 30 -o FOLDER [--reference CSV]

What makes it fair: OR-Tools gets darpmip's tightened windows, and matrices instead of Python
callbacks. Requests may be left out at a high price, so that it always has a first solution. Its
search is single-threaded, so two processes with different first solutions stand for two workers,
and the better plan counts. Its clock starts when the model is built.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

import darpmip
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours
from darpmip.network.network import Network
from darpmip.network.time_windows import with_tight_windows
from darpmip.studies.bench.runs import Run
from darpmip.studies.bench.tables import read_references, write_tables

SCALE = 10_000  # OR-Tools counts in integers. Travel is rounded up and limits down.
FOREVER = 2**40
DROP_PENALTY = 50  # for each stop, in longest arcs
FIRST_SOLUTIONS = ("PARALLEL_CHEAPEST_INSERTION", "LOCAL_CHEAPEST_INSERTION")


class Attempt(NamedTuple):
    plan: darpmip.Plan
    first_plan_seconds: float | None
    seconds: float
    megabytes: float


def up(values: Any) -> Any:
    return np.ceil(SCALE * np.asarray(values)).astype(np.int64).tolist()


def down(values: Any) -> Any:
    return np.minimum(SCALE * np.asarray(values), FOREVER).astype(np.int64).tolist()


class Model:
    """Stops keep their numbers. Equal vehicles share depots, so OR-Tools sees that they are."""

    def __init__(self, network: Network) -> None:
        self.network, stops = network, 2 * network.requests
        kinds, kind_of = np.unique(network.kind, return_inverse=True)
        self.nodes = np.r_[:stops, network.start(0) + kinds, network.end(0) + kinds]
        starts, ends = (stops + kind_of).tolist(), (stops + len(kinds) + kind_of).tolist()
        self.manager = pywrapcp.RoutingIndexManager(len(self.nodes), network.vehicles, starts, ends)
        self.routing = pywrapcp.RoutingModel(self.manager)
        self.add_costs()
        self.add_loads()
        self.clock = self.add_times()
        self.add_requests()

    def add_costs(self) -> None:
        network, routing = self.network, self.routing
        costs = network.length_cost * network.length[self.nodes[:, None], self.nodes]
        routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(up(costs)))
        penalty = up(DROP_PENALTY * costs.max())
        for stop in range(2 * network.requests):
            routing.AddDisjunction([self.manager.NodeToIndex(stop)], penalty)

    def add_loads(self) -> None:
        network, depots = self.network, np.zeros(len(self.nodes) - 2 * self.network.requests)
        for unit, demand in enumerate(network.demand.T):
            changes = up(demand) + [-amount for amount in up(demand)] + up(depots)
            self.routing.AddDimensionWithVehicleCapacity(
                self.routing.RegisterUnaryTransitVector(changes),
                0,
                down(network.capacity[:, unit]),
                True,
                f"load {unit}",
            )

    def add_times(self) -> Any:
        network, routing, tight = self.network, self.routing, with_tight_windows(self.network)
        legs = network.service[self.nodes, None] + network.time[self.nodes[:, None], self.nodes]
        routing.AddDimension(routing.RegisterTransitMatrix(up(legs)), FOREVER, FOREVER, False, "t")
        clock = routing.GetDimensionOrDie("t")
        places = [(self.manager.NodeToIndex(stop), stop) for stop in range(2 * network.requests)]
        for k in range(network.vehicles):
            places += [(routing.Start(k), network.start(k)), (routing.End(k), network.end(k))]
            start, end = clock.CumulVar(routing.Start(k)), clock.CumulVar(routing.End(k))
            clock.SetSpanUpperBoundForVehicle(down(network.max_duration[k]), k)
            routing.solver().Add(end <= start + down(network.max_duration[k]))
        for index, node in places:
            clock.CumulVar(index).SetRange(up(tight.earliest[node]), down(tight.latest[node]))
        return clock

    def add_requests(self) -> None:
        network, routing, time_at = self.network, self.routing, self.clock.CumulVar
        for request in range(network.requests):
            pickup = self.manager.NodeToIndex(request)
            dropoff = self.manager.NodeToIndex(request + network.requests)
            longest = down(network.service[request] + network.ride_limit[request])
            routing.AddPickupAndDelivery(pickup, dropoff)
            routing.solver().Add(routing.VehicleVar(pickup) == routing.VehicleVar(dropoff))
            routing.solver().Add(time_at(pickup) <= time_at(dropoff))
            routing.solver().Add(time_at(dropoff) <= time_at(pickup) + longest)
            # Said twice, because only this form reaches the filters of the local search.
            self.clock.SetPickupToDeliveryLimitFunctionForPair(lambda *_, x=longest: x, request)

    def plan(self, solution: Any) -> darpmip.Plan:
        """With OR-Tools' own earliest times, and the checker's objective and status."""
        routing, tours, schedules = self.routing, [], {}
        for k in range(self.network.vehicles):
            path = [routing.Start(k)]
            while solution and not routing.IsEnd(path[-1]):
                path.append(solution.Value(routing.NextVar(path[-1])))
            tours.append(tuple(map(self.manager.IndexToNode, path[1:-1])))
            if tours[k]:
                times = [solution.Min(self.clock.CumulVar(index)) for index in path]
                schedules[k] = np.array(times) / SCALE
        plan, verdict = plan_from_tours(self.network, tuple(tours), schedules, lambda _: "left out")
        if any(fault.rule != "coverage" for fault in verdict.violations):
            raise RuntimeError(f"OR-Tools' plan breaks a rule.\n{verdict}")
        return plan


def attempt(instance: darpmip.Instance, first_solution: str, seconds: float) -> Attempt:
    model, complete = Model(build_network(instance)), []
    routing, parameters = model.routing, pywrapcp.DefaultRoutingSearchParameters()
    strategies, metaheuristics = (
        routing_enums_pb2.FirstSolutionStrategy,
        routing_enums_pb2.LocalSearchMetaheuristic,
    )
    parameters.first_solution_strategy = getattr(strategies, first_solution)
    parameters.local_search_metaheuristic = metaheuristics.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))

    def note_if_complete() -> None:
        stops = map(model.manager.NodeToIndex, range(len(instance.requests)))
        if not complete and all(routing.ActiveVar(index).Min() for index in stops):
            complete.append(time.monotonic() - started)

    routing.AddAtSolutionCallback(note_if_complete)
    started = time.monotonic()
    solution = routing.SolveWithParameters(parameters)
    taken, peak = time.monotonic() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return Attempt(model.plan(solution), min(complete, default=None), taken, peak / 1000)


def run(file: Path, seconds: float, folder: Path) -> Run:
    instance = darpmip.read_instance(file)
    if instance.problem != "darp":
        raise SystemExit(f"{file}: only the DARP is modelled")
    with ProcessPoolExecutor(len(FIRST_SOLUTIONS)) as processes:
        attempts = list(processes.map(attempt, repeat(instance), FIRST_SOLUTIONS, repeat(seconds)))
    plan = min((a.plan for a in attempts), key=lambda plan: (len(plan.unserved), plan.objective))
    darpmip.write_plan(plan, saved := folder / f"{file.stem}.plan.json")
    for name, a in zip(FIRST_SOLUTIONS, attempts, strict=True):
        outcome = f"{a.plan.objective:.2f}, {len(a.plan.unserved)} unserved, {a.megabytes:.0f} MB"
        print(f"{file.name} {name}: {outcome}", flush=True)
    complete = [a.first_plan_seconds for a in attempts if a.first_plan_seconds is not None]
    return Run(
        problem="darp",
        file=file.name,
        method="or-tools",
        seed=0,
        status=plan.status,
        objective=plan.objective,
        bound=None,
        unserved=len(plan.unserved),
        seconds=max(a.seconds for a in attempts),
        first_plan_seconds=min(complete, default=None),
        iterations=0,
        plan=saved.name,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--output", "-o", type=Path, required=True)
    parser.add_argument("--reference", type=Path)
    given = parser.parse_args()
    references = read_references(given.reference) if given.reference else {}
    given.output.mkdir(parents=True, exist_ok=True)
    runs = [run(file, given.time_limit, given.output) for file in given.files]
    print(write_tables(given.output, runs, references), end="")


if __name__ == "__main__":
    main()
