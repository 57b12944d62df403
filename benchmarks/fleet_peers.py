"""Runs PyVRP and VROOM on the pickup-and-delivery sets, and has darpmip's checker judge the plans.

    pip install "pyvrp>=0.14" pyvroom
    python benchmarks/fleet_peers.py pyvrp|vroom SECONDS FOLDER FILE...

Both get two cores: VROOM as two threads at its deepest exploration, PyVRP as two processes with
different seeds, of which the better counts. Building their models is not on the clock. They count
in integers, so travel is rounded up to a thousandth, and their plans are timed afresh. Neither can
limit a ride, so the Cordeau files are out of their reach.
"""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

import darpmip
from darpmip.heuristics.fitting import Fitter
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours
from darpmip.network.matrices import as_table
from darpmip.network.network import Network
from darpmip.studies.bench.runs import Run
from darpmip.studies.bench.tables import read_references, write_tables

SCALE = 1000  # both solvers count in integers
# Large enough that fewer vehicles always win, and small enough for PyVRP's penalties and VROOM's
# 32-bit costs
FIXED_COST = 5000 * SCALE
VROOM_EXPLORATION = 5  # its deepest level


class IntegerData(NamedTuple):
    """IntegerData is a network in integers. Its nodes are the stops, and then the depot."""

    travel: np.ndarray  # from node to node
    earliest: list[int]  # by node, as are the next two
    latest: list[int]
    service: list[int]
    loads: list[int]  # by request; not multiplied by SCALE


def in_integers(network: Network) -> IntegerData:
    nodes = slice(2 * network.requests + 1)

    def scaled(times: np.ndarray) -> list[int]:
        return (SCALE * times[nodes]).astype(int).tolist()

    return IntegerData(
        travel=np.ceil(SCALE * as_table(network.time)[nodes, nodes]).astype(np.int64),
        earliest=scaled(network.earliest),
        latest=scaled(network.latest),
        service=scaled(network.service),
        loads=network.demand[:, 0].astype(int).tolist(),
    )


def pyvrp_tours(network: Network, seconds: float, seed: int) -> list[list[int]]:
    """Solve with PyVRP, and return the stops of each route that it uses."""
    import pyvrp

    travel, earliest, latest, service, loads = in_integers(network)
    n = network.requests
    shipments = [
        pyvrp.Shipment(
            request,
            request + n,
            pickup_tw_early=earliest[request],
            pickup_tw_late=latest[request],
            pickup_service_duration=service[request],
            delivery_tw_early=earliest[request + n],
            delivery_tw_late=latest[request + n],
            delivery_service_duration=service[request + n],
            amount=[SCALE * loads[request]],
        )
        for request in range(n)
    ]
    fleet = pyvrp.VehicleType(
        network.vehicles,
        [SCALE * int(network.capacity[0, 0])],
        fixed_cost=FIXED_COST,
        tw_early=earliest[-1],
        tw_late=latest[-1],
    )
    places = [pyvrp.Location(0, 0)] * len(travel)  # only the matrices count
    depot = pyvrp.Depot(2 * n)
    data = pyvrp.ProblemData(places, [], [depot], [fleet], [travel], [travel], [], shipments)
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed, collect_stats=False).best
    return [
        [stop.idx + n * stop.is_delivery() for stop in route if stop.is_shipment()]
        for route in best.routes()
    ]


def vroom_tours(network: Network, seconds: float) -> list[list[int]]:
    """Solve with VROOM, and return the stops of each route that it uses."""
    import vroom

    travel, earliest, latest, service, loads = in_integers(network)
    n = network.requests
    windows = list(map(vroom.TimeWindow, earliest, latest))
    capacity = [int(network.capacity[0, 0])]
    problem = vroom.Input()
    problem.set_durations_matrix("car", travel.astype(np.uint32))
    for k in range(network.vehicles):
        shift = {"time_window": windows[-1], "costs": vroom.VehicleCosts(fixed=FIXED_COST)}
        problem.add_vehicle(vroom.Vehicle(k, 2 * n, 2 * n, capacity=capacity, **shift))
    for request in range(n):
        steps = (
            vroom.ShipmentStep(
                stop, stop, default_service=service[stop], time_windows=[windows[stop]]
            )
            for stop in (request, request + n)
        )
        problem.add_shipment(*steps, amount=vroom.Amount([loads[request]]))
    solution = problem.solve(VROOM_EXPLORATION, nb_threads=2, timeout=timedelta(seconds=seconds))
    routes = solution.to_dict()["routes"]
    return [[step["id"] for step in route["steps"][1:-1]] for route in routes]


def plan_of(network: Network, tours: list[list[int]]) -> darpmip.Plan:
    """Return a plan for a peer's tours. Requests that are infeasible in them are left unserved."""
    fitter = Fitter(network, 2 * network.requests)
    empty_tours = [()] * (network.vehicles - len(tours))
    kept = fitter.fit([*map(tuple, tours), *empty_tours]).tours
    schedules = {k: fitter.schedule(k, tour) for k, tour in enumerate(kept) if tour}
    return plan_from_tours(network, kept, schedules, lambda _: "left out by the peer")[0]


def run(peer: str, seconds: float, folder: Path, file: Path) -> Run:
    """Solve one file with a peer, and save the plan in the folder."""
    network = build_network(darpmip.read_instance(file))
    started = time.monotonic()
    if len(network.fleet) > 1 or np.isfinite(network.ride_limit).any():
        raise SystemExit(f"{file}: only one kind of vehicle and no ride limits are modelled")
    if peer == "vroom":
        attempts = [vroom_tours(network, seconds)]
    else:
        with ProcessPoolExecutor(2) as processes:
            attempts = list(processes.map(pyvrp_tours, [network] * 2, [seconds] * 2, range(2)))
    taken = time.monotonic() - started
    plans = [plan_of(network, tours) for tours in attempts]
    plan = min(plans, key=lambda plan: (len(plan.unserved), plan.objective))
    saved = folder / f"{file.stem}.plan.json"
    darpmip.write_plan(plan, saved)
    return Run(
        problem="darp",
        file=file.name,
        method=peer,
        seed=0,
        status=plan.status,
        objective=plan.objective,
        bound=None,
        unserved=len(plan.unserved),
        seconds=taken,
        first_plan_seconds=None,
        iterations=0,
        plan=saved.name,
    )


def main(peer: str, seconds: float, folder: Path, files: list[Path]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    runs = []
    for file in files:
        runs.append(run(peer, seconds, folder, file))
        print(runs[-1], flush=True)
    write_tables(
        folder, runs, read_references(Path(__file__).parents[1] / "instances/reference.csv")
    )


if __name__ == "__main__":
    if sys.argv[1:2] not in (["pyvrp"], ["vroom"]):
        raise SystemExit(__doc__)
    main(sys.argv[1], float(sys.argv[2]), Path(sys.argv[3]), [*map(Path, sys.argv[4:])])
