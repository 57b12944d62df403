"""These are the fixed texts that a plan gives as the reason for an unserved request."""

NO_ROOM = "no room in this plan"
NOT_WORTH_ITS_COST = "not worth its cost"
LEFT_OUT_BY_THE_MODEL = "left out by the model"
INTERRUPTED = "the solve was interrupted before it was placed"
BREAKS_A_PROMISE = "would break a promise to another rider"
NOT_PLANNED_YET = "added after this plan was made"
ALL_ROUTES_LOCKED = "every vehicle that may serve it has a locked route"
CLASHES_WITH_BOOKING = "its rider is still on, or already due for, another trip of its booking"
BOOKING_IS_UNSERVED = "trip {} of its booking is not served"
PARTNER_IS_ELSEWHERE = "must go by {vehicle}, as trip {partner} does, and that cannot serve it"
HAS_TO_FOLLOW = "{reason} (it has to wait for trip {leader} until {time})"
HAS_TO_LEAD = "{reason} (it has to arrive by {time}, since trip {follower} follows it)"
SOONEST_OFFER = "{reason}; the soonest offer is {time} with {vehicle}, {minutes} min late"

_WRONG_VEHICLE = "fits only into a vehicle that may not serve it"
FITS_WITHOUT_RULE = {
    "breaks": "fits only if the driver skips the break",
    "private": "fits only if a private ride is shared",
    "max_stops_between": "fits only if a rider sits through more stops than max_stops_between",
    "follows": "fits only if a rider is fetched too soon after the trip before",
    "same_vehicle_as": "fits only if two trips that must share a vehicle do not",
    "hub_capacity": "fits only if the hub holds more than its capacity",
    "needs": _WRONG_VEHICLE,
    "vehicles": _WRONG_VEHICLE,
    "speed_profile": "fits only if traffic never slows the vehicles",
}
"""By operating rule, the reason for a request that would fit if the rule were lifted."""
