"""The connection to a Dask cluster, which runs jobs on chosen workers and passes on their messages.

Here a *worker* is a Dask worker process, known by its address, and a *job* is one call of a
function on it. A job is tied to its worker, because Dask would otherwise repeat a lost job from its
beginning, long after its time is up. A job's messages wait in a queue on the scheduler, so they can
still be read after the worker is lost.
"""

import asyncio
import contextlib
import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Collection
from typing import Any, Literal, NamedTuple

from distributed import Client, Event, Future, Queue

import darpmip
from darpmip.methods.compilation import (
    KernelVariant,
    compile_route_rules,
    compile_search,
    variant_of,
)
from darpmip.network.route_rules.resource import Resource
from darpmip.network.route_rules.rule_set import resources_of
from darpmip.problem.errors import InputError, SolverError
from darpmip.problem.instance import Instance

logger = logging.getLogger("darpmip")

TIMEOUT_SECONDS = 10  # seconds, for the scheduler to answer and for a first worker to appear
POLL_SECONDS = 0.05


class Message(NamedTuple):
    """A Message is news from the job on one worker. Every kind but "sent" ends the job.

    By kind, `content` is what the job sent ("sent"), what it returned ("done"), the exception that
    it raised ("failed"), or None if the worker has gone ("lost").
    """

    worker: str
    kind: Literal["sent", "done", "failed", "lost"]
    content: Any = None


class Channel:
    """A Channel is a job's end of the connection. `name` identifies the connection in Dask."""

    def __init__(self, name: str, worker: str) -> None:
        self._worker = worker
        self._queue = Queue(name)
        self._stop_event = Event(name)

    def send(self, content: Any, kind: Literal["sent", "done", "failed"] = "sent") -> None:
        self._queue.put(pickle.dumps(Message(self._worker, kind, content)))

    def is_cancelled(self) -> bool:
        """Tell whether the job has been asked to stop, because nobody waits for it any more."""
        return bool(self._stop_event.is_set())


class Cluster:
    """A Cluster is a connection to a Dask scheduler. It runs at most one job on each worker."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.jobs: dict[str, Future] = {}  # the running jobs, by worker
        self._name = f"darpmip-{uuid.uuid4()}"
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            self._client = Client(address, timeout=TIMEOUT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"scheduler {address}: cannot connect: {error}") from None
        self._queue = Queue(self._name, self._client)
        self._stop_event = Event(self._name, self._client)

    def workers(self) -> dict[str, int]:
        """Return each worker's number of threads. The result is empty if the scheduler is gone."""
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                return dict(self._client.nthreads())
        return {}

    def wait_for_workers(self) -> None:
        """Wait until the cluster has a worker, and raise a SolverError if none appears."""
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while not self.workers():
            if time.monotonic() > deadline:
                raise SolverError(f"scheduler {self.address}: no worker for {TIMEOUT_SECONDS} s")
            time.sleep(POLL_SECONDS)

    def prepare(
        self, instances: Collection[Instance], heuristic: str, *, in_parts: bool = False
    ) -> float:
        """Have every worker compile a search for some instances, and their route rules.

        With `in_parts`, this includes the kernels for parts that use no operating rule.
        Return the longest time taken, or 0 if all was cached.
        """
        self.wait_for_workers()
        variants = set(map(variant_of, instances))
        if in_parts:
            variants |= {each._replace(has_rules=each.has_traffic) for each in variants}
        resources = [resource for instance in instances for resource in resources_of(instance)]
        arguments = (darpmip.__version__, sorted(variants), resources, heuristic)
        try:
            replies = self._client.run(_prepare_worker, *arguments, on_error="return")
        except OSError as error:
            raise SolverError(f"scheduler {self.address}: {error}") from None
        for worker, reply in replies.items():
            if isinstance(reply, Exception) and worker in self.workers():
                raise InputError(f"scheduler {self.address}: the worker {worker}: {reply}")
        seconds = [reply for reply in replies.values() if isinstance(reply, float)]
        return max(seconds, default=0.0)

    def start(self, worker: str, function: Callable[..., Any], *arguments: Any) -> None:
        """Call `function(channel, *arguments)` on an idle worker."""
        call = pickle.dumps((function, arguments))  # or Dask would search it for tasks
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self.jobs[worker] = self._client.submit(
                _run_job, self._name, worker, call, workers=[worker], pure=False
            )

    def messages(self) -> list[Message]:
        """Wait briefly, and return the messages since the last call. Ended jobs leave `jobs`."""
        time.sleep(POLL_SECONDS)
        # Look for lost jobs first, so that their last messages are still read below.
        alive = self.workers()
        lost = [
            worker
            for worker, job in self.jobs.items()
            if worker not in alive or job.status == "error"
        ]
        messages = [message for message in self._read_queue() if message.worker in self.jobs]
        ended = {message.worker for message in messages if message.kind != "sent"}
        messages += [Message(worker, "lost") for worker in lost if worker not in ended]
        for worker in ended.union(lost):
            del self.jobs[worker]
        return messages

    def _read_queue(self) -> list[Message]:
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                return [pickle.loads(content) for content in self._queue.get(batch=True)]
        return []

    def stop_jobs(self) -> None:
        """Ask all jobs to end. No job can be started on this connection afterwards."""
        with contextlib.suppress(OSError):
            if self.jobs and self._client.status == "running":
                self._stop_event.set()
        self.jobs.clear()

    def close(self) -> None:
        self.stop_jobs()
        self._client.close()


async def _prepare_worker(
    version: str, variants: list[KernelVariant], resources: list[Resource], heuristic: str
) -> float:
    """Check a worker's version, compile the search on it, and return the seconds that this took.

    Dask calls this in the event loop that keeps the worker in touch with the scheduler. It is a
    coroutine so that the compilation does not block that loop.
    """
    if version != darpmip.__version__:
        raise InputError(f"has darpmip {darpmip.__version__}, not {version}")
    seconds = await asyncio.to_thread(compile_route_rules, resources)
    for variant in variants:
        seconds += await asyncio.to_thread(compile_search, variant, heuristic)
    return seconds


def _run_job(name: str, worker: str, call: bytes) -> None:
    """Make a pickled call on a worker, and send its result or its error as the last message."""
    channel = Channel(name, worker)
    try:
        function, arguments = pickle.loads(call)
        content = function(channel, *arguments)
    except (InputError, SolverError) as error:
        channel.send(error, "failed")
    except Exception as error:
        if not channel.is_cancelled():
            logger.exception("A job failed.")
            channel.send(SolverError(f"the worker {worker}: {error!r}"), "failed")
    else:
        channel.send(content, "done")
