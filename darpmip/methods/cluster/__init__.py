"""Solving on a Dask cluster.

`connection` runs jobs on the cluster's workers. `islands` spreads one solve over them as
independent searches, and `rounds` that of a large instance as searches on its parts. Only
`connection` imports Dask, which is an optional extra.
"""

from contextlib import AbstractContextManager, closing, nullcontext
from importlib.util import find_spec
from typing import TYPE_CHECKING

from darpmip.problem.errors import InputError

if TYPE_CHECKING:
    from darpmip.methods.cluster.connection import Cluster


def connect(scheduler: str | None) -> AbstractContextManager["Cluster | None"]:
    """Return a context that gives the cluster at an address, or None if there is no address.

    Leaving the context stops the jobs that were started on the cluster.
    """
    if scheduler is None:
        return nullcontext()
    if not find_spec("distributed"):
        raise InputError('scheduler: Dask is not installed; install darpmip with the extra "dask"')
    from darpmip.methods.cluster.connection import Cluster

    return closing(Cluster(scheduler))
