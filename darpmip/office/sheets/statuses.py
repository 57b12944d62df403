"""Recognise the words with which offices give the status of a trip or a vehicle.

The patterns are for text in lower case. A will-call trip is one whose time is open until the rider
calls, such as the return from a clinic.
"""

import re
from typing import Any

WILL_CALL = re.compile(
    r"will ?-?call|w/?c|(on|to|wait(ing)? for( a)?) call|call( when ready)?|when ready|tb[acd]"
)
NO_SHOW = re.compile(r"\bno ?-?show|^(ns|dna)$")
CANCELLED = re.compile(
    r"cancel|annul|anul|storn|abgesagt|\b(cx|cxl|cxld|canx|void|deleted|denied|rejected|declined)"
)
COMPLETED = re.compile(r"completed?|comp|done|finished|performed|delivered|dropped[ -]?off")
ACTIVE = re.compile(
    r"booked|confirmed|scheduled|planned|(un)?assigned|active|approved|accepted|requested|new|open"
    r"|ok|yes|y|ready|live|available|in service|standing order|subscription|-"
)
OUT_OF_SERVICE = re.compile(
    r"\b(out|off|oos|vor|down|unavailable|inactive|not|no|n|broken|repairs?|workshop|maintenance)\b"
)
NEGATION = re.compile(r"\b(no|non|not|without)[ -]$")


def is_will_call(cell: Any) -> bool:
    """Tell whether the cell says that the trip waits for the rider's call."""
    return isinstance(cell, str) and bool(WILL_CALL.fullmatch(cell.casefold().strip("*().! ")))


def is_cancelled(status: str) -> bool:
    found = CANCELLED.search(status)
    return found is not None and not is_negated(found)


def is_negated(found: re.Match[str]) -> bool:
    """Tell whether a word such as "not" stands right before the match."""
    return bool(NEGATION.search(found.string[: found.start()]))
