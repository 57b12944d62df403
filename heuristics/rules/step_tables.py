"""The route rules of a network, as the arrays that the search and the labelling read.

A rule's *step* is the function that updates its *state*, a few numbers, at each stop. Its *table*
holds the constants that the step reads. A *walk* is not a sequence of nodes here: it is the vector
that holds the rules' cost so far, and then the states of all rules.
"""

from typing import NamedTuple

import numpy as np

from darpmip.heuristics.jit.decorators import Records, record
from darpmip.heuristics.jit.references import passed_by_reference
from darpmip.heuristics.rules.step_compiler import FAULT_REPORTER, step_address
from darpmip.heuristics.tables.geometry import GEOMETRIES, LOOKED_UP, set_coordinates
from darpmip.network.matrices import Floats
from darpmip.network.route_rules.rule_set import NODE_FIELDS, RuleSet

STEP_RULE = record(
    step=np.int64,  # the address of the compiled step
    report_fault=np.int64,  # the address of the function that reports a bug in the step
    state=np.int64,  # where the rule's state begins in a walk
    table=np.int64,  # where its table begins in `Steps.tables`
)
STEP_NODE = record(
    **NODE_FIELDS,
    row=np.int64,  # The leg between two nodes is at `row + column` in `Steps.legs`.
    column=np.int64,
    x=float,  # coordinates, set only if legs are worked out from them
    y=float,
    z=float,
)
COST = 0  # the index in a walk of the cost so far


@passed_by_reference
class Steps(NamedTuple):
    """Steps holds all that is needed to call the steps of a network's route rules."""

    rules: Records  # a `STEP_RULE` for each rule
    nodes: Records  # a `STEP_NODE` for each node
    tables: Floats  # the tables of all rules, one after another
    first_walks: Floats  # by vehicle, the walk at its start
    legs: Floats  # a distance and a time for each two places, if `geometry` is `LOOKED_UP`
    geometry: int  # how legs are measured; see `tables.geometry`
    speed: float  # distance per unit of time, for legs that are worked out from coordinates
    survives_removal: bool  # whether removing a request never makes a route costlier or forbidden


def build_steps(rule_set: RuleSet | None) -> Steps:
    """Return the tables of some route rules, and compile the steps that are new."""
    if rule_set is None:
        return Steps(
            rules=np.zeros(0, STEP_RULE),
            nodes=np.zeros(0, STEP_NODE),
            tables=np.zeros(0),
            first_walks=np.zeros((0, 0)),
            legs=np.zeros(0),
            geometry=LOOKED_UP,
            speed=1.0,
            survives_removal=True,
        )
    resources = rule_set.resources
    rules = np.zeros(len(resources), STEP_RULE)
    rules["step"] = [step_address(resource) for resource in resources]
    rules["report_fault"] = FAULT_REPORTER
    rules["state"] = np.cumsum([1, *(resource.size for resource in resources)])[:-1]
    rules["table"] = np.cumsum([0, *(len(resource.table) for resource in resources)])[:-1]

    nodes = np.zeros(len(rule_set.nodes), STEP_NODE)
    nodes[list(NODE_FIELDS)] = rule_set.nodes
    geometry = LOOKED_UP
    if rule_set.legs.size:
        nodes["column"] = 2 * nodes["place"]
        nodes["row"] = nodes["column"] * len(rule_set.places)
    elif len(nodes) and any(resource.reads_legs for resource in resources):
        geometry = GEOMETRIES[str(rule_set.travel.metric)]
        set_coordinates(nodes, geometry, *np.array(rule_set.places)[nodes["place"]].T)
    else:
        nodes["is_driven"] = False  # No rule reads the legs, so they need not be looked up.
    states = rule_set.first_states
    return Steps(
        rules=rules,
        nodes=nodes,
        tables=np.concatenate([resource.table for resource in resources]),
        first_walks=np.column_stack([np.zeros(len(states[0])), *states]),
        legs=rule_set.legs.ravel(),
        geometry=geometry,
        speed=rule_set.travel.speed or 1.0,
        survives_removal=rule_set.survives_removal,
    )
