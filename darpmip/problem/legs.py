"""A leg is the way to one stop of a route from the stop before it."""

from typing import Generic, NamedTuple, TypeVar

from darpmip.problem.speed_profile import Changes, end_of_drive, start_of_drive

Site = TypeVar("Site")  # This is always `instance.Stop`, whose module imports this one.


class Leg(NamedTuple, Generic[Site]):
    """A Leg leads to a `site`. How long it takes may depend on when it is driven.

    Attributes:
        site: The place, window and service time of the stop at its end.
        distance: Its length, which is infinite if there is no way.
        driving: The time to drive it at normal speed, which is also infinite if there is no way.
        setup: The time to park at the site, which traffic does not change.
        speed_profile: The instance's speed profile, if it has one.
    """

    site: Site
    distance: float = 0.0
    driving: float = 0.0
    setup: float = 0.0
    speed_profile: Changes | None = None

    def arrival(self, departure: float) -> float:
        """Return when service can begin at the site, if the vehicle leaves at `departure`."""
        if not self.speed_profile:
            return departure + (self.driving + self.setup)
        return end_of_drive(self.speed_profile, departure, self.driving) + self.setup

    def departure(self, arrival: float) -> float:
        """Return when the vehicle must leave for service to begin at the site at `arrival`."""
        if not self.speed_profile:
            return arrival - (self.driving + self.setup)
        return start_of_drive(self.speed_profile, arrival - self.setup, self.driving)
