"""Runs OR-Tools' routing solver on DARP instances, and has darpmip's checker judge the plans.

    pip install ortools
    python benchmarks/ortools_peer.py FILE... --time-limit 30 -o FOLDER [--reference CSV]

For a fair test, OR-Tools gets darpmip's tightened windows, and matrices instead of Python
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
MAX_INTEGER = 2**40  # stands for infinity
DROP_PENALTY = 50  # for each stop that is left out, in multiples of the longest arc
FIRST_SOLUTIONS = ("PARALLEL_CHEAPEST_INSERTION", "LOCAL_CHEAPEST_INSERTION")


class Attempt(NamedTuple):
    """An Attempt is the outcome of one process, with one strategy for the first solution."""

    plan: darpmip.Plan
    first_plan_seconds: float | None  # until a solution served every request
    seconds: float
    megabytes: float


def scaled_ceil(values: Any) -> Any:
    return np.ceil(SCALE * np.asarray(values)).astype(np.int64).tolist()


def scaled_floor(values: Any) -> Any:
    return np.minimum(SCALE * np.asarray(values), MAX_INTEGER).astype(np.int64).tolist()


class Model:
    """A Model is OR-Tools' routing model of a network.

    The stops keep their numbers. After them come a start for each vehicle type, and then an end
    for each. Vehicles of one type share these nodes, so that OR-Tools sees that they are equal.
    `nodes` gives the network's number for each of the model's nodes.
    """

    def __init__(self, network: Network) -> None:
        self.network = network
        stops = 2 * network.requests
        kinds, kind_of = np.unique(network.kind, return_inverse=True)
        self.nodes = np.r_[:stops, network.start(0) + kinds, network.end(0) + kinds]
        starts = (stops + kind_of).tolist()
        ends = (stops + len(kinds) + kind_of).tolist()
        self.manager = pywrapcp.RoutingIndexManager(len(self.nodes), network.vehicles, starts, ends)
        self.routing = pywrapcp.RoutingModel(self.manager)
        self.add_costs()
        self.add_loads()
        self.time_dimension = self.add_times()
        self.add_requests()

    def add_costs(self) -> None:
        network, routing = self.network, self.routing
        costs = network.min_length_cost * network.length[self.nodes[:, None], self.nodes]
        routing.SetArcCostEvaluatorOfAllVehicles(routing.RegisterTransitMatrix(scaled_ceil(costs)))
        penalty = scaled_ceil(DROP_PENALTY * costs.max())
        for stop in range(2 * network.requests):
            routing.AddDisjunction([self.manager.NodeToIndex(stop)], penalty)

    def add_loads(self) -> None:
        network = self.network
        depots = np.zeros(len(self.nodes) - 2 * network.requests)
        for unit, demand in enumerate(network.demand.T):
            changes = (
                scaled_ceil(demand)
                + [-amount for amount in scaled_ceil(demand)]
                + scaled_ceil(depots)
            )
            self.routing.AddDimensionWithVehicleCapacity(
                self.routing.RegisterUnaryTransitVector(changes),
                0,
                scaled_floor(network.capacity[:, unit]),
                True,
                f"load {unit}",
            )

    def add_times(self) -> Any:
        """Add the windows and the limits on duration, and return the dimension of time."""
        network, routing = self.network, self.routing
        tight = with_tight_windows(network)
        legs = network.service[self.nodes, None] + network.time[self.nodes[:, None], self.nodes]
        routing.AddDimension(
            routing.RegisterTransitMatrix(scaled_ceil(legs)), MAX_INTEGER, MAX_INTEGER, False, "t"
        )
        time_dimension = routing.GetDimensionOrDie("t")
        places = [(self.manager.NodeToIndex(stop), stop) for stop in range(2 * network.requests)]
        for k in range(network.vehicles):
            places += [(routing.Start(k), network.start(k)), (routing.End(k), network.end(k))]
            start, end = (
                time_dimension.CumulVar(routing.Start(k)),
                time_dimension.CumulVar(routing.End(k)),
            )
            time_dimension.SetSpanUpperBoundForVehicle(scaled_floor(network.max_duration[k]), k)
            routing.solver().Add(end <= start + scaled_floor(network.max_duration[k]))
        for index, node in places:
            time_dimension.CumulVar(index).SetRange(
                scaled_ceil(tight.earliest[node]), scaled_floor(tight.latest[node])
            )
        return time_dimension

    def add_requests(self) -> None:
        """Add the pairing, the precedence and the ride limit of each request."""
        network, routing = self.network, self.routing
        time_at = self.time_dimension.CumulVar
        for request in range(network.requests):
            pickup = self.manager.NodeToIndex(request)
            dropoff = self.manager.NodeToIndex(request + network.requests)
            longest = scaled_floor(network.service[request] + network.ride_limit[request])
            routing.AddPickupAndDelivery(pickup, dropoff)
            routing.solver().Add(routing.VehicleVar(pickup) == routing.VehicleVar(dropoff))
            routing.solver().Add(time_at(pickup) <= time_at(dropoff))
            routing.solver().Add(time_at(dropoff) <= time_at(pickup) + longest)
            # The limit is repeated, because only this form reaches the local search's filters.
            self.time_dimension.SetPickupToDeliveryLimitFunctionForPair(
                lambda *_, x=longest: x, request
            )

    def plan(self, solution: Any) -> darpmip.Plan:
        """Return a solution's plan, with OR-Tools' earliest times and the checker's objective."""
        routing = self.routing
        tours = []
        schedules = {}
        for k in range(self.network.vehicles):
            path = [routing.Start(k)]
            while solution and not routing.IsEnd(path[-1]):
                path.append(solution.Value(routing.NextVar(path[-1])))
            tours.append(tuple(map(self.manager.IndexToNode, path[1:-1])))
            if tours[k]:
                times = [solution.Min(self.time_dimension.CumulVar(index)) for index in path]
                schedules[k] = np.array(times) / SCALE
        plan, verdict = plan_from_tours(self.network, tuple(tours), schedules, lambda _: "left out")
        if any(fault.rule != "coverage" for fault in verdict.violations):
            raise RuntimeError(f"OR-Tools' plan breaks a rule.\n{verdict}")
        return plan


def attempt(instance: darpmip.Instance, first_solution: str, seconds: float) -> Attempt:
    """Run guided local search from the first solution that the named strategy builds."""
    model = Model(build_network(instance))
    routing = model.routing
    complete = []  # the time of the first complete solution, once there is one
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    strategies = routing_enums_pb2.FirstSolutionStrategy
    metaheuristics = routing_enums_pb2.LocalSearchMetaheuristic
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
    taken = time.monotonic() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    return Attempt(model.plan(solution), min(complete, default=None), taken, megabytes)


def run(file: Path, seconds: float, folder: Path) -> Run:
    """Solve one file with each first solution, and save the better plan in the folder."""
    instance = darpmip.read_instance(file)
    if instance.problem != "darp":
        raise SystemExit(f"{file}: only the DARP is modelled")
    with ProcessPoolExecutor(len(FIRST_SOLUTIONS)) as processes:
        attempts = list(processes.map(attempt, repeat(instance), FIRST_SOLUTIONS, repeat(seconds)))
    plan = min((a.plan for a in attempts), key=lambda plan: (len(plan.unserved), plan.objective))
    saved = folder / f"{file.stem}.plan.json"
    darpmip.write_plan(plan, saved)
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
