"""The default search: a large neighbourhood search (LNS) within a population.

One iteration ruins a solution (`ruin`, `tails`), repairs it (`repair`), and accepts or rejects the
result by simulated annealing (`acceptance`). `loop` compiles these steps, and an `Annealer` runs
them from Python. `search` chooses what the annealers work on: `fleet_minimisation` first, and then
`evolution` or `decomposition`.
"""
