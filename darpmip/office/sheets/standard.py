"""The service standard: what an appointment and a pickup time promise."""

import logging
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from darpmip.office.sheets.table import Table
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance, Request

logger = logging.getLogger("darpmip")

ARRIVE_WITHIN, PICKUP_WITHIN = 30.0, 15.0
RIDE_LIMIT = {"max_ride_factor": 1.5, "max_ride_extra": 20.0}
COLUMNS = {"appointment", "pickup_time", "pickup_window", "dropoff_window"}


class Standard(NamedTuple):
    arrive_within: float
    pickup_within: float
    ride: dict[str, float]  # empty for the SARP, which has a limit of its own

    def __str__(self) -> str:
        terms = [
            f"arrival in the {self.arrive_within:g} min before an appointment (--arrive-within)",
            f"pickup within {self.pickup_within:g} min of its time (--pickup-within)",
        ]
        if self.ride:
            limit = "{max_ride_factor:g} x direct time + {max_ride_extra:g} min".format(**self.ride)
            terms.append(f"rides of at most {limit} (--rule {', '.join(RIDE_LIMIT)})")
        return f"Service standard: {'; '.join(terms)}."

    def set_windows(self, trips: Table) -> None:
        """A limit that a row gives outright comes first."""
        for _, values, _ in trips.entries:
            if (time := values.get("pickup_time")) is not None:
                values.setdefault("pickup_earliest", max(0.0, time - self.pickup_within))
                values.setdefault("pickup_latest", time + self.pickup_within)
            if (time := values.get("appointment")) is not None:
                values.setdefault("dropoff_earliest", max(0.0, time - self.arrive_within))
                values.setdefault("dropoff_latest", time)

    def applied_to(self, instance: Instance, trips: Table) -> Instance:
        """With what depends on the travel times."""
        requests, early = [], []
        for request, (row, values, _) in zip(instance.requests, trips.entries, strict=True):
            if self.ride and instance.problem != "darp" and request.max_ride is None:
                request = request.model_copy(update={"max_ride": self._limit(instance, request)})
            if "appointment" in values and "pickup_latest" in values:
                boards = values["pickup_latest"] + request.pickup.service
                if boards + instance.ride_limit(request) < values["dropoff_earliest"]:
                    window = {"window": (boards, values["dropoff_latest"])}
                    request = request.model_copy(
                        update={"dropoff": request.dropoff.model_copy(update=window)}
                    )
                    early.append(row)
            requests.append(request)
        cause = "the pickup is so long before the appointment that the rider will arrive early"
        trips.warn(early, None, f"{cause}; leave its time empty to have it chosen")
        return instance.model_copy(update={"requests": tuple(requests)})

    def _limit(self, instance: Instance, request: Request) -> float | None:
        direct, between = instance.direct(request)[1], instance.travel.between
        if request.transfers:
            direct = between(request.pickup.at, instance.hub)[1]
            direct += between(instance.hub, request.dropoff.at)[1]
        limit = self.ride["max_ride_factor"] * direct + self.ride["max_ride_extra"]
        return limit if limit < math.inf else None


def standard_for(
    trips: Table,
    problem: str,
    rules: Mapping[str, Any],
    arrive_within: float | None,
    pickup_within: float | None,
) -> Standard | None:
    """None for a sheet that gives its windows outright."""
    options = {"--arrive-within": arrive_within, "--pickup-within": pickup_within}
    applies = bool(COLUMNS & {column.name for column in trips.columns})
    for option, minutes in options.items():
        if minutes is not None and not 0 <= minutes < math.inf:
            raise InputError(f"{option}: expected minutes from 0 up, not {minutes}")
        if minutes is not None and not applies:
            cause = "there is no column of appointments or pickup times"
            logger.warning("%s: %s is unused: %s.", trips.name, option, cause)
    ride = {name: rules.get(name, usual) for name, usual in RIDE_LIMIT.items() if problem != "sarp"}
    standard = Standard(
        ARRIVE_WITHIN if arrive_within is None else arrive_within,
        PICKUP_WITHIN if pickup_within is None else pickup_within,
        ride,
    )
    return standard if applies else None
