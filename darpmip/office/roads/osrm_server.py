"""Ask an OSRM server for travel times and for the shapes of routes, over HTTP.

OSRM is the Open Source Routing Machine.
"""

import hashlib
import itertools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from darpmip.office.roads.osrm_reply import Reply, validate_reply
from darpmip.office.roads.places import Point
from darpmip.office.roads.web import WebClient
from darpmip.problem.errors import InputError

DEFAULT_MAX_TABLE_SIZE = 100  # rows or columns; this is also the default of OSRM itself
MAX_LEGS_PER_QUERY = 50
TOO_LARGE_STATUSES = (413, 414, 431)
# Each service refuses the options of the other. So of those in the user's URL, these go only to the
# table service, and those that the client sets itself go to neither.
TABLE_OPTIONS = ("fallback_speed", "fallback_coordinate", "scale_factor")
ROUTE_OPTIONS = ("alternatives",)
OWN_OPTIONS = (
    *("sources", "destinations", "annotations"),
    *("overview", "steps", "geometries", "continue_straight"),
)


class QueryTooLarge(InputError):
    """The server refused a query because it has too many points."""


class Block(NamedTuple):
    """A Block is the server's reply for a part of a table."""

    rows: Sequence[int]  # the origins, as indices of the table's points
    columns: Sequence[int]  # the destinations, as indices of the table's points
    reply: Reply


class Server:
    """A Server is a client of the OSRM server at `url`.

    The URL is the server's root, or includes a profile, as in `http://host/table/v1/car`. It may
    have a user name, a password and a query. The attribute `name`, for messages, leaves those out.
    """

    def __init__(self, url: str) -> None:
        self._web = WebClient(url, option="--osrm")
        root, _, profile = self._web.path.replace("/route/v1", "/table/v1").partition("/table/v1")
        self.name = self._web.origin + root.rstrip("/")
        self._profile = profile.strip("/") or "driving"
        self._max_table_size = DEFAULT_MAX_TABLE_SIZE

    @property
    def fingerprint(self) -> str:
        """Return a hash that tells servers apart without revealing an address or a key."""
        identity = f"{self.name} {self._profile} {self._web.query}"
        return hashlib.sha256(identity.encode()).hexdigest()[:16]

    def table_blocks(
        self, points: Sequence[Point], rows: Sequence[int], columns: Sequence[int]
    ) -> Iterator[Block]:
        """Yield the table from the points at `rows` to those at `columns`, in blocks.

        Whenever the server refuses a block as too large, the size of the blocks is halved.
        """
        pending = [(rows, columns)] if rows and columns else []
        while pending:
            rows, columns = pending.pop()
            size = max(len(rows), len(columns))
            limit = self._max_table_size
            if size > limit:
                pending += itertools.product(_chunks(rows, limit), _chunks(columns, limit))
                continue
            try:
                yield Block(rows, columns, self._table(points, rows, columns))
            except QueryTooLarge:
                if size == 1:
                    raise
                self._max_table_size = size // 2
                pending.append((rows, columns))

    def _table(self, points: Sequence[Point], rows: Sequence[int], columns: Sequence[int]) -> Reply:
        sources = ";".join(str(index) for index in range(len(rows)))
        destinations = ";".join(str(len(rows) + index) for index in range(len(columns)))
        query = f"sources={sources}&destinations={destinations}&annotations=duration,distance"
        content = self._get("table", [points[index] for index in (*rows, *columns)], query)
        reply = validate_reply(content, self.name)
        if len(reply.sources or ()) != len(rows) or len(reply.destinations or ()) != len(columns):
            raise InputError(f"{self.name}: the reply is not about the places that were asked for")
        return reply

    def shapes(self, stops: Sequence[Point]) -> Iterator[list[Point]]:
        """Yield the line that a vehicle follows from each stop to the next."""
        query = "overview=false&steps=true&geometries=geojson&continue_straight=false"
        for first in range(0, len(stops) - 1, MAX_LEGS_PER_QUERY):
            batch = stops[first : first + MAX_LEGS_PER_QUERY + 1]
            content = self._get("route", batch, query)
            try:
                # The strict zip checks that there is one leg to each stop after the first.
                for _, leg in zip(batch[1:], content["routes"][0]["legs"], strict=True):
                    steps = (step["geometry"]["coordinates"] for step in leg["steps"])
                    yield [(float(x), float(y)) for step in steps for x, y in step]
            except (LookupError, TypeError, ValueError):
                raise InputError(f"{self.name}: found no route ({content.get('code')})") from None

    def _get(self, service: str, points: Sequence[Point], query: str) -> dict[str, Any]:
        """Send a query about the points to one of OSRM's services, and return its JSON object."""
        coordinates = ";".join(f"{longitude:.6f},{latitude:.6f}" for longitude, latitude in points)
        foreign_options = ROUTE_OPTIONS if service == "table" else TABLE_OPTIONS
        query = "&".join([query, *self._web.user_options(without=OWN_OPTIONS + foreign_options)])
        rest = f"/{service}/v1/{self._profile}/{coordinates}?{query}"
        status, reply = self._web.get(self.name, rest)
        content = reply if isinstance(reply, dict) else {}
        if content.get("code") == "TooBig" or status in TOO_LARGE_STATUSES:
            raise QueryTooLarge(f"{self.name}: refuses even the smallest question as too big")
        if "code" not in content:
            raise InputError(f"{self.name}: answered with status {status}, and not as OSRM does")
        return content


def _chunks(indices: Sequence[int], size: int) -> list[Sequence[int]]:
    return [indices[first : first + size] for first in range(0, len(indices), size)]
