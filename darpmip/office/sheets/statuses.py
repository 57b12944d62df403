"""What offices write about whether a trip or a vehicle runs, and how a rider travels."""

import re
from typing import Any

WAITING = "will_call"  # the column that says so outright

WILL_CALL = re.compile(
    r"will ?-?call|w/?c|(on|to|wait(ing)? for( a)?) call|call( when ready)?|when ready|tb[acd]"
)
NO_SHOW = re.compile(r"\bno ?-?show|^(ns|dna)$")
CANCELLED = re.compile(
    r"cancel|annul|anul|storn|abgesagt|\b(cx|cxl|cxld|canx|void|deleted|denied|rejected|declined)"
)
RUNS = re.compile(
    r"booked|confirmed|scheduled|planned|(un)?assigned|active|approved|accepted|requested|new|open"
    r"|ok|yes|y|ready|live|available|in service|standing order|subscription|-"
)
OFF_THE_ROAD = re.compile(
    r"\b(out|off|oos|vor|down|unavailable|inactive|not|no|n|broken|repairs?|workshop|maintenance)\b"
)
WHEELCHAIR = re.compile(
    r"wheel ?chair|\b(wc|w/c|wch|wchr|pwc|mwc)\b|power ?chair|scooter|rolstoel|rollstuhl"
    r"|fauteuil roulant|silla de ruedas"
)
STRETCHER = re.compile(r"stretcher|gurney|brancard")
DENIED = re.compile(r"\b(no|non|not|without)[ -]$")
UNAIDED = re.compile(r"ambulatory|ambulant|amb|none|no|-|n/a")  # of no interest to the driver
WALKS = re.compile(
    r"ambul|\bamb\b|walk|cane|stick|crutch|rollator|frame|seat|standard|regular|none|^(no|-|n/a)$"
)


def is_will_call(cell: Any) -> bool:
    return isinstance(cell, str) and bool(WILL_CALL.fullmatch(cell.casefold().strip("*().! ")))


def mobility_of(text: str) -> str | None:
    """One of "wheelchair", "stretcher" and "walks", or None if the words are not known."""
    words = text.casefold()
    if STRETCHER.search(words):
        return "stretcher"
    if found := WHEELCHAIR.search(words):
        return "walks" if DENIED.search(words[: found.start()]) else "wheelchair"
    found = WALKS.search(words)
    return "walks" if found and not DENIED.search(words[: found.start()]) else None
