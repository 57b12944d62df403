"""Compiled heuristics. They depend on `darpmip.problem` alone and never on Pyomo."""
