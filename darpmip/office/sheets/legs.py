"""Keep the legs of a booking in order, so that nobody is fetched from a place before getting there.

An instance orders requests only by their windows. So a return without a time waits for the rider's
call, unless the sheet says when the appointment ends, and other windows are narrowed where needed.
"""

import math
import re
from collections import defaultdict
from typing import Any, NamedTuple

from darpmip.office.sheets.round_trips import RETURN
from darpmip.office.sheets.table import Record, Table
from darpmip.office.sheets.time_axis import TRIP_TIMES
from darpmip.office.sheets.times import Moment
from darpmip.problem.fields import DAY
from darpmip.problem.rides import format_clock

MAX_LEGS = 20  # A booking with more trips in a day is no rider's journey.
MAX_DEGREES_APART = 0.006  # about 600 m, since the two rows may name different doors of a hospital
RETURN_ID = re.compile(r"(?<![a-z])(back|return|ret|home)$|[\d_ -]b$")
# The first of these columns that a row has gives the time that the planner had in mind.
OUTWARD_TIMES = ("appointment", "dropoff_earliest", "pickup_time", "pickup_earliest")
RETURN_TIMES = ("pickup_time", "pickup_latest", "appointment", "dropoff_latest")


class Link(NamedTuple):
    """A Link says that the trip `back` starts where the trip `outward` has taken its rider."""

    outward: Record
    back: Record


def find_links(trips: Table) -> list[Link]:
    """Return the links between the trips of each booking or round trip on each day."""
    journeys = defaultdict(list)
    for record in trips.records:
        values = record.values
        key = "journey" if "journey" in values else "booking"
        if key in values and record.point("pickup") and record.point("dropoff"):
            journeys[key, values[key], values.get("date")].append(record)
    links = []
    for legs in journeys.values():
        if len(legs) > MAX_LEGS:
            continue
        open_legs: list[Record] = []  # those that no other leg continues yet
        for leg in sorted(legs, key=_likely_order):
            if outward := next((each for each in open_legs if _continues(each, leg)), None):
                open_legs.remove(outward)
                links.append(Link(outward, leg))
            open_legs.append(leg)
    return links


def _likely_order(leg: Record) -> tuple[bool, bool, int]:
    """Return a key that sorts outward trips before returns, whatever their times say."""
    values = leg.values
    is_return = values.get("round_trip") == RETURN or RETURN_ID.search(values.get("id", "").lower())
    return bool(is_return), "appointment" not in values, leg.row


def _continues(earlier: Record, later: Record) -> bool:
    """Tell whether `later` starts at the drop-off of `earlier`, and leads away from there."""

    def distance_to(leg: Record, stop: str) -> float:
        return math.dist(earlier.point("dropoff") or (), leg.point(stop) or ())

    nearest_other = min(distance_to(earlier, "pickup"), distance_to(later, "dropoff"))
    return distance_to(later, "pickup") < min(MAX_DEGREES_APART, nearest_other)


def time_or_hold_returns(trips: Table, links: list[Link]) -> None:
    """Let each return without a time begin when the appointment ends, or else wait for a call."""
    faulty_rows = trips.faulty_rows()  # A time that could not be parsed looks like no time.
    for outward, back in links:
        if back.row in faulty_rows or not back.values.keys().isdisjoint(TRIP_TIMES):
            continue
        if end := _end_of_appointment(outward.values):
            back.values.update(pickup_earliest=end, is_ready_time=True)
        else:
            back.values["will_call"] = True
    for record in trips.records:
        record.values.pop("appointment_end", None)


def _end_of_appointment(values: dict[str, Any]) -> Moment | None:
    start: Moment | None = values.get("appointment")
    if start and "appointment_length" in values:
        return start._replace(minutes=start.minutes + values["appointment_length"])
    if start and "appointment_end" in values:
        length = (values["appointment_end"].minutes - start.minutes) % DAY
        return start._replace(minutes=start.minutes + length)
    return None


def keep_in_order(trips: Table, links: list[Link]) -> None:
    """Warn of each return that is timed before its outward trip, and order the other links.

    The trips must already have their windows, in minutes.
    """
    planned = {id(record) for record in trips.records}
    for link in links:
        if not {id(link.outward), id(link.back)} <= planned:
            continue
        outward, back = link.outward.values, link.back.values
        there = next((outward[name] for name in OUTWARD_TIMES if name in outward), None)
        leaves = next((back[name] for name in RETURN_TIMES if name in back), None)
        if there is None:
            there = outward.get("dropoff_latest")
        if there is not None and leaves is not None and leaves < there:
            cause = (
                f"the return {back.get('id')} at {format_clock(leaves % DAY)} is timed before its "
                f"outward trip {outward.get('id')} at {format_clock(there % DAY)}"
            )
            rows = sorted([link.outward.row, link.back.row])
            trips.warn(rows, None, f"{cause}; both are planned as written, so check the times")
        else:
            _narrow_windows(outward, back)


def _narrow_windows(outward: dict[str, Any], back: dict[str, Any]) -> None:
    """Let the return begin after the appointment, and an untimed outward trip end before it."""
    latest_return = min(back.get("pickup_latest", math.inf), back.get("dropoff_latest", math.inf))
    if (there := outward.get("appointment", outward.get("pickup_latest"))) is not None:
        if "appointment" in outward:
            there += outward.get("dropoff_service", outward.get("service", 0.0))
        if there <= latest_return:
            back["pickup_earliest"] = max(back.get("pickup_earliest", 0.0), there)
    elif "pickup_earliest" in back:
        earliest = max(outward.get("pickup_earliest", 0.0), outward.get("dropoff_earliest", 0.0))
        if earliest < back["pickup_earliest"] < outward.get("dropoff_latest", math.inf):
            outward["dropoff_latest"] = back["pickup_earliest"]
