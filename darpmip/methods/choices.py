"""The names that options take. Imports nothing heavy, so that `--help` is quick."""

from typing import Literal

Method = Literal["matheuristic", "heuristic", "exact"]
Formulation = Literal["three-index", "event", "routes"]
Compact = Literal["three-index", "event"]  # the formulations that are one Pyomo model
Solver = Literal["highs", "scip"]
