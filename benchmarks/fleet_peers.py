"""PyVRP and VROOM on the pickup-and-delivery sets, judged by darpmip's checker.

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

import numpy as np

import darpmip
from darpmip.heuristics.fitting import Fitter
from darpmip.network.building import build_network
from darpmip.network.conversion import plan_from_tours
from darpmip.network.matrices import as_table
from darpmip.network.network import Network
from darpmip.studies.bench.runs import Run
from darpmip.studies.bench.tables import read_references, write_tables

SCALE = 1000
# Enough to rank fleets first, and little enough for PyVRP's penalties and VROOM's 32 bits
FIXED_COST = 5000 * SCALE


def in_integers(network: Network) -> tuple[np.ndarray, list[int], list[int], list[int], list[int]]:
    """Travel, windows, service and loads of the stops, and last of the depot."""
    nodes = slice(2 * network.requests + 1)
    travel = np.ceil(SCALE * as_table(network.time)[nodes, nodes]).astype(np.int64)
    times = (network.earliest, network.latest, network.service)
    earliest, latest, service = ((SCALE * each[nodes]).astype(int).tolist() for each in times)
    return travel, earliest, latest, service, network.demand[:, 0].astype(int).tolist()


def pyvrp_tours(network: Network, seconds: float, seed: int) -> list[list[int]]:
    import pyvrp

    (travel, earliest, latest, service, loads), n = in_integers(network), network.requests
    shipments = [
        pyvrp.Shipment(
            r,
            r + n,
            pickup_tw_early=earliest[r],
            pickup_tw_late=latest[r],
            pickup_service_duration=service[r],
            delivery_tw_early=earliest[r + n],
            delivery_tw_late=latest[r + n],
            delivery_service_duration=service[r + n],
            amount=[SCALE * loads[r]],
        )
        for r in range(n)
    ]
    fleet = pyvrp.VehicleType(
        network.vehicles,
        [SCALE * int(network.capacity[0, 0])],
        fixed_cost=FIXED_COST,
        tw_early=earliest[-1],
        tw_late=latest[-1],
    )
    places, depot = [pyvrp.Location(0, 0)] * len(travel), pyvrp.Depot(2 * n)
    data = pyvrp.ProblemData(places, [], [depot], [fleet], [travel], [travel], [], shipments)
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed, collect_stats=False).best
    return [
        [stop.idx + n * stop.is_delivery() for stop in route if stop.is_shipment()]
        for route in best.routes()
    ]


def vroom_tours(network: Network, seconds: float) -> list[list[int]]:
    import vroom

    (travel, earliest, latest, service, loads), n = in_integers(network), network.requests
    windows = list(map(vroom.TimeWindow, earliest, latest))
    problem, room = vroom.Input(), [int(network.capacity[0, 0])]
    problem.set_durations_matrix("car", travel.astype(np.uint32))
    for k in range(network.vehicles):
        day = {"time_window": windows[-1], "costs": vroom.VehicleCosts(fixed=FIXED_COST)}
        problem.add_vehicle(vroom.Vehicle(k, 2 * n, 2 * n, capacity=room, **day))
    for r in range(n):
        steps = (
            vroom.ShipmentStep(s, s, default_service=service[s], time_windows=[windows[s]])
            for s in (r, r + n)
        )
        problem.add_shipment(*steps, amount=vroom.Amount([loads[r]]))
    routes = problem.solve(5, nb_threads=2, timeout=timedelta(seconds=seconds)).to_dict()["routes"]
    return [[step["id"] for step in route["steps"][1:-1]] for route in routes]


def plan_of(network: Network, tours: list[list[int]]) -> darpmip.Plan:
    """Whatever is infeasible in the tours is left unserved."""
    fitter = Fitter(network, 2 * network.requests)
    kept = fitter.fit([*map(tuple, tours), *[()] * (network.vehicles - len(tours))]).tours
    schedules = {k: fitter.schedule(k, tour) for k, tour in enumerate(kept) if tour}
    return plan_from_tours(network, kept, schedules, lambda _: "left out by the peer")[0]


def run(peer: str, seconds: float, folder: Path, file: Path) -> Run:
    network, started = build_network(darpmip.read_instance(file)), time.monotonic()
    if len(network.fleet) > 1 or np.isfinite(network.ride_limit).any():
        raise SystemExit(f"{file}: only one kind of vehicle and no ride limits are modelled")
    if peer == "vroom":
        attempts = [vroom_tours(network, seconds)]
    else:
        with ProcessPoolExecutor(2) as processes:
            attempts = list(processes.map(pyvrp_tours, [network] * 2, [seconds] * 2, range(2)))
    taken, plans = time.monotonic() - started, [plan_of(network, tours) for tours in attempts]
    plan = min(plans, key=lambda plan: (len(plan.unserved), plan.objective))
    darpmip.write_plan(plan, saved := folder / f"{file.stem}.plan.json")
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
