"""The prices and limits that set the problems apart."""

from typing import Annotated

from pydantic import Field

from darpmip.problem.fields import LARGEST, Amount, FrozenModel, Place


class DarpRules(FrozenModel):
    """By default the least distance. Parragh et al. (2010) weigh the four terms 8, 3, 1 and 1."""

    distance_weight: Amount = 1.0
    excess_ride_weight: Amount = 0.0
    waiting_weight: Amount = 0.0  # of the vehicle, times the load aboard
    duration_weight: Amount = 0.0
    # If either is given, a request without `max_ride` rides at most factor * direct time + extra.
    max_ride_factor: Annotated[Amount, Field(gt=0)] | None = None
    max_ride_extra: Amount | None = None

    @property
    def prices_time(self) -> bool:
        return bool(self.excess_ride_weight or self.waiting_weight or self.duration_weight)


class SarpRules(FrozenModel):
    """Taxis that also carry parcels, for the most profit. Defaults follow Li et al. (2016)."""

    passenger_fare: Amount = 3.5
    passenger_rate: Amount = 2.7
    parcel_fare: Amount = 2.33
    parcel_rate: Amount = 0.9
    distance_cost: Amount = 0.6
    detour_discount: Amount = 3.5
    max_stops_between: Annotated[int, Field(ge=0, le=LARGEST)] = 2
    max_ride_factor: Annotated[Amount, Field(gt=0)] = 2.0


class DarpdpRules(FrozenModel):
    """Drivers with their own destinations. Defaults follow Ouasaid and Saddoune."""

    min_served_share: Annotated[Amount, Field(le=1)] = 0.8
    distance_weight: Amount = 40.0
    lateness_weight: Amount = 60.0


class DarptRules(FrozenModel):
    """Regions whose vehicles exchange riders at one hub."""

    hub: Place
    min_transfer: Amount = 0.0


Rules = DarpRules | SarpRules | DarpdpRules | DarptRules

RULES: dict[str, type[Rules]] = {
    "darp": DarpRules,
    "sarp": SarpRules,
    "darpdp": DarpdpRules,
    "darpt": DarptRules,
}
