"""The options of a solve, validated."""

import math
import os
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from darpmip.methods.choices import Formulation, Method, Solver
from darpmip.problem.fields import FrozenModel

MAX_WORKERS = 256


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def default_time_limit(requests: int) -> float:
    """A fifth of a second for each request, from one second to two minutes."""
    return min(max(requests / 5, 1.0), 120.0)


class Settings(FrozenModel):
    method: Method
    heuristic: str
    parameters: Any = None
    formulation: Formulation | None
    solver: Solver
    time_limit: Annotated[float, Field(gt=0)] | None
    iterations: Annotated[int, Field(ge=0)] | None
    seed: Annotated[int, Field(ge=0)] = 0
    workers: Annotated[int, Field(ge=1, le=MAX_WORKERS)]
    warm_start: bool = True
    scheduler: str | None = None
    threads: Any = None  # `workers` as it was given, for the cluster's own machines
    replans: bool = False

    @field_validator("workers", mode="before")
    @classmethod
    def _every_core_by_default(cls, workers: object) -> object:
        return min(available_cores(), MAX_WORKERS) if workers is None else workers

    @model_validator(mode="after")
    def _suits_the_method(self) -> Self:
        if self.method != "exact" and (self.formulation or not self.warm_start):
            raise ValueError('a formulation and its warm start belong to the method "exact"')
        if self.method == "exact" and self.scheduler is not None:
            raise ValueError('the method "exact" cannot be spread over a scheduler\'s workers')
        if self.replans and (self.method == "exact" or self.heuristic != "lns" or self.scheduler):
            raise ValueError('replanning runs the search "lns" on this machine, and proves nothing')
        return self

    def seconds_for(self, requests: int) -> float:
        """The time limit. While drivers wait for it, the default is a tenth of the usual."""
        if self.time_limit or self.iterations is not None or self.method == "exact":
            return self.time_limit or math.inf
        return max(default_time_limit(requests) / (10 if self.replans else 1), 1.0)
