"""The values that the options of a solve can take.

The command line needs them for `--help`, which should be quick, so this module imports nothing
that is slow to load.
"""

from typing import Literal

Method = Literal["matheuristic", "heuristic", "exact"]
Formulation = Literal["three-index", "event", "routes"]
Compact = Literal["three-index", "event"]  # the formulations that are one Pyomo model
Solver = Literal["highs", "scip"]
