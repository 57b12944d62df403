"""Ruin and recreate with annealing, as a search of your own.

darpmip solve instances/darp-30.json --heuristic notebooks/own_search.py:ruin_and_recreate
"""

import math

import darpmip


def ruin_and_recreate(work: darpmip.Workspace):
    rng, typical = work.random, abs(work.cost) / max(len(work.served), 1)
    while True:
        before = work.shortfall, work.cost
        temperature = 0.3 * typical * 0.05**work.progress
        threshold = before[0], before[1] - temperature * math.log(1 - rng.random())

        busy = [stops for stops in work.routes.values() if stops]
        for stops in rng.sample(busy, min(3, len(busy))):
            first = rng.randrange(len(stops))
            work.remove(*(request for request, _ in stops[first : first + rng.randint(1, 4)]))
        for request in rng.sample(work.unserved, len(work.unserved)):
            if request in work.unserved:  # it may have come with another of its booking
                work.insert(request)

        if (work.shortfall, work.cost) < threshold:
            work.keep()
        else:
            work.undo()
        yield
