"""This module compiles the step of each route rule on its own, and reports bugs in a user's step.

A rule's *step* is the function that updates its state at a stop, and returns the cost of that stop.

The kernels call a step through its address, so they stay as they are in the cache. A user's step is
kept only in memory, under a digest of its code and of all the values that it reads.
"""

import ctypes
import functools
import hashlib
import math
import re
import threading
import warnings
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from darpmip.heuristics.jit.decorators import cached_c_function
from darpmip.network.route_rules.resource import Resource, Step
from darpmip.problem.errors import InputError
from darpmip.problem.frozen_function import frozen_copy
from darpmip.problem.route_rule import NO_REQUEST, RouteRule, RouteStop, describe_stop

_FLOATS = types.CPointer(types.float64)
_STOP = numba.typeof(
    RouteStop(request=0, is_pickup=False, is_end=False, vehicle=0, distance=0.0, travel_time=0.0)
)
SIGNATURE = types.float64(_FLOATS, _STOP, _FLOATS)  # cost = step(state, stop, table)


class _CompiledRule(NamedTuple):
    rule: RouteRule
    function: Any  # This keeps the machine code and its arrays alive.


_by_digest: dict[bytes, _CompiledRule] = {}
_rules_by_address: dict[int, RouteRule] = {}
_last_failure = threading.local()


class StepFailure(InputError):
    """A step has raised an exception in compiled code, or has returned no valid cost.

    That is a bug in the step, and not a forbidden stop. A kernel cannot build a message, so it
    first calls `FAULT_REPORTER`, which stores the message in a thread-local variable.
    """

    def __init__(self, message: str | None = None) -> None:
        super().__init__(message or _last_failure.message)


def step_address(resource: Resource) -> int:
    """Return the address of a rule's compiled step, whose type is `SIGNATURE`."""
    if resource.user_rule is None:
        return int(_built_in_step(resource.step).address)
    return _address_of_user_step(resource.user_rule)


@functools.cache
def _built_in_step(step: Step) -> Any:
    return cached_c_function(step, SIGNATURE)


@functools.lru_cache(maxsize=64)
def _address_of_user_step(rule: RouteRule) -> int:
    """Return the address of a user's step, which is compiled unless an equal one already is.

    The rule must come from `RouteRule.frozen`, so that the values which it reads cannot change.
    """
    import cloudpickle

    try:
        content = cloudpickle.dumps((rule.name, rule.size, rule.step))
    except Exception as error:  # Pickling can raise anything.
        raise rule.error(f"step reads a value that is no number or array: {error}") from None
    digest = hashlib.sha256(content).digest()
    if digest not in _by_digest:
        compiled = _by_digest.setdefault(digest, _CompiledRule(rule, _compile(rule)))
        _rules_by_address[compiled.function.address] = rule
    return int(_by_digest[digest].function.address)


def _compile(rule: RouteRule) -> Any:
    """Return a user's step as a C function that returns NaN in place of any exception."""
    step: Any = frozen_copy(rule.step, wrap=numba.njit(boundscheck=True, no_cfunc_wrapper=True))
    size = int(rule.size)

    def guarded(state: Any, stop: RouteStop, table: Any) -> float:
        try:
            return step(numba.carray(state, size), stop)
        except Exception:
            return math.nan

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)
            result = step.get_call_template((types.float64[::1], _STOP), {})[0].cases[0].return_type
            if isinstance(result, types.Integer | types.Float):
                return numba.cfunc(SIGNATURE)(guarded)
    except Exception as error:  # Numba lets some of Python's own errors through.
        raise _compile_error(rule, error) from None
    raise rule.error(
        "step must always return a number: 0.0, a cost, or math.inf to forbid the stop"
    )


def _compile_error(rule: RouteRule, error: Exception) -> InputError:
    """Return Numba's error cut down to its cause, at the innermost line that it names."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = (line.strip() for line in text.splitlines())
    cause = next((line for line in lines if line and not line.startswith("Failed in")), "")
    cause = re.sub(r"RouteStop\(.*?\)", "RouteStop", cause).removesuffix(":")
    if re.search(r"Untyped global|Cannot type|reflected|pyobject", cause):
        cause += ". From outside, a step can read only numbers, tuples and NumPy arrays"
    place = re.search(r'File "(.*?)", line (\d+)', text)
    if place is None or "numba" in place[1]:
        return rule.error(f"Numba cannot compile step: {cause}")
    return rule.error(f"Numba cannot compile step: {cause}", line=int(place[2]), file=place[1])


@ctypes.CFUNCTYPE(
    ctypes.c_double,  # the result, which is not used
    ctypes.c_int64,  # address
    ctypes.POINTER(ctypes.c_double),  # state
    *[ctypes.c_int64] * 3,  # request, is_pickup, vehicle
    *[ctypes.c_double] * 3,  # distance, travel_time, cost
)
def _report_fault(
    address: int,
    state: Any,
    request: int,
    is_pickup: int,
    vehicle: int,
    distance: float,
    travel_time: float,
    cost: float,
) -> float:
    """Repeat a faulty step in plain Python, and store a message with the cause and the line."""
    rule = _rules_by_address[address]
    stop = RouteStop(
        request=request,
        is_pickup=bool(is_pickup),
        is_end=request == NO_REQUEST,
        vehicle=vehicle,
        distance=distance,
        travel_time=travel_time,
    )
    outcome = "fails" if math.isnan(cost) else f"returns {cost}"
    error = rule.error(f"step {outcome} {describe_stop(stop)}, though only when compiled")
    try:
        with np.errstate(divide="raise", invalid="raise"):
            rule.take_step(np.array(state[: rule.size], float), stop)
    except InputError as found:
        error = found
    _last_failure.message = str(error)
    return 0.0


FAULT_REPORTER = ctypes.cast(_report_fault, ctypes.c_void_p).value
"""The address of the function that a kernel calls before it raises a `StepFailure`."""
