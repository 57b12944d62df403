"""Record which columns each release of darpmip understood.

A sheet that a release accepted must still open, although columns that it kept as plain notes have
since gained a meaning. `fallback` keeps that promise, and learns here when each column gained its
meaning. The sets below are history, and never change. A name that is in neither set is new since
the last release, and so is an alias that is not among the released ones in `vocabulary`.
"""

from enum import IntEnum


class Release(IntEnum):
    """A Release is a state of the sheets' vocabulary. Each knows all that the earlier ones know."""

    FIRST = 1  # commit 545677c, which knew a column only by its own name
    SECOND = 2  # commit 946d912, which added the operating rules and the offices' titles
    CURRENT = 3


def _names(listing: str) -> frozenset[str]:
    return frozenset(listing.split())


FIRST_NAMES = {
    "trips": _names(
        "id kind max_ride service seats wheelchairs pickup_lat pickup_lon dropoff_lat dropoff_lon "
        "pickup_earliest pickup_latest dropoff_earliest dropoff_latest pickup_region dropoff_region"
    ),
    "vehicles": _names(
        "id max_duration region seats wheelchairs start_lat start_lon end_lat end_lon "
        "shift_start shift_end arrive_by"
    ),
}
SECOND_NAMES = {
    "trips": _names(
        "date status pickup dropoff pickup_time appointment pickup_window dropoff_window "
        "pickup_service dropoff_service mobility cancelled will_call passengers escorts "
        "needs vehicles private priority booking setup pickup_setup dropoff_setup"
    ),
    "vehicles": _names(
        "date status start end shift break break_start break_end available fixed_cost skills "
        "returns seats_2 seats_3 seats_4 wheelchairs_2 wheelchairs_3 wheelchairs_4 "
        "break_earliest break_latest break_duration break_2_earliest break_2_latest "
        "break_2_duration break_3_earliest break_3_latest break_3_duration"
    ),
}


def release_of(subject: str, name: str) -> Release:
    """Return the first release that knew this column of the "trips" or of the "vehicles"."""
    if name in FIRST_NAMES[subject]:
        return Release.FIRST
    return Release.SECOND if name in SECOND_NAMES[subject] else Release.CURRENT
