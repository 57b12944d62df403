"""Find the legs of a booking, so that nobody is fetched from a place before getting there.

A *leg* is one trip of a rider's journey. A *link* joins two legs, which are called the outward trip
and the return even in a longer chain. A *stay* is the least time between them, in minutes.

A return without a time waits for the rider's call, unless the sheet says how long the rider stays.
The windows that follow from an appointment are set here. What depends on travel times is left to
`linked_requests`. In a problem without the field `follows`, only windows can keep the order.
"""

import math
import re
from collections import defaultdict
from typing import Any, NamedTuple

from darpmip.office.sheets.round_trips import RETURN
from darpmip.office.sheets.table import Record, Table
from darpmip.office.sheets.time_axis import TRIP_TIMES
from darpmip.problem.fields import DAY
from darpmip.problem.rides import format_clock

MAX_LEGS = 20  # A booking with more trips in a day is no rider's journey.
MAX_DEGREES_APART = 0.006  # about 600 m, since the two rows may name different doors of a hospital
RETURN_ID = re.compile(r"(?<![a-z])(back|return|ret|home)$|[\d_ -]b$")
# The first of these columns that a row has gives the time that the planner had in mind.
OUTWARD_TIMES = (
    "appointment",
    "dropoff_earliest",
    "pickup_time",
    "pickup_earliest",
    "dropoff_latest",
)
RETURN_TIMES = ("pickup_time", "pickup_latest", "appointment", "dropoff_latest")


class Link(NamedTuple):
    """A Link says that the trip `back` begins only after the trip `outward` has ended."""

    outward: Record
    back: Record

    @property
    def is_explicit(self) -> bool:
        """Tell whether the planner has written the link, in the column `follows`."""
        return "follows" in self.back.values

    def warn(self, trips: Table, cause: str) -> None:
        """Warn that the two trips' times contradict their order, and name both rows."""
        effect = "they cannot both be served" if self.is_explicit else "both are planned as written"
        rows = sorted([self.outward.row, self.back.row])
        trips.warn(rows, None, f"{cause}; {effect}, so check the times")


def find_links(trips: Table) -> list[Link]:
    """Return the links of the column `follows`, and those within each booking or round trip."""
    by_id = {record.values.get("id"): record for record in trips.records}
    links = [
        Link(by_id[record.values["follows"]], record)
        for record in trips.records
        if "follows" in record.values
    ]
    for link in _links_within_journeys(trips):
        if (
            not link.is_explicit
            and by_id.get(link.outward.values.get("follows", "")) is not link.back
        ):
            links.append(link)
    _check_for_cycles(trips, links)
    _settle_stays(trips, links)
    for outward, back in links:  # `same_vehicle` on either leg ties the return to the outward trip.
        if "id" in outward.values and any(
            leg.values.get("same_vehicle") for leg in (outward, back)
        ):
            back.values.setdefault("same_vehicle_as", outward.values["id"])
    return links


def _links_within_journeys(trips: Table) -> list[Link]:
    """Return a link wherever a leg continues another of the same round trip or booking and day."""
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


def _check_for_cycles(trips: Table, links: list[Link]) -> None:
    """Add a fault to each explicit link that lies on a cycle, in which no trip can be first."""
    unvisited = {link.back.values.get("id"): link for link in links}
    for start in links:
        chain: dict[str | None, Link] = {}
        name = start.back.values.get("id")
        while name in unvisited:
            chain[name] = unvisited.pop(name)
            name = chain[name].outward.values.get("id")
        if name not in chain:
            continue
        # The chain has come back to `name`, so its links from there on are a cycle.
        for link in list(chain.values())[list(chain).index(name) :]:
            if link.is_explicit:
                cause = f"leads in a circle through row {link.outward.row}, so no trip can be first"
                trips.add_fault(link.back.row, "follows", cause)


def _settle_stays(trips: Table, links: list[Link]) -> None:
    """Leave `stay` only on trips that follow another, and put appointments' lengths in minutes."""
    followers = {id(link.back) for link in links}
    leaders = {id(link.outward) for link in links}
    unused_rows = defaultdict(list)
    for record in trips.records:
        values = record.values
        if (end := values.pop("appointment_end", None)) and "appointment" in values:
            length = (end.minutes - values["appointment"].minutes) % DAY
            values.setdefault("appointment_length", length)
        if "stay" in values and id(record) not in followers:
            stay = values.pop("stay")
            if id(record) in leaders:  # On an outward trip, it is the stay at its destination.
                values.setdefault("appointment_length", stay)
            elif stay:
                unused_rows["stay"].append(record.row)
        if values.get("same_vehicle") and id(record) not in followers and id(record) not in leaders:
            unused_rows["same_vehicle"].append(record.row)
    for column, rows in unused_rows.items():
        trips.warn(rows, column, "this has no effect, since the trip has no other leg")


def time_or_hold_returns(trips: Table, links: list[Link], has_follows: bool) -> None:
    """Let each return without a time begin when the rider's stay ends, or else wait for a call.

    `has_follows` tells whether the problem has the field `follows`. An untimed return whose link is
    not explicit gets one of three flags: `is_ready_time` if its `pickup_earliest` is the end of an
    appointment, `is_ready_after_stay` if its window depends on travel times, or else `will_call`.
    """
    faulty_rows = trips.faulty_rows()  # A time that could not be parsed looks like no time.
    for link in links:
        outward, back = link.outward.values, link.back.values
        length = outward.get("appointment_length")
        if length is not None and "appointment" not in outward and has_follows:
            back.setdefault("stay", length)  # It then counts from the rider's arrival.
        has_time = link.back.row in faulty_rows or not back.keys().isdisjoint(TRIP_TIMES)
        if has_time or link.is_explicit:
            continue
        length = back.get("stay", length)
        if length is not None and (start := outward.get("appointment")):
            end = start._replace(minutes=start.minutes + length)
            back.update(pickup_earliest=end, is_ready_time=True)
        elif "stay" in back and has_follows:
            back["is_ready_after_stay"] = True
        else:
            back["will_call"] = True


def link_waiting_returns(links: list[Link], waiting: list[Record]) -> None:
    """Let each return among the `waiting` trips follow its outward trip, however early the call.

    It gets no `stay`, since the rider's call says that the stay is over.
    """
    waiting_ids = {id(record) for record in waiting}
    for outward, back in links:
        if id(back) in waiting_ids and "follows" not in back.values and "id" in outward.values:
            back.values["follows"] = outward.values["id"]
            back.values.pop("stay", None)


def keep_in_order(trips: Table, links: list[Link], has_follows: bool) -> list[Link]:
    """Warn of each return that is timed before its outward trip, and return the other links.

    The trips must already have their windows, in minutes. Links to trips that are not planned are
    left out too.
    """
    planned = {id(record) for record in trips.records}
    kept = []
    for link in links:
        if not {id(link.outward), id(link.back)} <= planned:
            continue
        outward, back = link.outward.values, link.back.values
        outward_time = next((outward[name] for name in OUTWARD_TIMES if name in outward), None)
        back_time = next((back[name] for name in RETURN_TIMES if name in back), None)
        if (
            outward_time is not None
            and back_time is not None
            and back_time < outward_time
            and not link.is_explicit
        ):
            cause = (
                f"the return {back.get('id')} at {format_clock(back_time % DAY)} is timed before "
                f"its outward trip {outward.get('id')} at {format_clock(outward_time % DAY)}"
            )
            link.warn(trips, cause)
            continue
        kept.append(link)
        if "appointment" in outward:
            _begin_after_appointment(trips, link)
        elif not has_follows:
            _separate_windows(outward, back)
    return kept


def _latest_pickup(values: dict[str, Any]) -> float:
    return min(values.get("pickup_latest", math.inf), values.get("dropoff_latest", math.inf))


def _begin_after_appointment(trips: Table, link: Link) -> None:
    """Open the return's window no sooner than the appointment ends, if that leaves a window."""
    outward, back = link.outward.values, link.back.values
    service = outward.get("dropoff_service", outward.get("service", 0.0))
    length = outward.get("appointment_length", 0.0)
    # If the appointment's length leaves no window, the time for alighting may still do so.
    for minutes in (length, service):
        if (ready := outward["appointment"] + minutes) <= _latest_pickup(back):
            back["pickup_earliest"] = max(back.get("pickup_earliest", 0.0), ready)
    if (ends := outward["appointment"] + length) > _latest_pickup(back):
        cause = (
            f"{back.get('id')} is timed before the appointment of {outward.get('id')} is over at "
            f"{format_clock(ends % DAY)}, so check the times"
        )
        trips.warn(sorted([link.outward.row, link.back.row]), None, cause)


def _separate_windows(outward: dict[str, Any], back: dict[str, Any]) -> None:
    """Narrow a window so that the legs keep their order, unless that would leave it empty.

    The return begins after the latest outward pickup. An outward trip without a latest pickup ends
    before the return's window opens instead.
    """
    if (outward_pickup := outward.get("pickup_latest")) is not None:
        if outward_pickup <= _latest_pickup(back):
            back["pickup_earliest"] = max(back.get("pickup_earliest", 0.0), outward_pickup)
    elif "pickup_earliest" in back:
        earliest = max(outward.get("pickup_earliest", 0.0), outward.get("dropoff_earliest", 0.0))
        if earliest < back["pickup_earliest"] < outward.get("dropoff_latest", math.inf):
            outward["dropoff_latest"] = back["pickup_earliest"]
