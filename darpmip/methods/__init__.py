"""The solution methods, which join the searches (`heuristics`) and the models (`models`).

Start at `solving.solve_instance`, which lists the steps of a solve. It runs either the matheuristic
(`matheuristic`) or the exact method (`exact`), and returns a `Result`.
"""
