"""Decides whether a matheuristic run has a prover (`prover_task`), and how much time it shares.

This stands apart from the prover, so that a run without one need not import the exact method.
"""

from darpmip.methods.settings import Settings

MAX_WORKERS_COUNTED = 4  # The prover has one worker, so further ones do not add to its shares.
NOMINAL_ITERATIONS_PER_SECOND = 100_000
MIN_WORKER_SECONDS = 0.3  # A shorter run is not worth loading the kernels for pricing.
# A larger instance gets only the bound by assignment, which reads all arcs. It needs this many of
# all the workers' seconds for each arc, if one pass is to end within its share of them.
MAX_REQUESTS_FOR_ANY_BUDGET = 2000
WORKER_SECONDS_PER_ARC = 2.5e-7


def worker_seconds(settings: Settings, requests: int) -> float:
    """Return the time of which the prover gets its shares, or 0 if the run is to have no prover.

    The published searches and a user's own get none, so that their results remain their own.
    """
    if settings.method != "matheuristic" or settings.heuristic != "lns" or settings.replans:
        return 0.0
    seconds = settings.seconds_for(requests) * min(settings.workers, MAX_WORKERS_COUNTED)
    if settings.iterations is not None:
        seconds = min(seconds, settings.iterations / NOMINAL_ITERATIONS_PER_SECOND)
    is_large = requests > MAX_REQUESTS_FOR_ANY_BUDGET
    if is_large and seconds < WORKER_SECONDS_PER_ARC * (2 * requests) ** 2:
        return 0.0
    return seconds if requests and seconds >= MIN_WORKER_SECONDS else 0.0
