"""Against a real scheduler with two worker processes on loopback."""

import contextlib
import math
import os
import signal
import socket
import subprocess
import sys
import threading
import time

import pytest
from typer.testing import CliRunner

import darpmip
from darpmip.cli import app
from darpmip.heuristics.routing.pool import merge_pools
from darpmip.methods import cover_calls, solving
from darpmip.methods.cluster.islands import run_islands
from darpmip.network.building import build_network
from darpmip.network.network import Column
from support.instances import EXAMPLES

distributed = pytest.importorskip("distributed")

INSTANCE = darpmip.generate(requests=40)


def local_cluster(workers):
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        worker_dashboard_address="127.0.0.1:0",
    )


@contextlib.contextmanager
def mortal_cluster(folder):
    """A scheduler in a process of its own, with one worker. Gives its address and its killer."""
    file, dask = folder / "scheduler.json", [sys.executable, "-m", "dask"]
    common = ["--scheduler-file", file, "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]
    scheduler = subprocess.Popen([*dask, "scheduler", "--port", "0", *common], cwd=folder)
    worker = subprocess.Popen(
        [*dask, "worker", "--no-nanny", "--nthreads", "1", *common], cwd=folder
    )
    try:
        with distributed.Client(scheduler_file=file, set_as_default=False) as client:
            client.wait_for_workers(1, 60)
            address = client.scheduler.address
        yield address, scheduler.kill
    finally:
        for process in (scheduler, worker):
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def compiled():
    """Compile the search here, so that the workers find it in the cache."""
    darpmip.solve(INSTANCE, iterations=1)


@pytest.fixture(scope="module")
def shared_cluster(compiled):
    with local_cluster(2) as cluster:
        yield cluster


@pytest.fixture
def cluster(shared_cluster):
    """The shared cluster, with both workers idle. A test must not kill them."""
    wait_until(lambda: not busy(shared_cluster))
    return shared_cluster


@pytest.fixture
def own_cluster(compiled):
    """A cluster for a test that kills workers, which therefore nobody uses afterwards.

    A nanny restarts a killed worker. But 15 seconds after the loss, LocalCluster looks whether a
    worker of that name is connected, and closes the nanny for good if none is. That happens if
    the restart is slow, or if a later test has just killed the worker again.
    """
    with local_cluster(2) as cluster:
        yield cluster


def busy(cluster):
    return [worker for worker in list(cluster.scheduler.workers.values()) if worker.processing]


def wait_until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)


def kill_once_busy(cluster, count):
    def kill():
        wait_until(lambda: len(busy(cluster)) == 2)
        for nanny in list(cluster.workers.values())[:count]:
            os.kill(nanny.pid, signal.SIGKILL)

    threading.Thread(target=kill, daemon=True).start()


def bench(folder, *words):
    words = ["bench", EXAMPLES / "darp-30.json", "-o", folder, "--seeds", 3, *words]
    outcome = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert outcome.exit_code == 0
    assert "| **all** | matheuristic | 3 | 3 |" in outcome.stdout
    return {file.name: file.read_text() for file in (folder / "runs").glob("*.plan.json")}


def test_the_covering_model_gets_the_pools_of_both_workers(cluster, monkeypatch):
    seen = []
    monkeypatch.setattr(
        cover_calls, "merge_pools", lambda p, n: seen.append(p) or merge_pools(p, n)
    )
    result = darpmip.solve(INSTANCE, iterations=30_000, scheduler=cluster.scheduler_address)
    first, second, *_ = seen[0]
    assert set(first) - set(second)
    assert set(second) - set(first)
    assert (result.feasible, result.iterations) == (True, 30_000)
    assert result.phases["islands"].calls == 2


@pytest.mark.parametrize("problem", ["darp", "sarp", "darpdp", "darpt"])
def test_an_iteration_limit_repeats_the_plan(cluster, problem):
    instance = darpmip.generate(problem, requests=25)
    first, second = (
        darpmip.solve(instance, iterations=4000, scheduler=cluster.scheduler_address)
        for _ in range(2)
    )
    assert first.plan == second.plan
    assert darpmip.check(instance, first.plan).ok


def test_a_large_day_is_improved_in_parts_and_an_iteration_limit_repeats_it(cluster, monkeypatch):
    monkeypatch.setattr("darpmip.methods.cluster.rounds.MIN_REQUESTS", 100)
    day = darpmip.generate(requests=100, vehicles=40)
    first, second = (
        darpmip.solve(day, iterations=12_000, scheduler=cluster.scheduler_address) for _ in range(2)
    )
    assert first.plan == second.plan
    assert (first.feasible, first.phases["parts"].calls) == (True, 4)
    assert first.objective < 0.9 * first.history[0].objective


def test_the_workers_compile_a_users_rule_beforehand_and_keep_it(cluster, monkeypatch):
    def step(state, stop):  # No worker could import this.
        state[0] = state[0] + 1 if stop.is_pickup else 0
        return math.inf if state[0] > 2 else 0.5

    def compiled_rules():
        from darpmip.heuristics.rules import step_compiler

        return [compiled.rule.name for compiled in step_compiler._by_digest.values()]

    def run_and_look(*arguments):
        seen["before"] = client.run(compiled_rules)
        seen["islands"] = run_islands(*arguments)
        return seen["islands"]

    seen = {}
    monkeypatch.setattr(solving, "run_islands", run_and_look)
    instance = INSTANCE.with_route_rules([darpmip.RouteRule("two in a row", step)])
    with distributed.Client(cluster, set_as_default=False) as client:
        options = {"method": "heuristic", "iterations": 2000}
        result = darpmip.solve(instance, scheduler=cluster.scheduler_address, **options)
        after = client.run(compiled_rules)
    assert list(seen["before"].values()) == list(after.values()) == [["two in a row"]] * 2
    assert (result.feasible, result.phases["islands"].calls) == (True, 2)
    network = build_network(instance)
    columns = [column for pool in seen["islands"].pools for column in pool]
    assert max(network.rule_cost(column.kind, column.tour) for column in columns) < math.inf


@pytest.mark.parametrize("killed", [1, 2])
def test_a_solve_survives_killed_workers(own_cluster, killed, caplog):
    kill_once_busy(own_cluster, killed)
    address = own_cluster.scheduler_address
    result = darpmip.solve(INSTANCE, method="heuristic", iterations=400_000, scheduler=address)
    assert caplog.text.count("it is gone") == killed
    assert (result.status, result.iterations) == ("feasible", 400_000)


def test_ctrl_c_keeps_the_best_plan_and_frees_the_workers(cluster):
    shown = []

    def interrupt(progress):
        if progress.objective and not shown:
            shown.append(progress.objective)
            signal.raise_signal(signal.SIGINT)

    address = cluster.scheduler_address
    result = darpmip.solve(INSTANCE, time_limit=9999, scheduler=address, on_progress=interrupt)
    assert result.interrupted
    assert result.objective <= shown[0] + 1e-6
    again = darpmip.solve(INSTANCE, iterations=1000, time_limit=100, scheduler=address)
    assert again.phases["islands"].calls == 2


def test_a_benchmark_gives_the_local_plans_although_a_worker_is_killed(
    own_cluster, tmp_path, caplog
):
    limits = ["--iterations", 150_000, "--workers", 1]
    kill_once_busy(own_cluster, 1)
    remote = bench(tmp_path / "remote", *limits, "--scheduler", own_cluster.scheduler_address)
    assert caplog.text.count("will be run again") == 1
    assert remote == bench(tmp_path / "local", *limits)


def test_a_worker_with_another_version_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(darpmip, "__version__", "0.0.0")
    with pytest.raises(darpmip.InputError, match=r"the worker tcp:.* not 0\.0\.0"):
        darpmip.solve(INSTANCE, scheduler=cluster.scheduler_address)


def test_a_scheduler_that_cannot_be_used_is_named(monkeypatch):
    monkeypatch.setattr("darpmip.methods.cluster.connection.TIMEOUT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        for address in (f"127.0.0.1:{deaf.getsockname()[1]}", "", "pigeon://127.0.0.1:1"):
            with pytest.raises(darpmip.InputError, match=f"scheduler {address}: cannot connect"):
                darpmip.solve(INSTANCE, scheduler=address)
    with local_cluster(0) as empty:
        with pytest.raises(darpmip.SolverError, match="no worker"):
            darpmip.solve(INSTANCE, scheduler=empty.scheduler_address)
        with pytest.raises(darpmip.InputError, match="exact"):
            darpmip.solve(INSTANCE, method="exact", scheduler=empty.scheduler_address)


@pytest.mark.parametrize("command", ["solve", "bench"])
def test_a_scheduler_that_dies_loses_nothing(command, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("darpmip.methods.cluster.connection.TIMEOUT_SECONDS", 2)
    with mortal_cluster(tmp_path) as (address, kill):
        words = [command, EXAMPLES / "darp-30.json", "--scheduler", address, "--time-limit", 3]
        words += ["--method", "heuristic"]  # The default would prove its plan and end too soon.
        words += ["-o", tmp_path / "out", *["--seeds", 2] * (command == "bench")]
        cluster = pytest.importorskip("darpmip.methods.cluster.connection").Cluster
        started, starts = cluster.start, []

        def start(*arguments):
            started(*arguments)
            starts.append(arguments)
            if len(starts) == 1 + (command == "bench"):
                threading.Timer(0.7, kill).start()

        monkeypatch.setattr(cluster, "start", start)
        outcome = CliRunner().invoke(app, list(map(str, words)))
    if command == "solve":
        assert outcome.exit_code == 0
        assert "goes on without the worker" in caplog.text
        assert darpmip.read_plan(tmp_path / "out").status in ("feasible", "optimal")
    else:
        assert isinstance(outcome.exception, darpmip.SolverError)
        assert address in str(outcome.exception)
        assert len(list(tmp_path.glob("out/runs/*.plan.json"))) == 1


def test_merged_pools_take_turns_and_keep_the_cheaper_order():
    dear, cheap = Column(0, (0, 1, 5, 6), 9.0), Column(0, (1, 0, 5, 6), 8.0)
    a, b, c = (Column(0, (r, r + 5), 1.0) for r in (2, 3, 4))
    assert merge_pools([[dear, a, c], [b, cheap]], 3) == [cheap, b, a]
