"""Work on a Dask cluster. Only `connection` needs Dask, which is an optional extra."""

from contextlib import AbstractContextManager, closing, nullcontext
from importlib.util import find_spec
from typing import TYPE_CHECKING

from darpmip.problem.errors import InputError

if TYPE_CHECKING:
    from darpmip.methods.cluster.connection import Cluster


def connect(scheduler: str | None) -> AbstractContextManager["Cluster | None"]:
    """The cluster at an address, if there is one. Leaving the block ends our jobs on it."""
    if scheduler is None:
        return nullcontext()
    if not find_spec("distributed"):
        raise InputError('scheduler: Dask is not installed; install darpmip with the extra "dask"')
    from darpmip.methods.cluster.connection import Cluster

    return closing(Cluster(scheduler))
