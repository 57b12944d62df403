"""Add the return of each round trip that has one row, and pair the rows of those that have two.

A *leg* is one trip of a journey, such as the outward trip or the return. The legs that are found
here get the same value `journey`, from which `legs` puts them in order.
"""

import re
from collections import defaultdict
from typing import Any

from darpmip.office.report.manifest import DROPOFF_TITLE, PICKUP_TITLE
from darpmip.office.sheets import cells, statuses, times
from darpmip.office.sheets.table import Record, Table
from darpmip.office.sheets.time_axis import TRIP_TIMES
from darpmip.problem.fields import DAY

ROUND_TRIP = "round trip"
ONE_WAY = "one way"
OUTWARD = "outward"
RETURN = "return"
TRIP_TYPES = {
    ROUND_TRIP: re.compile(r"round( ?trip)?|r ?t|(two|2|both) ?ways?|both|out and back|retour"),
    ONE_WAY: re.compile(r"(one|1) ?way( trip)?|o ?w|single( trip)?|enkel|einfach"),
    OUTWARD: re.compile(r"(out|outward|outbound|going|initial)( trip| leg)?|a leg|leg a"),
    RETURN: re.compile(r"(return|back|homeward)( trip| leg)?|b leg|leg b"),
}
WHEN_DONE = re.compile(r"when (done|finished)|open")
# These parts of a stop belong to its place. The others, such as its service, belong to the rider.
PLACE_PARTS = ("lat", "lon", "region", "setup")
# A return does not inherit these values from its outward trip.
OUTWARD_ONLY = (
    *TRIP_TIMES,
    "appointment_end",
    "appointment_length",
    "will_call",
    "follows",
    "stay",
)


def trip_type(cell: Any) -> str:
    """Parse whether a row is a round trip, a one-way trip, or one leg of a round trip."""
    word = cells.text(cell).casefold()
    if word in cells.YES | cells.NO:
        return ROUND_TRIP if word in cells.YES else ONE_WAY
    word = re.sub(r"[-_/. ]+", " ", word).strip()
    for name, pattern in TRIP_TYPES.items():
        if pattern.fullmatch(word):
            return name
    raise ValueError("expected round trip or one way, or yes or no")


def return_time(cell: Any) -> times.Moment | times.Period | bool:
    """Parse when the rider is fetched again.

    The result is True for a return without a time, and False if there is no return.
    """
    word = cells.text(cell).casefold()
    if word in cells.YES or statuses.is_will_call(cell) or WHEN_DONE.fullmatch(word):
        return True
    if word in cells.NO or TRIP_TYPES[ONE_WAY].fullmatch(word.replace("-", " ")):
        return False
    return times.moment_or_period(cell)


def add_returns(trips: Table, has_bookings: bool) -> None:
    """Add a record for the return of each round trip, unless the return has a row of its own.

    The legs become one booking if the problem `has_bookings`.
    """
    _settle_trip_types(trips)
    _join_legs_in_two_rows(trips)
    taken_ids = {record.values.get("id") for record in trips.records}
    records = []
    for record in trips.records:
        records.append(record)
        values = record.values
        time = values.pop("return_time", None)
        if values.get("round_trip") == ROUND_TRIP and "journey" not in values and "id" in values:
            values["journey"] = values["id"]
            back = _return_of(record, time)
            while back.values["id"] in taken_ids:
                back.values["id"] += "+"
            taken_ids.add(back.values["id"])
            records.append(back)
    trips.records = records
    for _, values, _ in records:
        if has_bookings and "journey" in values:
            values.setdefault("booking", f"round trip {values['journey']}")


def _settle_trip_types(trips: Table) -> None:
    """Make `round_trip` agree with `return_time`, and decide what the word "return" means."""
    types = {record.values.get("round_trip") for record in trips.records}
    # Beside "single" and nothing else, "return" is the British word for a round trip.
    is_british = types - {None} == {ONE_WAY, RETURN}
    for row, values, _ in trips.records:
        if is_british and values.get("round_trip") == RETURN:
            values["round_trip"] = ROUND_TRIP
        if values.get("return_time"):
            if values.get("round_trip") == ONE_WAY:
                trips.add_fault(row, "return_time", "is given, but the trip is one way")
            values["round_trip"] = ROUND_TRIP


def _join_legs_in_two_rows(trips: Table) -> None:
    """Find the round trips whose return has its own row, so that nobody is taken home twice."""
    if all(record.values.get("round_trip") in (None, ONE_WAY) for record in trips.records):
        return  # This spares a shuttle's many rows between the same two places from being compared.
    unpaired: defaultdict[object, list[Record]] = defaultdict(list)
    joined_rows = []
    for record in trips.records:
        places = record.point("pickup"), record.point("dropoff")
        day_and_rider = record.values.get("date"), record.rider_name
        candidates = unpaired[day_and_rider, places[::-1]]
        other = next((each for each in candidates if _are_legs(each, record)), None)
        if other is None:
            unpaired[day_and_rider, places].append(record)
            continue
        candidates.remove(other)
        for leg in (other, record):
            leg.values["journey"] = other.values.get("id")
            if booking := other.values.get("booking", record.values.get("booking")):
                leg.values["booking"] = booking
            if leg.values.get("round_trip") == ROUND_TRIP:
                joined_rows.append(leg.row)
    cause = "these are taken as the two legs of their round trip, so no further return is added"
    trips.warn(sorted(joined_rows), "round_trip", cause)
    lone_rows = [
        row
        for row, values, _ in trips.records
        if values.get("round_trip") == RETURN and values.keys().isdisjoint(("journey", "booking"))
    ]
    cause = "this is planned as the way back alone; for both ways, write round trip"
    trips.warn(lone_rows, "round_trip", cause)


def _is_timed(time: object) -> bool:
    """Tell whether a value of `return_time` is a moment or a period, and no mere yes or no."""
    return isinstance(time, times.Moment | times.Period)


def _are_legs(first: Record, second: Record) -> bool:
    """Tell whether two rows between the same places, in opposite directions, are one round trip."""
    pair = first.values, second.values
    types = {values.get("round_trip") for values in pair}
    bookings = [values["booking"] for values in pair if "booking" in values]
    if types <= {None, ONE_WAY} or len(set(bookings)) > 1:
        return False
    if len(bookings) == 2 or first.rider_name:  # The rows share a booking or a rider.
        return True
    has_own_return = any(_is_timed(values.get("return_time")) for values in pair)
    if has_own_return or all("appointment" in values for values in pair):
        return False
    # A row that is not marked as part of a round trip is a leg only if it has the appointment.
    unmarked = [values for values in pair if values.get("round_trip") in (None, ONE_WAY)]
    return all("appointment" in values for values in unmarked)


def _return_of(outward: Record, time: Any) -> Record:
    """Return the record of the way back, at `time` if that is a moment or a period."""
    values = {name: value for name, value in outward.values.items() if name not in OUTWARD_ONLY}
    for part in PLACE_PARTS:
        for stop, other in (("pickup", "dropoff"), ("dropoff", "pickup")):
            values.pop(f"{stop}_{part}", None)
            if f"{other}_{part}" in outward.values:
                values[f"{stop}_{part}"] = outward.values[f"{other}_{part}"]
    values.update(id=f"{values['id']}-return", round_trip=RETURN)

    outward_times = [outward.values[name] for name in TRIP_TIMES if name in outward.values]
    if outward_times and outward.values.pop("will_call", False):
        values["will_call"] = not _is_timed(time)  # Only the return can wait for the call.
    moments = {}
    if isinstance(time, times.Period):
        moments = {"pickup_earliest": time.start, "pickup_latest": time.end}
    elif isinstance(time, times.Moment):
        moments = {"pickup_time": time}
    for name, moment in moments.items():
        values[name] = _on_the_day_of(outward_times[0], moment) if outward_times else moment
    return Record(outward.row, values, _with_ends_swapped(outward.notes))


def _on_the_day_of(outward: times.Moment, back: times.Moment) -> times.Moment:
    """Put a time without a date on the day of the outward trip, or in the night after it."""
    if back.date:
        return back
    # A return that is less than half a day too early stays on that day, as a likely mistake.
    is_overnight = back.minutes < outward.minutes - DAY / 2
    return back._replace(minutes=back.minutes + DAY * is_overnight, date=outward.date)


def _with_ends_swapped(notes: dict[str, str]) -> dict[str, str]:
    """Return the notes with those on the pickup, such as its address, moved to the drop-off."""
    # These are the sheet's own words for the two ends, with which the titles begin.
    pickup_word = next((found[0] for found in map(PICKUP_TITLE.match, notes) if found), "From")
    dropoff_word = next((found[0] for found in map(DROPOFF_TITLE.match, notes) if found), "To")
    swapped = {}
    for title, text in notes.items():
        if found := PICKUP_TITLE.match(title):
            title = dropoff_word + title[found.end() :]
        elif found := DROPOFF_TITLE.match(title):
            title = pickup_word + title[found.end() :]
        swapped[title] = text
    return swapped
