"""What the kernels know of the operating rules."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from darpmip.heuristics.jit.decorators import Ints, Records, record
from darpmip.network.matrices import Floats, LazyMatrix
from darpmip.network.network import Network
from darpmip.problem.instance import Instance
from darpmip.problem.operating_rules import rules_in_use

BREAK = record(opens=float, closes=float, duration=float)
DOOR = record(setup=float, driven=float)  # `driven` is 0 at the end of a route that does not return
WITHOUT_KERNELS = {"fixed_cost", "private"}


class RuleTables(NamedTuple):
    doors: Records  # by node, for arcs that are worked out from coordinates
    layouts: Floats  # by vehicle, layout and unit, what each has less than the roomiest
    may_serve: NDArray[np.bool_]  # by vehicle and request; empty if all may
    extra_weight: Ints  # by request, its weight less one
    booked_with: Ints  # by request, the next in a ring of its booking
    breaks: Records  # by vehicle, sorted by when a route has to start to be spared them


def has_rule_kernels(instance: Instance) -> bool:
    return bool(rules_in_use(instance).keys() - WITHOUT_KERNELS)


def needs_rule_kernels(network: Network) -> bool:
    """A network may weigh its requests even where its instance does not."""
    return has_rule_kernels(network.instance) or bool((network.weight > 1).any())


def build_rule_tables(network: Network) -> RuleTables | None:
    if not needs_rule_kernels(network):
        return None
    doors = np.zeros(len(network.service), DOOR)
    if isinstance(network.time, LazyMatrix):
        doors["setup"], doors["driven"] = network.time.setup, ~network.time.open_ends
    breaks = network.breaks.copy().view(BREAK)[..., 0]
    order = np.argsort(breaks["opens"] + breaks["duration"], axis=1)
    return RuleTables(
        doors=doors,
        layouts=network.capacity[:, None] - network.layouts,
        may_serve=np.zeros((0, 0), np.bool_) if network.may_serve.all() else network.may_serve,
        extra_weight=network.weight - 1,
        booked_with=_rings(network.booking),
        breaks=np.ascontiguousarray(np.take_along_axis(breaks, order, axis=1)),
    )


def _rings(labels: Ints) -> Ints:
    following = np.arange(len(labels))
    for request, first in enumerate(labels.tolist()):
        following[request], following[first] = following[first], request
    return following
