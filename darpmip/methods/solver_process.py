"""Runs the MILP solvers in a process of their own.

Neither a solver nor Pyomo's model building can be relied on to stop when asked, and Pyomo
redirects the output of the whole process while a solver runs. A child process can be killed at a
deadline or at Ctrl-C, and keeps all that to itself. `multiprocessing` is no help here: it would
either fork a threaded process or run the user's main script again.
"""

import contextlib
import functools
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
from typing import IO, Any, Concatenate, NamedTuple, ParamSpec, Self

from darpmip.problem.errors import InputError, SolverError

POLL_SECONDS = 0.02

P = ParamSpec("P")

_idle: list["_Child"] = []  # kept for the next job, because importing Pyomo takes a while
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # its pipes and threads are the parent's


def prestart() -> None:
    """Have a process import Pyomo now, so that the first job need not wait for it."""
    if not _idle:
        _idle.append(_Child())


class Channel(NamedTuple):
    """The child's end of a job. `receive` waits for what the parent sends."""

    send: Callable[[Any], None]
    receive: Callable[[], Any]


class Job:
    """Calls `work(line, ...)` in a child process. Leaving the block kills it."""

    def __init__(
        self, work: Callable[Concatenate[Channel, P], None], *args: P.args, **kwargs: P.kwargs
    ) -> None:
        self._child, self._finished = _take_child(), False
        self.send((work, args, kwargs))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._finished:
            _idle.append(self._child)
        else:
            self._child.process.kill()
            prestart()

    @property
    def has_failed(self) -> bool:
        return self._child.has_failed

    def send(self, content: object) -> None:
        self._child.outbox.put(content)

    def messages(self, give_up: Callable[[], bool]) -> Iterator[Any]:
        """What the function sends, until it returns or `give_up()` is true."""
        while not self._finished:
            last_look = give_up()
            try:
                kind, content = self._child.inbox.get(not last_look, POLL_SECONDS)
            except queue.Empty:
                if last_look:
                    return
                continue
            if kind == "failed":
                raise content
            self._finished = kind == "done"
            if not self._finished:
                yield content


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
        self.has_failed = False
        self.inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.outbox: queue.SimpleQueue[object] = queue.SimpleQueue()
        # Both pipes have threads, so that a busy child can never hold the parent up.
        threading.Thread(target=self._read, args=(self.process.stdout,), daemon=True).start()
        threading.Thread(target=self._write, args=(self.process.stdin,), daemon=True).start()

    def _write(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while (content := self.outbox.get()) is not None:
                pickle.dump(content, pipe)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            for kind, content in _unpickled(pipe):
                self.has_failed |= kind == "failed"
                self.inbox.put((kind, content))
        self.has_failed = True
        cause = f"the solver's process ended with status {self.process.wait()}"
        self.inbox.put(("failed", SolverError(cause)))
        self.outbox.put(None)


def _unpickled(pipe: IO[bytes]) -> Iterator[Any]:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _serve() -> None:
    """The child's main loop."""
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):  # the parent still has a plan to finish
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        for content in _unpickled(sys.stdin.buffer):
            inbox.put(content)
        os._exit(0)  # the parent is gone

    def reply(kind: str, content: object = None) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    importlib.import_module("darpmip.models.cover.diving")
    threading.Thread(target=listen, daemon=True).start()
    while True:
        work, args, kwargs = inbox.get()
        try:
            work(Channel(functools.partial(reply, "sent"), inbox.get), *args, **kwargs)
        except InputError as error:
            reply("failed", error)
        except MemoryError:
            reply("failed", SolverError("the solver ran out of memory"))
        except Exception:
            reply("failed", SolverError(traceback.format_exc()))
        else:
            reply("done")


if __name__ == "__main__":
    _serve()
