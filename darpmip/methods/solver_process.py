"""Runs the MILP solvers in a process of their own.

Neither a solver nor Pyomo's model building can be relied on to stop when asked, and Pyomo
redirects the output of the whole process while a solver runs. A child process can be killed at a
deadline or at Ctrl-C, and keeps all that to itself. `multiprocessing` is no help here: it would
either fork a threaded process or run the user's main script again.
"""

import contextlib
import importlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from typing import IO, Any

POLL_SECONDS = 0.02

_idle: list["_Child"] = []  # kept for the next job, because importing Pyomo takes a while


class SolverError(RuntimeError):
    """The solver's process failed, for example by running out of memory."""


def prestart() -> None:
    """Have a process import Pyomo now, so that the first job need not wait for it."""
    if not _idle:
        _idle.append(_Child())


def run_job(job: str, arguments: tuple[Any, ...], give_up: Callable[[], bool]) -> Iterator[Any]:
    """Call `job(send, *arguments)` in a child process and yield whatever it sends.

    `job` is "module:function". The job is killed as soon as `give_up()` is true.
    """
    child, finished = _take_child(), False
    try:
        child.submit((job, arguments))
        while not finished and not give_up():
            try:
                kind, content = child.messages.get(timeout=POLL_SECONDS)
            except queue.Empty:
                continue
            if kind == "failed":
                raise SolverError(content)
            finished = kind == "done"
            if not finished:
                yield content
    finally:
        if finished:
            _idle.append(child)
        else:
            child.process.kill()


def _take_child() -> "_Child":
    with contextlib.suppress(IndexError):
        while (child := _idle.pop()).process.poll() is not None:
            pass
        return child
    return _Child()


class _Child:
    def __init__(self) -> None:
        # -P keeps the working directory, which may hold anything, off the module path.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        )
        self.messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def submit(self, job: object) -> None:
        def write(pipe: IO[bytes]) -> None:
            with contextlib.suppress(OSError, ValueError):  # the listener reports a dead child
                pickle.dump(job, pipe)
                pipe.flush()

        threading.Thread(target=write, args=(self.process.stdin,), daemon=True).start()

    def _listen(self) -> None:
        _relay(self.process.stdout, self.messages)
        cause = f"the solver's process ended with status {self.process.wait()}"
        self.messages.put(("failed", cause))
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()  # type: ignore[union-attr]


def _relay(pipe: Any, messages: queue.SimpleQueue[Any]) -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))


def _serve() -> None:
    """The child's main loop."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    jobs: queue.SimpleQueue[tuple[str, tuple[Any, ...]]] = queue.SimpleQueue()

    def receive() -> None:
        _relay(sys.stdin.buffer, jobs)
        os._exit(0)  # the parent is gone

    def reply(kind: str, content: object = None) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    importlib.import_module("darpmip.models.solvers")
    threading.Thread(target=receive, daemon=True).start()
    while True:
        job, arguments = jobs.get()
        module, function = job.split(":")
        try:
            work = getattr(importlib.import_module(module), function)
            work(lambda content: reply("sent", content), *arguments)
        except MemoryError:
            reply("failed", "the solver ran out of memory")
        except Exception:
            reply("failed", traceback.format_exc())
        else:
            reply("done")


if __name__ == "__main__":
    _serve()
