"""Ask a server that has the search API of Nominatim for an address.

The client keeps the usage policy of the public server, whichever server it asks: it sends one query
at a time and at most one a second, and names itself in `User-Agent`. The address book is the cache
that the policy asks for. The server's answers are matched to the address like the houses of a map,
since the server answers with the street or the town when it lacks the house.
"""

import threading
import time
from typing import Annotated
from urllib.parse import urlencode

from pydantic import BaseModel, Field, RootModel

from darpmip.io.validation import validated
from darpmip.office.addresses.choice import distinct_places
from darpmip.office.addresses.free_text import site_from_text
from darpmip.office.addresses.gazetteer import Gazetteer
from darpmip.office.addresses.sites import Finding, Site, ambiguous, not_found
from darpmip.office.addresses.spelling import without_flats
from darpmip.office.roads.web import Retry, WebClient
from darpmip.problem.errors import InputError

SECONDS_BETWEEN_QUERIES = 1.0
OWN_OPTIONS = {"format": "jsonv2", "addressdetails": "1", "limit": "10"}
MIN_HOUSE_RANK = 28  # Streets, districts and towns have a lower `place_rank`.
TOWN_KEYS = ("city", "town", "village", "municipality")
STREET_KEYS = ("road", "pedestrian", "square", "place")


class _SlowRetry(Retry):
    min_seconds = SECONDS_BETWEEN_QUERIES


class _Answer(BaseModel, coerce_numbers_to_str=True):
    """An _Answer is one of the places in the server's reply."""

    lat: Annotated[float, Field(ge=-90, le=90)]
    lon: Annotated[float, Field(ge=-180, le=180)]
    display_name: str = ""
    name: str | None = None
    place_rank: int = MIN_HOUSE_RANK
    address: dict[str, str] = {}

    def site(self) -> Site:
        point = (round(self.lon, 6), round(self.lat, 6))
        details = self.address
        if not details:
            return site_from_text(self.display_name, point)
        return Site(
            point,
            label=self.display_name,
            street=next((details[key] for key in STREET_KEYS if key in details), ""),
            number=details.get("house_number", ""),
            names=(self.name,) if self.name else (),
            town=next((details[key] for key in TOWN_KEYS if key in details), ""),
            postcode=details.get("postcode", ""),
            areas=tuple(details.values()),
        )


class Nominatim:
    """A Nominatim is a client of the server at `url`, which is its root or its `/search`.

    The URL's query is sent along, so it can hold a key, `email` or `countrycodes`.
    """

    # The rate holds for the whole process, since each look-up may have a client of its own.
    _query_lock = threading.Lock()
    _last_reply = -SECONDS_BETWEEN_QUERIES  # by `time.monotonic`

    def __init__(self, url: str) -> None:
        self._web = WebClient(url, option="--nominatim", retry=_SlowRetry)
        path = self._web.path.rstrip("/")
        is_search = path.endswith(("/search", "/search.php"))
        self.name = self._web.origin + (path if is_search else f"{path}/search")

    def find(self, address: str) -> Finding:
        """Return where the server puts the address. Raise an InputError if it does not answer."""
        answers = self._search(without_flats(address))
        houses = [answer.site() for answer in answers if answer.place_rank >= MIN_HOUSE_RANK]
        if not houses:
            return not_found([answer.site() for answer in answers])
        finding = Gazetteer(houses).find(address)
        has_specific_cause = finding.doubt != not_found().doubt  # such as a wrong number or town
        if finding.point or finding.is_ambiguous or has_specific_cause:
            return finding
        # No answer resembles the address, but the server may know it under another name.
        places = distinct_places(houses)
        if len(places) > 1:
            return ambiguous(places)
        return Finding(
            places[0].point, places[0].label, doubt="the server's answer reads differently"
        )

    def _search(self, text: str) -> list[_Answer]:
        options = [urlencode({"q": text} | OWN_OPTIONS)]
        options += self._web.user_options(without=("q", *OWN_OPTIONS))
        with Nominatim._query_lock:
            time.sleep(max(0, Nominatim._last_reply + SECONDS_BETWEEN_QUERIES - time.monotonic()))
            try:
                status, reply = self._web.get(self.name, f"?{'&'.join(options)}")
            finally:
                Nominatim._last_reply = time.monotonic()
        if status != 200 or not isinstance(reply, list):
            cause = f"answered with status {status}, and not with places as Nominatim does"
            raise InputError(f"{self.name}: {cause}")
        return validated(RootModel[list[_Answer]], reply, self.name).root
