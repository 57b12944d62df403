"""Questions to an OSRM server. This is the only module that uses the network."""

import hashlib
import itertools
import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

import urllib3

from darpmip.office.roads.osrm_reply import Reply, as_reply
from darpmip.office.roads.places import Point
from darpmip.problem.errors import InputError

USUAL_LIMIT = 100  # places on each side of a table
STOPS_AT_ONCE = 50
RETRY = urllib3.Retry(
    total=4,
    backoff_factor=0.25,
    status_forcelist=(429, 500, 502, 503, 504),
    raise_on_status=False,
    respect_retry_after_header=False,
)
TIMEOUT = urllib3.Timeout(connect=5, read=60)


class TooBig(InputError):
    """The server takes fewer places at once."""


class Block(NamedTuple):
    rows: Sequence[int]
    columns: Sequence[int]
    reply: Reply


class Server:
    """`url` is its root, or reaches down to the profile, as in `http://host/table/v1/car`."""

    def __init__(self, url: str) -> None:
        try:
            parts = urlsplit(url)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise InputError("--osrm: expected an address such as http://localhost:5000")
        root, _, profile = parts.path.replace("/route/v1", "/table/v1").partition("/table/v1")
        self.name = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{root.rstrip('/')}"
        self._profile, self._query = profile.strip("/") or "driving", parts.query
        login = parts.username and unquote(f"{parts.username}:{parts.password or ''}")
        headers = urllib3.make_headers(user_agent="darpmip", basic_auth=login or None)
        self._pool = urllib3.PoolManager(headers=headers, retries=RETRY, timeout=TIMEOUT)
        self._limit = USUAL_LIMIT

    @property
    def fingerprint(self) -> str:
        """Tells servers apart, without giving away an address or a key."""
        return hashlib.sha256(f"{self.name} {self._profile} {self._query}".encode()).hexdigest()[
            :16
        ]

    def blocks(
        self, points: Sequence[Point], rows: Sequence[int], columns: Sequence[int]
    ) -> Iterator[Block]:
        """The table between some of the points, in pieces that the server accepts."""
        waiting = [(rows, columns)] if rows and columns else []
        while waiting:
            rows, columns = waiting.pop()
            if max(len(rows), len(columns)) > self._limit:
                waiting += itertools.product(_cut(rows, self._limit), _cut(columns, self._limit))
                continue
            try:
                yield Block(rows, columns, self._table(points, rows, columns))
            except TooBig:
                if len(rows) == len(columns) == 1:
                    raise
                self._limit = max(len(rows), len(columns)) // 2
                waiting.append((rows, columns))

    def _table(self, points: Sequence[Point], rows: Sequence[int], columns: Sequence[int]) -> Reply:
        sources = ";".join(map(str, range(len(rows))))
        destinations = ";".join(str(len(rows) + at) for at in range(len(columns)))
        query = f"sources={sources}&destinations={destinations}&annotations=duration,distance"
        content = self._ask("table", [points[at] for at in (*rows, *columns)], query)
        reply = as_reply(content, self.name)
        if (len(reply.sources or ()), len(reply.destinations or ())) != (len(rows), len(columns)):
            raise InputError(f"{self.name}: the reply is not about the places that were asked for")
        return reply

    def shapes(self, stops: Sequence[Point]) -> Iterator[list[Point]]:
        """The course of each leg of a route."""
        query = "overview=false&steps=true&geometries=geojson&continue_straight=false"
        for first in range(0, len(stops) - 1, STOPS_AT_ONCE):
            some = stops[first : first + STOPS_AT_ONCE + 1]
            content = self._ask("route", some, query)
            try:
                for _, leg in zip(some[1:], content["routes"][0]["legs"], strict=True):
                    steps = (step["geometry"]["coordinates"] for step in leg["steps"])
                    yield [(float(x), float(y)) for step in steps for x, y in step]
            except (LookupError, TypeError, ValueError):
                raise InputError(f"{self.name}: found no route ({content.get('code')})") from None

    def _ask(self, service: str, points: Sequence[Point], query: str) -> dict[str, Any]:
        places = ";".join(f"{east:.6f},{north:.6f}" for east, north in points)
        query = "&".join(filter(None, [query, self._query]))
        try:
            url = f"{self.name}/{service}/v1/{self._profile}/{places}?{query}"
            response = self._pool.request("GET", url, redirect=False)
        except urllib3.exceptions.HTTPError as error:
            cause = type(getattr(error, "reason", error)).__name__
            raise InputError(f"{self.name}: no answer, even on trying again ({cause})") from None
        try:
            content = dict(json.loads(response.data))
        except (TypeError, ValueError, RecursionError):
            content = {}
        if content.get("code") == "TooBig" or response.status in (413, 414, 431):
            raise TooBig(f"{self.name}: refuses even the smallest question as too big")
        if "code" not in content:
            raise InputError(
                f"{self.name}: answered with status {response.status}, and not as OSRM does"
            )
        return content


def _cut(indices: Sequence[int], size: int) -> list[Sequence[int]]:
    return [indices[first : first + size] for first in range(0, len(indices), size)]
