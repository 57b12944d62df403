"""These classes hold the prices and limits of each problem, which are an instance's `rules`."""

from typing import Annotated

from pydantic import Field

from darpmip.problem.fields import MAX_VALUE, Amount, FrozenModel, Place


class DarpRules(FrozenModel):
    """DarpRules weigh the terms of the DARP's objective, which is by default the distance.

    Parragh et al. (2010) give the four weights the values 8, 3, 1 and 1.

    Attributes:
        distance_weight: The cost of a unit of distance.
        excess_ride_weight: The cost of a unit of ride time beyond the direct time.
        waiting_weight: The cost of a unit of time that a vehicle waits, for each unit of load
            aboard.
        duration_weight: The cost of a unit of time between a route's start and its end.
        max_ride_factor: If this or `max_ride_extra` is given, a request without `max_ride` rides at
            most factor * direct time + extra. The factor is then 1 by default.
        max_ride_extra: The extra time in that limit, which is 0 by default.
        max_stops_between: The most stops that may lie between a request's own two.
    """

    distance_weight: Amount = 1.0
    excess_ride_weight: Amount = 0.0
    waiting_weight: Amount = 0.0
    duration_weight: Amount = 0.0
    max_ride_factor: Annotated[Amount, Field(gt=0)] | None = None
    max_ride_extra: Amount | None = None
    max_stops_between: Annotated[int, Field(ge=0, le=MAX_VALUE)] | None = None

    @property
    def prices_time(self) -> bool:
        """Tell whether the objective depends on the schedule."""
        return bool(self.excess_ride_weight or self.waiting_weight or self.duration_weight)

    @property
    def limits_rides(self) -> bool:
        """Tell whether requests without a `max_ride` of their own have a ride limit."""
        return self.max_ride_factor is not None or self.max_ride_extra is not None


class SarpRules(FrozenModel):
    """SarpRules set the profit of taxis that also carry parcels.

    The defaults follow Li et al. (2016).

    Attributes:
        passenger_fare: The fixed income from a passenger.
        passenger_rate: The income from a passenger for each unit of direct distance.
        parcel_fare: The fixed income from a parcel.
        parcel_rate: The income from a parcel for each unit of direct distance.
        distance_cost: The cost of a unit of distance driven.
        detour_discount: A passenger is refunded this amount * (ride time / direct time - 1).
        max_stops_between: The most stops that may lie between a passenger's own two.
        max_ride_factor: A passenger without `max_ride` rides at most this multiple of the direct
            time.
    """

    passenger_fare: Amount = 3.5
    passenger_rate: Amount = 2.7
    parcel_fare: Amount = 2.33
    parcel_rate: Amount = 0.9
    distance_cost: Amount = 0.6
    detour_discount: Amount = 3.5
    max_stops_between: Annotated[int, Field(ge=0, le=MAX_VALUE)] = 2
    max_ride_factor: Annotated[Amount, Field(gt=0)] = 2.0


class DarpdpRules(FrozenModel):
    """DarpdpRules are for drivers who have their own destinations.

    The defaults follow Ouasaid and Saddoune.

    Attributes:
        min_served_share: The share of the requests that must be served.
        distance_weight: The cost of a unit of distance.
        lateness_weight: The cost of a unit of time by which a vehicle arrives after its
            `arrive_by`.
    """

    min_served_share: Annotated[Amount, Field(le=1)] = 0.8
    distance_weight: Amount = 40.0
    lateness_weight: Amount = 60.0


class DarptRules(FrozenModel):
    """DarptRules are for regions whose vehicles exchange riders at one hub.

    Attributes:
        hub: The place where every route starts and ends.
        min_transfer: The least time between a rider's alighting at the hub and boarding there.
        hub_service: The time in which a trip's riders board at the hub, all together, and again
            that in which they alight. It counts towards the shift and the duration.
        hub_capacity: The most load that is at the hub at once, summed over all units. A rider is
            there from the arrival of one vehicle until the departure of the next.
    """

    hub: Place
    min_transfer: Amount = 0.0
    hub_service: Amount | None = None
    hub_capacity: Amount | None = None


Rules = DarpRules | SarpRules | DarpdpRules | DarptRules

RULES: dict[str, type[Rules]] = {
    "darp": DarpRules,
    "sarp": SarpRules,
    "darpdp": DarpdpRules,
    "darpt": DarptRules,
}
