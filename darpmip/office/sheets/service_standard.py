"""Apply the service standard, which turns appointments and pickup times into windows and limits.

Offices rarely write time windows. They write when a rider must arrive or wants to leave, and
promise every rider the same margins around that time and the same limit on the ride.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from darpmip.office.sheets.table import Table
from darpmip.problem.errors import InputError
from darpmip.problem.instance import Instance, Request

# These are the defaults, in minutes apart from the factor.
ARRIVE_WITHIN = 30.0
PICKUP_WITHIN = 15.0
RIDE_RULES = {"max_ride_factor": 1.5, "max_ride_extra": 20.0}
# The standard applies to a table that has any of these columns.
STANDARD_COLUMNS = {"appointment", "pickup_time", "pickup_window", "dropoff_window", "return_time"}


class Margins(NamedTuple):
    """Margins are the minutes by which a stop may differ from the time that was agreed."""

    arrive_within: float  # the most by which a rider arrives before an appointment
    arrive_ahead: float  # the least by which a rider does so
    pickup_early: float
    pickup_late: float

    def pickup_window(self, time: float) -> tuple[float, float]:
        return max(0.0, time - self.pickup_early), time + self.pickup_late

    def dropoff_window(self, appointment: float) -> tuple[float, float]:
        return max(0.0, appointment - self.arrive_within), max(0.0, appointment - self.arrive_ahead)

    def __str__(self) -> str:
        arrival = f"in the {self.arrive_within:g} min before an appointment (--arrive-within)"
        if self.arrive_ahead:
            span = f"{self.arrive_ahead:g} to {self.arrive_within:g} min"
            arrival = f"{span} before an appointment (--arrive-ahead, --arrive-within)"
        pickup = f"within {self.pickup_early:g} min of its time (--pickup-within)"
        if self.pickup_early != self.pickup_late:
            span = f"{self.pickup_early:g} min before to {self.pickup_late:g} min after"
            pickup = f"from {span} its time (--pickup-early, --pickup-late)"
        return f"arrival {arrival}; pickup {pickup}"


class MarginOptions(NamedTuple):
    """MarginOptions holds the user's options for the margins. None stands for the default."""

    arrive_within: float | None = None
    arrive_ahead: float | None = None
    pickup_within: float | None = None
    pickup_early: float | None = None
    pickup_late: float | None = None

    def given(self) -> dict[str, float]:
        """Return the minutes by the flag of each option that was given."""
        return {
            f"--{name.replace('_', '-')}": minutes
            for name, minutes in self._asdict().items()
            if minutes is not None
        }

    def margins(self) -> Margins:
        """Return the margins, or raise an InputError if an option is out of range."""
        given = self.given()
        for flag, minutes in given.items():
            if not 0 <= minutes < math.inf:
                raise InputError(f"{flag}: expected minutes from 0 up, not {minutes}")
        either_way = given.get("--pickup-within", PICKUP_WITHIN)
        margins = Margins(
            arrive_within=given.get("--arrive-within", ARRIVE_WITHIN),
            arrive_ahead=given.get("--arrive-ahead", 0.0),
            pickup_early=given.get("--pickup-early", either_way),
            pickup_late=given.get("--pickup-late", either_way),
        )
        if margins.arrive_ahead > margins.arrive_within:
            limit = f"the {margins.arrive_within:g} min of --arrive-within"
            raise InputError(f"--arrive-ahead: {margins.arrive_ahead:g} min is more than {limit}")
        return margins


class ServiceStandard(NamedTuple):
    """A ServiceStandard holds what an office promises to all its riders."""

    margins: Margins
    ride_rules: dict[str, float]  # as RIDE_RULES, but empty for the SARP, which has its own limit

    def __str__(self) -> str:
        terms = [str(self.margins)]
        if self.ride_rules:
            factor = self.ride_rules["max_ride_factor"]
            extra = self.ride_rules["max_ride_extra"]
            limit = f"{factor:g} x direct time + {extra:g} min"
            terms.append(f"rides of at most {limit} (--rule {', '.join(RIDE_RULES)})")
        return f"Service standard: {'; '.join(terms)}."

    def set_windows(self, trips: Table) -> None:
        """Fill in the empty limits of each trip's windows from its pickup time and appointment."""
        for _, values, _ in trips.records:
            windows = {}
            if "pickup_time" in values:
                windows["pickup"] = self.margins.pickup_window(values["pickup_time"])
            elif values.get("is_ready_time"):  # `pickup_earliest` is the end of an appointment.
                # The window has its usual width, but opens only when the rider is ready.
                ready = values["pickup_earliest"]
                windows["pickup"] = self.margins.pickup_window(ready + self.margins.pickup_early)
            if "appointment" in values:
                windows["dropoff"] = self.margins.dropoff_window(values["appointment"])
            for stop, (earliest, latest) in windows.items():
                values.setdefault(f"{stop}_earliest", earliest)
                values.setdefault(f"{stop}_latest", latest)

    def instance_rules(self, rules: Mapping[str, Any], problem: str) -> dict[str, Any]:
        """Return the rules of the instance, given the user's `rules`.

        Only the classic DARP has the ride limit among its rules. In the other problems,
        `apply_ride_limits` gives each request a limit of its own.
        """
        others = {name: value for name, value in rules.items() if name not in self.ride_rules}
        return others | self.ride_rules if problem == "darp" else others

    def apply_ride_limits(self, instance: Instance, trips: Table) -> Instance:
        """Return the instance with the parts of the standard that depend on travel times.

        A rider may be picked up so long before the appointment that the ride limit forces an early
        arrival. The drop-off window of such a request is opened earlier, with a warning.
        """
        requests = []
        early_rows = []
        for request, (row, values, _) in zip(instance.requests, trips.records, strict=True):
            if self.ride_rules and instance.problem != "darp" and request.max_ride is None:
                limit = self._ride_limit(instance, request)
                request = request.model_copy(update={"max_ride": limit})
            if "appointment" in values and "pickup_latest" in values:
                latest_departure = values["pickup_latest"] + request.pickup.service
                if latest_departure + instance.ride_limit(request) < values["dropoff_earliest"]:
                    window = (latest_departure, values["dropoff_latest"])
                    dropoff = request.dropoff.model_copy(update={"window": window})
                    request = request.model_copy(update={"dropoff": dropoff})
                    early_rows.append(row)
            requests.append(request)
        cause = "the pickup is so long before the appointment that the rider will arrive early"
        trips.warn(early_rows, None, f"{cause}; leave its time empty to have it chosen")
        return instance.model_copy(update={"requests": tuple(requests)})

    def _ride_limit(self, instance: Instance, request: Request) -> float | None:
        """Return the longest ride in minutes, or None if the drop-off cannot be reached."""
        if request.transfers:
            _, to_hub = instance.travel.between(request.pickup.at, instance.hub)
            _, from_hub = instance.travel.between(instance.hub, request.dropoff.at)
            direct_time = to_hub + from_hub
        else:
            _, direct_time = instance.direct(request)
        limit = self.ride_rules["max_ride_factor"] * direct_time + self.ride_rules["max_ride_extra"]
        return limit if limit < math.inf else None


def service_standard_for(
    trips: Table,
    problem: str,
    rules: Mapping[str, Any],
    options: MarginOptions,
) -> ServiceStandard | None:
    """Return the standard with the user's options, or None if no column of the table needs one."""
    applies = any(column.name in STANDARD_COLUMNS for column in trips.columns)
    margins = options.margins()
    if not applies:
        for option in options.given():
            cause = "there is no column of appointments or pickup times"
            trips.log_warning(f"{option} is unused: {cause}.")
        return None
    ride_rules = {name: rules.get(name, default) for name, default in RIDE_RULES.items()}
    return ServiceStandard(margins, ride_rules={} if problem == "sarp" else ride_rules)
