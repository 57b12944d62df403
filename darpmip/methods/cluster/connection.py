"""Jobs on chosen Dask workers, which report as they go.

A job is tied to its worker, because Dask would repeat a lost one from its beginning, long after its
time is up. All that it reports passes through the scheduler, and so outlives the worker.
"""

import asyncio
import contextlib
import logging
import pickle
import time
import uuid
import warnings
from collections.abc import Callable, Iterable
from typing import Any, Literal, NamedTuple

from distributed import Client, Event, Future, Queue

import darpmip
from darpmip.methods.compilation import KernelVariant, compile_search
from darpmip.problem.errors import InputError, SolverError

logger = logging.getLogger("darpmip")

PATIENCE = 10  # seconds, for the scheduler to answer and for a first worker to appear
POLL_SECONDS = 0.05


class Message(NamedTuple):
    """After any kind but "sent", the job is over. One that is "lost" went down with its worker."""

    worker: str
    kind: Literal["sent", "done", "failed", "lost"]
    content: Any = None


class Channel:
    """A job's end of the connection."""

    def __init__(self, name: str, worker: str) -> None:
        self._worker, self._queue, self._stop = worker, Queue(name), Event(name)

    def send(self, content: Any, kind: Literal["sent", "done", "failed"] = "sent") -> None:
        self._queue.put(pickle.dumps(Message(self._worker, kind, content)))

    def is_cut(self) -> bool:
        """Whether nobody waits for the job any more."""
        return bool(self._stop.is_set())


class Cluster:
    """Each worker has one of our jobs at most."""

    def __init__(self, address: str) -> None:
        self.address, self.jobs = address, dict[str, Future]()
        self._name = f"darpmip-{uuid.uuid4()}"
        try:
            if not address.strip():  # Dask would start a cluster of its own
                raise ValueError("the address is empty")
            self._client = Client(address, timeout=PATIENCE, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"scheduler {address}: cannot connect: {error}") from None
        self._queue, self._stop = Queue(self._name, self._client), Event(self._name, self._client)

    def workers(self) -> dict[str, int]:
        """The number of threads by address. Empty if the scheduler is gone."""
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                return dict(self._client.nthreads())
        return {}

    def await_workers(self) -> None:
        deadline = time.monotonic() + PATIENCE
        while not self.workers():
            if time.monotonic() > deadline:
                raise SolverError(f"scheduler {self.address}: no worker for {PATIENCE} s")
            time.sleep(POLL_SECONDS)

    def prepare(self, variants: Iterable[KernelVariant], heuristic: str) -> float:
        """Have every worker compile a search. Returns the seconds taken, or 0 if it was cached."""
        self.await_workers()
        arguments = (darpmip.__version__, sorted(set(variants)), heuristic)
        try:
            replies = self._client.run(_prepare, *arguments, on_error="return")
        except OSError as error:
            raise SolverError(f"scheduler {self.address}: {error}") from None
        for worker, reply in replies.items():
            if isinstance(reply, Exception) and worker in self.workers():
                raise InputError(f"scheduler {self.address}: the worker {worker}: {reply}")
        return max((r for r in replies.values() if isinstance(r, float)), default=0.0)

    def start(self, worker: str, function: Callable[..., Any], *arguments: Any) -> None:
        """Call `function(line, *arguments)` on an idle worker."""
        call = pickle.dumps((function, arguments))  # or Dask would search it for tasks
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            self.jobs[worker] = self._client.submit(
                _run, self._name, worker, call, workers=[worker], pure=False
            )

    def messages(self) -> list[Message]:
        """After a short wait, all that has happened since the last call."""
        time.sleep(POLL_SECONDS)
        # Looked up first, so that a job's last words are read before it is given up.
        alive, messages = self.workers(), []
        broken = [w for w, job in self.jobs.items() if w not in alive or job.status == "error"]
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                messages = [pickle.loads(content) for content in self._queue.get(batch=True)]
        messages = [message for message in messages if message.worker in self.jobs]
        ended = {message.worker for message in messages if message.kind != "sent"}
        messages += [Message(worker, "lost") for worker in broken if worker not in ended]
        for worker in ended.union(broken):
            del self.jobs[worker]
        return messages

    def stop_jobs(self) -> None:
        """Ask all jobs to end. No further one can be started."""
        with contextlib.suppress(OSError):
            if self.jobs and self._client.status == "running":
                self._stop.set()
        self.jobs.clear()

    def close(self) -> None:
        self.stop_jobs()
        self._client.close()


async def _prepare(version: str, variants: list[KernelVariant], heuristic: str) -> float:
    """A coroutine, since it runs in the thread that keeps the worker in touch."""
    if version != darpmip.__version__:
        raise InputError(f"has darpmip {darpmip.__version__}, not {version}")
    return sum([await asyncio.to_thread(compile_search, v, heuristic) for v in variants], 0.0)


def _run(name: str, worker: str, call: bytes) -> None:
    line = Channel(name, worker)
    try:
        function, arguments = pickle.loads(call)
        content = function(line, *arguments)
    except (InputError, SolverError) as error:
        line.send(error, "failed")
    except Exception as error:
        if not line.is_cut():
            logger.exception("A job failed.")
            line.send(SolverError(f"the worker {worker}: {error!r}"), "failed")
    else:
        line.send(content, "done")
