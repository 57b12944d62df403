"""Ask a server that the user has named, over HTTP. No other module of the office sends queries.

A query that fails is tried again, after the wait that the server asks for in `Retry-After`.
Redirections are not followed, so that places and addresses go only where the user has said.
"""

import json
import logging
from typing import Any
from urllib.parse import unquote, urlsplit

import urllib3

from darpmip.problem.errors import InputError

logger = logging.getLogger("darpmip")

USER_AGENT = "darpmip (dial-a-ride planning)"
TIMEOUT = urllib3.Timeout(connect=5, read=60)
MAX_RETRIES = 4
RETRIED_STATUSES = (429, 500, 502, 503, 504)
MAX_SECONDS_WAITED = 120  # A server that asks for a longer wait is not asked again.


class _LongWait(Exception):
    """The server asks for a wait that is too long. The argument is its length in seconds."""


class Retry(urllib3.Retry):
    """A Retry waits as long as the server asks, within reason, and at least `min_seconds`."""

    min_seconds = 0.0

    def get_backoff_time(self) -> float:
        return max(super().get_backoff_time(), self.min_seconds)

    def get_retry_after(self, response: urllib3.BaseHTTPResponse) -> float | None:
        try:
            seconds = super().get_retry_after(response)
        except urllib3.exceptions.InvalidHeader:
            return None
        if not seconds:
            return None
        if seconds > MAX_SECONDS_WAITED:
            raise _LongWait(seconds)
        logger.info("The server is busy, and asks for a wait of %.0f s.", seconds)
        return max(seconds, self.min_seconds)


class WebClient:
    """A WebClient sends queries to the server at `url`, which the command's `option` has named.

    The URL may have a user name and a password, which are sent with each query.

    Attributes:
        origin: The scheme and the host, without the user name and the password.
        path: The URL's path.
        query: The URL's query, which may hold a key and so must not appear in messages.
    """

    def __init__(self, url: str, option: str, retry: type[Retry] = Retry) -> None:
        try:
            parts = urlsplit(url)
            is_valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_valid = False
        if not is_valid:
            raise InputError(f"{option}: expected an address such as http://localhost:5000")
        _, _, host = parts.netloc.rpartition("@")
        self.origin = f"{parts.scheme}://{host}"
        self.path = parts.path
        self.query = parts.query
        login = unquote(f"{parts.username}:{parts.password or ''}") if parts.username else None
        self._http = urllib3.PoolManager(
            headers=urllib3.make_headers(user_agent=USER_AGENT, basic_auth=login),
            retries=retry(
                total=MAX_RETRIES,
                backoff_factor=0.25,
                status_forcelist=RETRIED_STATUSES,
                raise_on_status=False,
            ),
            timeout=TIMEOUT,
        )

    def user_options(self, without: tuple[str, ...]) -> list[str]:
        """Return each `name=value` of the URL's query, except for those with these names."""
        options = self.query.split("&")
        return [option for option in options if option and option.split("=")[0] not in without]

    def get(self, root: str, rest: str) -> tuple[int, Any]:
        """Return the status and the JSON of the reply, with None for a reply that is not JSON.

        The URL is `root` followed by `rest`. Messages name only the root.
        """
        try:
            response = self._http.request("GET", root + rest, redirect=False)
        except _LongWait as wait:
            minutes = wait.args[0] / 60
            raise InputError(f"{root}: is busy; try again in {minutes:,.0f} minutes") from None
        except urllib3.exceptions.HTTPError as error:
            cause = type(getattr(error, "reason", error)).__name__
            raise InputError(f"{root}: no answer, even on trying again ({cause})") from None
        try:
            return response.status, json.loads(response.data)
        except (ValueError, RecursionError):
            return response.status, None
