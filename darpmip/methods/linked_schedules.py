"""This module schedules linked routes together, by one LP for their times, in a child process.

Routes are linked by a *stay*: time that must pass from one request's drop-off to another's pickup.
"""

from collections.abc import Callable

from darpmip.methods.solver_jobs import find_linked_schedules
from darpmip.methods.solver_process import Job
from darpmip.network.linked_routes import LinkedRoutes, Scheduler, Schedules

# With a speed profile the LP becomes a MILP, which is too slow for more stops than this.
MAX_STOPS_IN_TRAFFIC = 150


def joint_scheduler(give_up: Callable[[], bool]) -> Scheduler:
    """Return a function that runs the LP until it is solved, or until `give_up()` is true.

    That function returns None if it has no schedules, also when the routes are too long to try.
    """

    def schedule(linked: LinkedRoutes) -> Schedules | None:
        routes = linked.routes.values()
        if sum(len(r.earliest) for r in routes if r.traffic) > MAX_STOPS_IN_TRAFFIC:
            return None
        with Job(find_linked_schedules, linked) as job:
            results = list(job.messages(give_up))
        return results[0] if results else None

    return schedule
