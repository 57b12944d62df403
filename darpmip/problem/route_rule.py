"""A RouteRule is a rule that a user writes in Python. docs/extending.md describes it."""

import dis
import inspect
import linecache
import math
import sys
import traceback
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from numbers import Integral, Real
from pathlib import Path
from types import FunctionType
from typing import TYPE_CHECKING, Any, NamedTuple

from darpmip.problem.errors import InputError
from darpmip.problem.frozen_function import frozen_copy, plain_function

# NumPy is imported late, so that a check without route rules does not wait for it.
if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

NO_REQUEST = -1
MAX_STATE_SIZE = 1000


class RouteStop(NamedTuple):
    """A RouteStop is a pickup, a drop-off or the end of a route, with the leg that leads to it.

    Attributes:
        request: The index in `instance.requests`, or -1 at the end.
        is_pickup: Whether the rider boards here.
        is_end: Whether the route ends here.
        vehicle: The index in `instance.vehicles`.
        distance: The distance from the stop before, or from the vehicle's start.
        travel_time: The normal time to drive that leg, without service and setup.
    """

    request: int
    is_pickup: bool
    is_end: bool
    vehicle: int
    distance: float
    travel_time: float


@dataclass(frozen=True, eq=False)
class RouteRule:
    """A RouteRule updates a state of a few numbers at each stop, and may price or forbid it.

    The last three attributes are promises, which let the solver go faster. Without them the answer
    is right for any rule. If one is false, a plan still keeps the rule, but a bound may be wrong.

    Attributes:
        name: What the checker and the reasons for unserved requests call the rule.
        step: A function `step(state, stop)` that Numba can compile. It is called with a `RouteStop`
            for each pickup and drop-off of a route, and last for its end. It may change the state,
            and returns what the stop costs: never less than 0, and `math.inf` to forbid it.
        size: The number of floats in the state. They are all 0 when a route starts.
        smaller_is_better: Smaller numbers in the state never make the rest of a route costlier or
            forbidden.
        survives_removal: Leaving a request out never makes a route costlier or forbidden.
        ignores_vehicle_ids: Vehicles that differ only in their ids are treated alike. This is known
            without a promise if `step` does not read `stop.vehicle`.
    """

    name: str
    step: Callable[["NDArray[np.float64]", RouteStop], float]
    size: int = 1
    _: KW_ONLY
    smaller_is_better: bool = False
    survives_removal: bool = False
    ignores_vehicle_ids: bool = False

    def __post_init__(self) -> None:
        import numpy as np

        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"route rule: the first argument must be a name, not {self.name!r}")
        if not isinstance(step := plain_function(self.step), FunctionType):
            raise InputError(f"{self}: step must be a function, not {self.step!r}")
        try:
            inspect.signature(step).bind("state", "stop")
        except TypeError:
            raise self.error("step must take the two arguments state and stop") from None
        is_whole = isinstance(self.size, Integral) and not isinstance(self.size, bool)
        if not is_whole or not 0 <= self.size <= MAX_STATE_SIZE:
            cause = f"size must be a whole number from 0 to {MAX_STATE_SIZE}, not {self.size!r}"
            raise InputError(f"{self}: {cause}")
        for promise in ("smaller_is_better", "survives_removal", "ignores_vehicle_ids"):
            if not isinstance(getattr(self, promise), bool | np.bool_):
                raise InputError(f"{self}: {promise} must be True or False")

    def __str__(self) -> str:
        return f'route rule "{self.name}"'

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle `step` by value, since another process may be unable to import it."""
        import cloudpickle

        values = {field.name: getattr(self.frozen(), field.name) for field in fields(self)}
        return _unpickle, (cloudpickle.dumps(values),)

    def frozen(self) -> "RouteRule":
        """Return the rule with copies of the arrays that it reads, as they are now."""
        return replace(self, step=frozen_copy(self.step))

    @cached_property
    def reads_vehicle(self) -> bool:
        """Tell whether `step` may read `stop.vehicle`. It may if it hands `stop` on."""
        code = plain_function(self.step).__code__
        # The bytecode below cannot show the uses of a `stop` that is in *args or in a closure.
        if code.co_argcount < 2 or code.co_varnames[1] in code.co_cellvars:
            return True
        stop = code.co_varnames[1]
        for use, following in pairwise(dis.get_instructions(code)):
            if use.opcode in dis.haslocal:
                # One instruction may load two variables, of which only the last gets the attribute.
                *others, last = use.argval if isinstance(use.argval, tuple) else (use.argval,)
                is_harmless = (
                    following.opname == "LOAD_ATTR"
                    and following.argval in _FIELDS_OTHER_THAN_VEHICLE
                )
                if stop in others or (last == stop and not is_harmless):
                    return True
        return False

    def take_step(self, state: "NDArray[np.float64]", stop: RouteStop) -> float:
        """Call `step` in plain Python. Raise an InputError if it fails or returns no valid cost."""
        import numpy as np

        before = state.copy()
        try:
            cost = self.step(state, stop)
        except Exception as error:
            code = plain_function(self.step).__code__
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == code.co_filename]
            cause = f"{type(error).__name__} {describe_stop(stop)}: {error}".removesuffix(": ")
            raise self.error(cause, line=lines[-1] if lines else None) from None
        if not isinstance(cost, Real | np.bool_) or math.isnan(cost) or cost < 0:
            cause = f"returns {cost} {describe_stop(stop)}; a cost is 0 or more, or math.inf"
            raise self.error(cause, line=self._line_of_return(before, stop))
        return float(cost)

    def error(self, cause: str, line: int | None = None, file: str | None = None) -> InputError:
        """Return an error that names the rule and shows a line, by default the first of `step`."""
        code = plain_function(self.step).__code__
        file, line = file or code.co_filename, line or code.co_firstlineno
        linecache.checkcache(file)
        text = linecache.getline(file, line).strip()
        message = f"{self}: {Path(file).name}, line {line}: {cause}"
        return InputError(f"{message}\n    {text}" if text else message)

    def _line_of_return(self, state: "NDArray[np.float64]", stop: RouteStop) -> int | None:
        """Call `step` again, and return the line at which it returns."""
        step = plain_function(self.step)
        lines = []

        def note_return(frame: Any, event: str, _: Any) -> None:
            if event == "return" and frame.f_code is step.__code__:
                lines.append(frame.f_lineno)

        profiler = sys.getprofile()
        sys.setprofile(note_return)
        try:
            step(state, stop)
        finally:
            sys.setprofile(profiler)
        return lines[-1] if lines else None


_FIELDS_OTHER_THAN_VEHICLE = set(RouteStop._fields) - {"vehicle"}


def describe_stop(stop: RouteStop) -> str:
    """Return where a step was taken, with the indices that the step was given."""
    if stop.is_end:
        return f"at the end of vehicles[{stop.vehicle}]"
    return f"at the {'pickup' if stop.is_pickup else 'drop-off'} of requests[{stop.request}]"


def _unpickle(content: bytes) -> RouteRule:
    import cloudpickle

    return RouteRule(**cloudpickle.loads(content))
