"""The states of the route rules in a label: their extension, their hash and their dominance.

Each label has a *walk*, which is not a sequence of nodes here. It is the vector that holds the
rules' cost, at the index `COST`, and then their states. Each extension moves that cost from the
walk to the label.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Ints, inlined, kernel
from darpmip.heuristics.jit.randomness import scramble
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.rules.step_tables import COST, Steps, build_steps
from darpmip.heuristics.rules.steps import take_step
from darpmip.network.matrices import Floats
from darpmip.network.network import Network
from darpmip.network.route_rules.resource import Dominance


@passed_by_reference
class LabelRules(NamedTuple):
    """LabelRules are the route rules of a network, with the way in which labels compare them."""

    steps: Steps
    equal: Ints  # the indices in a walk at which a dominating label has the same number
    no_larger: Ints  # the indices at which a dominating label's number is no larger
    survives_skipping: bool  # whether a label may dominate one that has more riders aboard
    cost_weight: float  # 1, or 0 to leave out what the rules charge

    @property
    def walk_size(self) -> int:
        return self.steps.first_walks.shape[1]


def build_label_rules(network: Network) -> LabelRules:
    resources = network.route_rules.resources if network.route_rules else ()
    dominance = (
        np.repeat([each.dominance for each in resources], [each.size for each in resources])
        if resources
        else np.zeros(0)
    )
    return LabelRules(
        steps=build_steps(network.route_rules),
        equal=COST + 1 + np.flatnonzero(dominance == Dominance.EQUAL),
        no_larger=COST + 1 + np.flatnonzero(dominance == Dominance.SMALLER),
        # Without the triangle inequality, skipping a stop can make the legs longer.
        survives_skipping=all(
            each.survives_skipping and (network.metric or not each.reads_legs) for each in resources
        ),
        cost_weight=1.0,
    )


@kernel
def extend_walk(
    rules: LabelRules, start: int, origin: int, stop: int, before: Floats, after: Floats
) -> float:
    """Return what the rules charge for going from `origin` to `stop`: infinity if one forbids it.

    `start` is the vehicle's start node. The walk at `origin` is `before`, and the walk at `stop` is
    written to `after`.
    """
    if not take_step(rules.steps, start, origin, stop, before, after):
        return np.inf
    cost = rules.cost_weight * after[COST]
    after[COST] = 0.0
    return cost


@inlined
def key_of_walk(rules: LabelRules, walk: Floats) -> np.uint64:
    """Return a hash of the numbers in which a label must equal any label that it dominates."""
    key = np.uint64(0)
    for index in rules.equal:
        key = scramble(key + np.float64(walk[index]).view(np.uint64) + np.uint64(index))
    return key


@inlined
def walk_dominates(rules: LabelRules, ours: Floats, theirs: Floats) -> bool:
    """Tell whether the states `ours` allow every extension that `theirs` do, at no more cost."""
    for index in rules.no_larger:
        if not ours[index] <= theirs[index]:  # This is true of NaN too.
            return False
    for index in rules.equal:  # noqa: SIM110  (Numba has no generator expressions)
        if ours[index] != theirs[index]:
            return False
    return True
