"""Runs the MILP solvers in a process of their own.

Neither a solver nor Pyomo's model building can be relied on to stop when asked, and Pyomo
redirects the output of the whole process while a solver runs. A child process can be killed at a
deadline or at Ctrl-C, and keeps all that to itself. `multiprocessing` is no help here: it would
either fork a threaded process or run the user's main script again.

Parent and child exchange pickles over the child's standard input and output. The parent sends a
function with its arguments. The child replies with pairs of a kind and a content: any number of
("sent", message), and then either ("done", None) or ("failed", exception).
"""

import contextlib
import functools
import gc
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

# A child is kept for the next job, because importing Pyomo takes a while.
_idle_children: list["_ChildProcess"] = []
if hasattr(os, "register_at_fork"):
    # A fork cannot use the children, whose pipes and threads belong to the original process.
    os.register_at_fork(after_in_child=_idle_children.clear)


def prestart() -> None:
    """Have a process import Pyomo now, so that the first job need not wait for it."""
    if not _idle_children:
        _idle_children.append(_ChildProcess())


class Channel(NamedTuple):
    """A Channel is the child's end of a job. `receive` waits for a message from the parent."""

    send: Callable[[Any], None]
    receive: Callable[[], Any]


class Job:
    """A Job calls `work(channel, *args, **kwargs)` in a child process.

    Use it in a `with` block. Leaving the block kills the child if the work has not finished.
    """

    def __init__(
        self, work: Callable[Concatenate[Channel, P], None], *args: P.args, **kwargs: P.kwargs
    ) -> None:
        self._child = _take_idle_child()
        self._finished = False
        self.send((work, args, kwargs))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._finished:
            _idle_children.append(self._child)
        else:
            self._child.process.kill()
            prestart()

    @property
    def has_failed(self) -> bool:
        """Whether the work has raised an error or the child has died."""
        return self._child.has_failed

    def send(self, content: object) -> None:
        """Send a message, which the work can read with `Channel.receive`."""
        self._child.outbox.put(content)

    def messages(self, give_up: Callable[[], bool]) -> Iterator[Any]:
        """Yield what the work sends, until it returns or `give_up()` is true.

        Messages that have already arrived are yielded even then. An error of the work is raised.
        """
        while not self._finished:
            is_last_poll = give_up()
            try:
                kind, content = self._child.inbox.get(block=not is_last_poll, timeout=POLL_SECONDS)
            except queue.Empty:
                if is_last_poll:
                    return
                continue
            if kind == "failed":
                raise content
            self._finished = kind == "done"
            if not self._finished:
                yield content


def _take_idle_child() -> "_ChildProcess":
    """Return an idle child that is still alive, or else a new one."""
    with contextlib.suppress(IndexError):  # no child is left; other threads may take them too
        while True:
            child = _idle_children.pop()
            if child.process.poll() is None:
                return child
    return _ChildProcess()


class _ChildProcess:
    """A _ChildProcess is the parent's handle on a child, with a queue for each direction.

    The child's replies arrive in `inbox`. None in `outbox` ends the writing thread.
    """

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
            for kind, content in _read_pickles(pipe):
                self.has_failed |= kind == "failed"
                self.inbox.put((kind, content))
        self.has_failed = True
        cause = f"the solver's process ended with status {self.process.wait()}"
        self.inbox.put(("failed", SolverError(cause)))
        self.outbox.put(None)


def _read_pickles(pipe: IO[bytes]) -> Iterator[Any]:
    """Yield the objects that arrive through a pipe, until it is closed or broken."""
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _serve() -> None:
    """Run the child's main loop, which does one job after another until the parent is gone."""
    # After these signals, the parent still needs the child to schedule the best plan.
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    # Keep the pipe for replies, and divert whatever a solver prints to standard error.
    stdout, stderr = 1, 2
    replies = os.fdopen(os.dup(stdout), "wb")
    os.dup2(stderr, stdout)
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        for content in _read_pickles(sys.stdin.buffer):
            inbox.put(content)
        os._exit(0)  # the parent is gone

    def reply(kind: str, content: object = None) -> None:
        pickle.dump((kind, content), replies)
        replies.flush()

    gc.disable()  # Imports make many objects and little garbage.
    importlib.import_module("darpmip.models.cover.diving")  # loads Pyomo before the first job
    gc.freeze()
    gc.enable()
    threading.Thread(target=listen, daemon=True).start()
    channel = Channel(send=functools.partial(reply, "sent"), receive=inbox.get)
    while True:
        work, args, kwargs = inbox.get()
        try:
            work(channel, *args, **kwargs)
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
