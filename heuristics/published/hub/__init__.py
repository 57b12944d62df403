"""The simulated annealing and the ALNS for the dial-a-ride problem with transfer (DARPT).

Both are from "Hybrid heuristics for the dial-a-ride problem with transfer", Statistics,
Optimization and Information Computing 10, 2022. This package calls it the DARPT paper.
"""
