"""The validated settings of a solve, and the defaults for its time limit and its workers."""

import math
import os
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from darpmip.methods.choices import Formulation, Method, Solver
from darpmip.problem.fields import FrozenModel

MAX_WORKERS = 256

# The default time limit of a search
REQUESTS_PER_SECOND = 5
MIN_DEFAULT_SECONDS = 1.0
MAX_DEFAULT_SECONDS = 120.0
REPLANNING_TIME_DIVISOR = 10  # drivers are waiting for the new plan


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_time_limit(requests: int) -> float:
    """Return the seconds that a search gets by default, which grow with the number of requests."""
    return min(max(requests / REQUESTS_PER_SECOND, MIN_DEFAULT_SECONDS), MAX_DEFAULT_SECONDS)


class Settings(FrozenModel):
    """Settings hold the options of `darpmip.solve`, where the fields are described."""

    method: Method
    heuristic: str
    parameters: Any = None  # the search's parameters, or the function of a user's own search
    formulation: Formulation | None
    solver: Solver
    time_limit: Annotated[float, Field(gt=0)] | None
    iterations: Annotated[int, Field(ge=0)] | None
    seed: Annotated[int, Field(ge=0)] = 0
    workers: Annotated[int, Field(ge=1, le=MAX_WORKERS)]
    warm_start: bool = True
    scheduler: str | None = None
    # `workers` as the caller gave it. With None, each machine of a cluster uses all its threads.
    requested_workers: Any = None
    replans: bool = False  # whether the solve replans a running day

    @field_validator("workers", mode="before")
    @classmethod
    def _every_core_by_default(cls, workers: object) -> object:
        return min(available_cores(), MAX_WORKERS) if workers is None else workers

    @model_validator(mode="after")
    def _require_options_to_suit_method(self) -> Self:
        if self.method != "exact" and (self.formulation or not self.warm_start):
            raise ValueError('a formulation and its warm start belong to the method "exact"')
        if self.method == "exact" and self.scheduler is not None:
            raise ValueError('the method "exact" cannot be spread over a scheduler\'s workers')
        if self.replans and (self.method == "exact" or self.heuristic != "lns" or self.scheduler):
            raise ValueError('replanning runs the search "lns" on this machine, and proves nothing')
        return self

    def seconds_for(self, requests: int) -> float:
        """Return the time limit for an instance of this many requests. It may be infinite."""
        if self.time_limit:
            return self.time_limit
        if self.iterations is not None or self.method == "exact":
            return math.inf
        seconds = default_time_limit(requests)
        if self.replans:
            return max(seconds / REPLANNING_TIME_DIVISOR, MIN_DEFAULT_SECONDS)
        return seconds
