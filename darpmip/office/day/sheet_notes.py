"""Finds a rider's name, telephone number and addresses among the notes of the planner's sheet."""

import functools
import re
from collections.abc import Mapping

from darpmip.office.addresses.sites import ROUGH_MATCH
from darpmip.office.report.manifest import DROPOFF_TITLE, PICKUP_TITLE

# A note is a cell of the sheet that is kept in a request's `info`, under its column's title. Each
# meaning has a pattern for such titles, and the title to use if the sheet has none that matches.
MEANINGS = {
    "name": (
        re.compile(r"((rider|client|patient|passenger|customer)('?s)?[ _]?(name)?|name)$", re.I),
        "Name",
    ),
    "phone": (re.compile(r"(.*[ _])?((tele|cell)?phone|tel|mobile)(\b|_)", re.I), "Phone"),
    "origin": (PICKUP_TITLE, "From"),
    "destination": (DROPOFF_TITLE, "To"),
    "note": (re.compile(r"(notes?|comments?|remarks?)$", re.I), "Notes"),
}
# A title such as "Pickup Notes" belongs to one end of a trip, but is no part of its address.
NO_ADDRESS = re.compile(rf"note|comment|remark|instruction|phone|time|{ROUGH_MATCH}", re.I)


def note_of(info: Mapping[str, str] | None, meaning: str) -> str:
    """Return the text of the notes with this meaning, which is empty if there are none."""
    return ", ".join(text for title, text in (info or {}).items() if _means(title, meaning))


def title_for(meaning: str, titles: list[str]) -> str:
    """Return the first of the sheet's titles that has this meaning, or else the default title."""
    _, default = MEANINGS[meaning]
    return next((title for title in titles if _means(title, meaning)), default)


def with_note(
    info: Mapping[str, str] | None, meaning: str, text: str, titles: list[str]
) -> dict[str, str]:
    """Return the notes with `text`, unless it is empty, in place of all that have this meaning."""
    others = {title: note for title, note in (info or {}).items() if not _means(title, meaning)}
    return others | ({title_for(meaning, titles): text} if text else {})


@functools.lru_cache(maxsize=1024)
def _means(title: str, meaning: str) -> bool:
    pattern, _ = MEANINGS[meaning]
    is_beside_address = meaning in ("origin", "destination") and NO_ADDRESS.search(title)
    return bool(pattern.match(title)) and not is_beside_address
